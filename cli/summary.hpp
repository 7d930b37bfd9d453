// The result of a run, for a person or a script.
#pragma once

#include "commands.hpp"
#include "json.hpp"

namespace unravel::cli {

/// The verdict, the reasons with their source lines, and the notes.
/// The command, if there is one, reproduces the run.
void print_explanation(const trace::Trace& trace, const replay::Explanation& explanation,
                       const std::string& command = "");

/// The table of 'verify'.
void print_findings(const trace::Findings& findings);

/// What the program printed, or the end of that, quoted.
void print_program_output(const trace::Trace& trace, bool everything);
/// The same unquoted, as the program itself would show it. Only for a run that this command has just made.
void forward_program_output(const trace::Trace& trace);

/// "57 events, 2 preemptions".
std::string counts_of(const trace::Trace& trace);

struct Summary {
    bool json = false;
    Json fields = Json::object(); ///< Added to the JSON.
    Words lines;                  ///< Added to the text.
    std::string trace_path;       ///< Where the trace is, if this command wrote it.
    std::string replay_command;
    bool lists_races = true;
    std::optional<std::string> headline; ///< In place of the trace's own, which speaks of one run.
};

/// Returns the exit status for the trace's verdict.
int print_summary(const trace::Trace& trace, const Summary& report);

} // namespace unravel::cli
