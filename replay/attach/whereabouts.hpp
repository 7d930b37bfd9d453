// Finding a trace's program, to run it again or to pack it.
#pragma once

#include "recorder/launcher/launcher.hpp"
#include "replay/attach/attachment.hpp"

namespace unravel::replay {

/// They are tried in this order, with the place that the trace names after the first.
struct Whereabouts {
    std::optional<std::filesystem::path> named; ///< By the user: the executable, or a zip that holds it.
    PackedFiles packed;
    bool is_trusted = false; ///< The user lets a program from a zip run.
    std::string how_to_locate = "--program";
};

/// A file of the program, with its path in the trace.
struct ProgramFile {
    std::string path;
    std::string bytes;
};

/// The executable, and then its instrumented libraries. Each has the hash that the trace holds.
Result<std::vector<ProgramFile>> files_of(const trace::Program& program, const Whereabouts& whereabouts);

/// The program is only to be had from a zip, and that is not trusted yet.
bool needs_trust(const Trace& trace, const Whereabouts& whereabouts);

/// What a user who trusts a zip agrees to: the command, and the SHA-256 of each file that would run. The hashes are
/// taken from the files themselves, so another zip cannot pass for this one, whatever its trace claims.
std::string packed_identity(const Trace& trace, const Whereabouts& whereabouts);

/// Fails unless the program is instrumented and is byte for byte the one recorded.
Result<recorder::Launcher> launcher_for(const Trace& trace, const Whereabouts& whereabouts);

/// As a shell would take it.
std::string command_of(const trace::Program& program);

/// The last part of a path from a trace, in a form that is safe as the name of a file.
std::string file_name_of(std::string_view path);

} // namespace unravel::replay
