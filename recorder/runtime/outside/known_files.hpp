// What a run knows of each path and file, by which it tells its own changes from those of others.
#pragma once

#include "recorder/runtime/outside/path.hpp"
#include "recorder/runtime/system/kernel.hpp"

#include <sys/stat.h>

namespace unravel::runtime {

struct KnownPath {
    std::uint64_t identity; ///< Of what was last there, or 0.
    bool was_used;
    bool is_complete;              ///< A folder that has been listed.
    std::uint32_t children_before; ///< `children_started` when it was last used.
};

struct KnownFile {
    /// Whether it is new to the run, or someone else has written it.
    bool has_foreign_changes(const struct stat& status) const;
    /// Its present state is the program's own doing.
    void accept(const struct stat& status);

    std::int64_t size = 0;
    Nanoseconds time = 0;
    int writers = 0; ///< The program's open descriptors that can write it.
    mode_t kind = 0; ///< On the stage, that of the device, FIFO or socket that an empty file stands in for.
    bool is_known = false;
    bool is_own = false;       ///< The program has made it.
    bool has_contents = false; ///< The record or the stage has its bytes, or the program has written them all.
    bool is_left_in_place = false;
    /// The key of the question under which its bytes were kept, or 0. Under another name it is another file on the
    /// stage.
    std::uint64_t kept_as = 0;
};

// A reference from one of these two lasts until it is called again.
KnownPath& known_path(const Path& path);
KnownFile& known_file(const struct stat& status);

/// The same for every name and descriptor of a file, and never 0.
std::uint64_t identity_of(const struct stat& status);
Nanoseconds time_of(const struct stat& status);

/// For a file of which only the name is known. It is not 0, since an empty file would pass for one whose bytes are
/// known.
inline constexpr std::int64_t unknown_size = 1;
/// Makes a folder, or a file of that size whose bytes are not known, with the folders that lead to it.
void put_on_stage(const Path& path, mode_t mode, std::int64_t size);
/// It leads to the place on the stage that has that name, whatever a trace may say.
void put_link_on_stage(const Path& path, std::string_view target_name);
void take_off_stage(const Path& path);

// For the program's descriptors of ordinary files.
bool has_foreign_changes(int descriptor);
/// It has opened one that can write (+1), is closing it (-1), or has written through it (0).
void note_writer(int descriptor, int change);
void note_truncation(int descriptor);

/// How many processes the program has started. Any of them may write what it has open.
inline constinit std::uint32_t children_started = 0;
/// That count when it last forked. Such a child goes on with all of the program's sockets.
inline constinit std::uint32_t children_at_last_fork = 0;

} // namespace unravel::runtime
