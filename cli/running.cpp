#include "running.hpp"

#include "console.hpp"
#include "proto/atomic_file.hpp"
#include "proto/reader.hpp"
#include "replay/attach/whereabouts.hpp"
#include "replay/inspect/text.hpp"
#include "replay/races/suppressions.hpp"

#include <csignal>
#include <fstream>

namespace unravel::cli {
namespace {

std::atomic<bool> interrupted;

/// A handler, unlike SIG_IGN, is not inherited by the program.
void handle(int signal, void (*handler)(int)) {
    struct sigaction action {};
    // Under nohup, a hang-up is meant to change nothing.
    if (::sigaction(signal, nullptr, &action) == 0 && action.sa_handler == SIG_IGN && signal == SIGHUP)
        return;
    action.sa_handler = handler;
    action.sa_flags = SA_RESTART;
    ::sigaction(signal, &action, nullptr);
}

void add_suppressions_option(Parser& parser, Words& files) {
    parser.names("--suppressions", files, "Hide the races that this ThreadSanitizer file matches", "FILE");
}

} // namespace

void SuppressionOptions::add_to(Parser& parser) {
    add_suppressions_option(parser, files);
}

Result<> SuppressionOptions::apply_to(trace::Trace& trace) const {
    return replay::read_suppressions(files).map(
        [&](const std::vector<trace::Suppression>& lines) { replay::add_suppressions(lines, trace.program.rules); });
}

void RunOptions::add_to(Parser& parser) {
    parser.flag("--json", json, "Print one JSON object and nothing else");
    parser.seconds("--timeout", timeout, "Stop after this long");
}

replay::Control RunOptions::start() const {
    for (const int signal : {SIGINT, SIGTERM, SIGHUP})
        handle(signal, [](int) { interrupted = true; });
    // A reader of our output that goes away must not cost the trace.
    handle(SIGPIPE, [](int) {});
    std::signal(SIGCHLD, SIG_DFL);
    replay::Control control{.interrupt = &interrupted};
    constexpr double a_century = 3e9;
    if (timeout)
        control.deadline =
            replay::Control::Clock::now() + std::chrono::duration_cast<replay::Control::Clock::duration>(
                                                std::chrono::duration<double>(std::min(*timeout, a_century)));
    return control;
}

void add_program_options(Parser& parser, replay::SearchRequest& request) {
    using replay::Method;
    parser.flag("--fail-on-race", request.fail_on_race, "Count a data race as a failure");
    if (request.method == Method::Verify || request.method == Method::Fences)
        parser.flag("--allow-races", request.allow_races,
                    "Only list data races, which under c11 are failures otherwise");
    if (request.method != Method::Record) {
        parser.choice("--memory-model", request.memory_model, {"sc", "tso", "c11"},
                      "What a load may see (default: sc)");
        parser.flag("--spurious-wakeups", request.spurious_wakeups,
                    "Let waits end, and weak compare-exchanges fail, for no reason");
        parser.seconds("--max-stall", request.max_stall,
                       "The longest to hold back threads that could run, or inf (default: 5)", true);
    }
    parser.names("--lock-function", request.lock_functions,
                 "Check this function as a lock (compile with --keep-calls)");
    parser.names("--unlock-function", request.unlock_functions, "The function that releases such a lock");
    add_suppressions_option(parser, request.suppression_files);
    parser.program(request.command);
    request.shares_standard_input = true;
}

Result<std::string> trace_path_for(const replay::SearchRequest& request, const std::optional<std::string>& given) {
    return output_path(given, request.command.empty() ? "" : stem_of(request.command.front()));
}

void warn_if_cut_off(const trace::Trace& trace, const std::string& path) {
    if (trace::is_cut_off(trace))
        print_error(fmt::format("warning: {} is cut off after {}; the rest, and the verdict, are missing", path,
                                replay::counted(trace.size(), "event")));
}

void SubjectOptions::add_to(Parser& parser) {
    parser.required_path("TRACE", trace_path, "The trace");
    parser.path("--program", program, "Where the trace's program is now, or a zip that holds it");
    parser.flag("--trust", trusts, "Run a program that came inside a zip");
    suppressions.add_to(parser);
}

Result<Subject> SubjectOptions::open() const {
    auto opened = replay::open_attachment(trace_path);
    if (!opened)
        return fail(opened);
    // The race that a trace ends in has to end its replay too.
    const trace::Rules recorded = opened->trace.program.rules;
    auto launcher = suppressions.apply_to(opened->trace).and_then([&] {
        return replay::launcher_for(opened->trace, {program, opened->files, trusts});
    });
    if (!launcher)
        return fail(launcher);
    if (opened->trace.outcome.verdict == trace::Verdict::Race)
        launcher = launcher->with_rules(recorded);
    warn_if_cut_off(opened->trace, trace_path);
    return Subject{std::move(opened->trace), std::move(*launcher)};
}

std::string SubjectOptions::replay_command(const std::string& path) const {
    // A trace that was made from a zip still needs the program in there.
    const auto source = trusts && !program && path != trace_path ? trace_path : program;
    return "unravel replay " + replay::shell_word(path) + (source ? " --program " + replay::shell_word(*source) : "") +
           (trusts ? " --trust" : "");
}

Result<std::string> output_path(const std::optional<std::string>& given, const std::string& name,
                                const std::string& extension) {
    std::string path = given.value_or(name + extension);
    std::error_code ignored;
    for (int number = 2; !given && std::filesystem::exists(path, ignored); ++number)
        path = fmt::format("{}-{}{}", name, number, extension);
    // An easy slip after 'unravel cc -o NAME'.
    std::string magic(4, '\0');
    if (std::filesystem::is_regular_file(path, ignored) && std::ifstream(path).read(magic.data(), 4) &&
        magic == "\177ELF")
        return fail("-o names the compiled file {}, which would be lost; give another name, such as {}{}", path, path,
                    extension);
    if (const auto trial = AtomicFile::create(path); !trial)
        return fail(trial);
    return path;
}

Result<std::string> output_path_beside(const std::string& trace, const std::optional<std::string>& given,
                                       const std::string& extension) {
    if (std::error_code ignored; given && std::filesystem::equivalent(trace, *given, ignored))
        return fail("-o names the trace itself, which would be lost; give another name");
    return output_path(given, stem_of(trace), extension);
}

std::string stem_of(const std::string& path) {
    const std::filesystem::path file(path);
    return file.extension() == ".unravel" || file.extension() == ".zip" ? file.stem() : file.filename();
}

int exit_status_for(trace::Verdict verdict) {
    return verdict == trace::Verdict::Ok ? 0 : trace::is_failure(verdict) ? 1 : 3;
}

tl::unexpected<Error> execute(Words command) {
    std::vector<char*> pointers;
    for (std::string& word : command)
        pointers.push_back(word.data());
    pointers.push_back(nullptr);
    ::execvp(pointers.front(), pointers.data());
    return fail("cannot run {}: {}", command.front(), system_message());
}

} // namespace unravel::cli
