// What the commands that run a program have in common.
#pragma once

#include "parser.hpp"
#include "replay/search/search.hpp"

namespace unravel::cli {

struct RunOptions {
    bool json = false;
    std::optional<double> timeout;

    void add_to(Parser& parser);

    /// Starts the clock. From here on, Ctrl-C stops the work in good order.
    replay::Control start() const;
};

/// Reads the program, and what counts as its failure, into the request. Its runs get our standard input.
void add_program_options(Parser& parser, replay::SearchRequest& request);

/// --suppressions, for a command that lists the races of a trace.
struct SuppressionOptions {
    Words files;

    void add_to(Parser& parser);
    /// They come beside those that the trace has already.
    Result<> apply_to(trace::Trace& trace) const;
};

/// Where a search of this program writes its trace: see output_path.
Result<std::string> trace_path_for(const replay::SearchRequest& request, const std::optional<std::string>& given);

/// For a command that would otherwise pass a part of a run off as the whole. It warns on standard error.
void warn_if_cut_off(const trace::Trace& trace, const std::string& path);

/// A trace, and the means to run its program again.
struct Subject {
    trace::Trace trace;
    recorder::Launcher launcher;
};

struct SubjectOptions {
    std::string trace_path;
    std::optional<std::string> program;
    bool trusts = false;
    SuppressionOptions suppressions;

    void add_to(Parser& parser);
    Result<Subject> open() const;
    /// The command that replays a trace of the same program.
    std::string replay_command(const std::string& path) const;
};

/// The path that the user gave, or else NAME.unravel with a number added if that exists, since a rare failure must
/// not be lost to the next run. Fails now if it cannot be written.
Result<std::string> output_path(const std::optional<std::string>& given, const std::string& name,
                                const std::string& extension = ".unravel");

/// The same for a file of another kind that is made from a trace, which it must not replace.
Result<std::string> output_path_beside(const std::string& trace, const std::optional<std::string>& given,
                                       const std::string& extension);

/// A file's name without its folder or a final ".unravel" or ".zip".
std::string stem_of(const std::string& path);

int exit_status_for(trace::Verdict verdict);

/// Replaces this process. Returns only if it cannot.
tl::unexpected<Error> execute(Words command);

} // namespace unravel::cli
