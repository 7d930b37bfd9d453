#include "commands.hpp"
#include "console.hpp"
#include "stack.hpp"

#include <array>
#include <csignal>
#include <filesystem>

namespace unravel::cli {
namespace {

constexpr int usage_status = 2;

struct Command {
    std::string_view name;
    Result<int> (*run)(const Words&);
    std::string_view summary;
};

constexpr std::array commands{
    Command{"cc", run_cc, "Compile and link C with instrumentation"},
    Command{"c++", run_cxx, "Compile and link C++ with instrumentation"},
    Command{"record", run_record, "Record a real run, with the threads in parallel"},
    Command{"explore", run_explore, "Search schedules at random until one fails"},
    Command{"verify", run_verify, "Search every schedule, and judge a lock"},
    Command{"fences", run_fences, "Name the fewest fences that mend a weak-memory failure"},
    Command{"show", run_show, "Explain a trace"},
    Command{"events", run_events, "List a trace's events"},
    Command{"replay", run_replay, "Run the program again under a trace's schedule"},
    Command{"reorder", run_reorder, "Run it again with one event moved"},
    Command{"bisect", run_bisect, "Reduce a failure, and name the two events that decide it"},
    Command{"diff", run_diff, "Show where two runs part"},
    Command{"report", run_report, "Write a page for a bug tracker"},
    Command{"pack", run_pack, "Write one zip to attach to a bug report"},
    Command{"export", run_export, "Write a file for Perfetto's trace viewer"},
    Command{"gui", run_gui, "Open the desktop app"},
};

void print_overview() {
    print_line("unravel records, replays and bisects the interleavings of multithreaded C and C++ programs.\n\n"
               "Usage: unravel COMMAND [OPTIONS]\n");
    for (const Command& command : commands)
        print_line(fmt::format("  {:<9}{}", command.name, command.summary));
    print_line("\nFor example:\n"
               "  unravel cc -O1 lock.c -o lock\n"
               "  unravel record --runs 1000 -o lock.unravel -- ./lock\n"
               "  unravel bisect lock.unravel\n\n"
               "'unravel COMMAND --help' lists a command's options.");
}

Result<int> dispatch(Words words) {
    const std::string own_name = words.empty() ? "" : std::filesystem::path(words.front()).filename();
    if (own_name == "unravel-cc" || own_name == "unravel-c++")
        words.front() = own_name.substr(own_name.find('-') + 1);
    else if (!words.empty())
        words.erase(words.begin());
    if (words.empty())
        return fail("no command was given; 'unravel --help' lists them");

    const std::string& name = words.front();
    if (name == "help" && words.size() == 2)
        return dispatch({"unravel", words[1], "--help"});
    if (name == "--help" || name == "-h" || name == "help") {
        print_overview();
        return 0;
    }
    if (name == "--version") {
        print_line("unravel " UNRAVEL_VERSION);
        return 0;
    }
    for (const Command& command : commands)
        if (command.name == name)
            return command.run({words.begin() + 1, words.end()});
    return fail("there is no command '{}'; 'unravel --help' lists them", name);
}

int run_command(int count, char** arguments) {
    try {
        const auto status = dispatch({arguments, arguments + count}).and_then([](int done) {
            return flush_output().map([=] { return done; });
        });
        if (status)
            return *status;
        print_error(status.error().message);
    } catch (const std::bad_alloc&) {
        print_error("out of memory; record with a smaller --max-size");
    } catch (const std::exception& error) {
        print_error(error.what());
    }
    return usage_status;
}

} // namespace
} // namespace unravel::cli

int main(int count, char** arguments) {
    // A limit on the size of files is then an error like a full disk. A handler is not inherited.
    std::signal(SIGXFSZ, [](int) {});
    return unravel::cli::with_room_on_stack([=] { return unravel::cli::run_command(count, arguments); });
}
