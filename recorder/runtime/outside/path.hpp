// What a path of the program's means to the record.
#pragma once

#include "recorder/runtime/base/text.hpp"

#include <cstdint>

namespace unravel::runtime {

enum class Realm : std::uint8_t {
    /// Ordinary files. A sealed run has its own copy of these: see stage.hpp.
    Files,
    /// /proc, /sys and devices, of which there can be no copy. A sealed run has only the recorded answers.
    System,
    /// What every run must take as it finds it: /dev/null, the map of its own memory, the libraries' own files.
    Real,
};

struct Path {
    Realm realm = Realm::Files;
    Text absolute; ///< With no "." or "..".
    /// For questions. It starts with "." under the folder that the program began in, which a trace may leave out.
    Text name;
    /// What the kernel is given, with `folder`.
    Text for_kernel;
    int folder = 0;
};

inline bool is_under(std::string_view path, std::string_view folder) {
    return path.starts_with(folder) && (path.size() == folder.size() || path[folder.size()] == '/');
}

/// Call once, before the program's own code runs.
void note_working_directory();
void set_working_directory(const Path& path);

/// `base` is the absolute path of the descriptor `folder`, and empty if that is not known. A call that `changes` the
/// file is never let at a real one in a sealed run.
Path resolve(int folder, std::string_view base, const char* path, bool changes);
/// The folder that a path is in, and one in that folder.
Path parent_of(const Path& path);
Path child_of(const Path& path, std::string_view name);

/// The one that has this `name`.
Path path_named(std::string_view name);

/// The path with any id under /proc made safe for the kernel. Any thread may call this, at any time.
Text with_real_ids(const char* path);

} // namespace unravel::runtime
