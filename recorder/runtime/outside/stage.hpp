// The program's files, for a run that may not touch the real ones.
//
// A live run notes what others have put at each path before it uses it, and keeps the bytes of such a file when it
// opens it for reading. A sealed run puts the same things into an empty folder, the "stage", at the same moments, and
// makes all its calls there for real. What the program writes itself is thus never stored, and reads back as the kernel
// has it in any schedule.
#pragma once

#include "recorder/runtime/outside/facts.hpp"
#include "recorder/runtime/outside/path.hpp"

#include <sys/stat.h>

namespace unravel::runtime {

/// What a call does with a path.
enum class PathUse : std::uint8_t {
    Looks,    ///< What it answers depends on what is there.
    Changes,  ///< The same, and it may alter or move that.
    Creates,  ///< It makes something new if nothing is there.
    Passes,   ///< It lies on the way to another path.
    Replaces, ///< It puts something that exists there, or removes what is there if anything is.
};

/// One call on a path among the ordinary files. Make the call between the constructor and `finish`.
class PathCall {
public:
    PathCall(const Path& path, PathUse use);

    /// The kind of what is there, as the S_IFMT bits of its mode, or 0.
    mode_t kind() const { return kind_; }
    /// The program is about to open the file for reading. Returns false if it has to open the real one.
    bool provide_contents(bool writes);
    /// In a sealed run, the error with which the real call failed, if the stage would not give that.
    std::optional<long> refusal() const;
    /// Returns `result`.
    long finish(long result);

private:
    bool note_link();
    bool follow_staged_link();
    void note_entry();
    void stage_entry();
    void keep_contents(const Question& question, const struct stat& status);

    const Path& path_;
    PathUse use_;
    Question question_;
    mode_t kind_ = 0;
};

} // namespace unravel::runtime
