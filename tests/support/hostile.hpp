#pragma once

#include "proto/writer.hpp"
#include "support/workspace.hpp"

#include <span>

namespace unravel::test {

/// Means something in HTML, Markdown, a tracker, a shell, gdb and a terminal.
inline const std::string hostile_text =
    "</script><img src=x onerror=\"document.title='pwned'\">`` [a](http://b.invalid) @c #1 **d** | $(touch "
    "pwned)\nshell touch pwned\n```\n# e\x1b[2J";

/// Writes a real failure of ./check_then_set with that text added to every name, its source and its output.
inline void write_hostile_trace(const Workspace& here, const std::string& name) {
    here.build("samples/check_then_set.c");
    here.unravel("explore -o plain.unravel -- ./check_then_set");
    trace::Trace trace = here.load("plain.unravel");
    // A file's name is what follows its last slash.
    for (std::string& text : std::span(trace.strings).subspan(1))
        text += text.ends_with(".c") ? hostile_text.substr(hostile_text.find("<img"), 50) : hostile_text;
    trace.regions.push_back({1, trace.objects[1].address, 1, 0, trace::Style::Pointee, hostile_text, "", hostile_text});
    trace.sources.front().text.insert(0, hostile_text.substr(0, hostile_text.find('\n')));
    trace.standard_output = trace.standard_error = hostile_text;
    trace.outcome.blind_spots = {hostile_text};
    REQUIRE(trace::save(trace, here.path(name)));
}

} // namespace unravel::test
