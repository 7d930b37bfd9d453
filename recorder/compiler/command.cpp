#include "recorder/compiler/command.hpp"

#include "recorder/launcher/executable.hpp"

#include <algorithm>
#include <cstdlib>
#include <iterator>
#include <sstream>

namespace unravel::recorder {
namespace {

namespace fs = std::filesystem;
using Words = std::vector<std::string>;

Words split(const std::string& text) {
    std::istringstream stream(text);
    return {std::istream_iterator<std::string>(stream), {}};
}

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
    return std::ranges::find(words, word) != words.end();
}

void append(Words& words, const Words& more) {
    words.insert(words.end(), more.begin(), more.end());
}

/// What the user's arguments ask the compiler to do.
struct Job {
    bool has_inputs = false;
    bool links = true;
    bool shared = false;
    bool keeps_calls = false;
    bool optimises = false;
    bool has_entry_hooks = false;
    Words arguments;
};

bool takes_value(std::string_view option) {
    return is_one_of(option, {"-o",      "-x",         "-I",        "-L",       "-D",          "-U",
                              "-MF",     "-MT",        "-MQ",       "-include", "-imacros",    "-isystem",
                              "-iquote", "-idirafter", "-isysroot", "-Xlinker", "-Xassembler", "-Xpreprocessor",
                              "-Xclang", "-mllvm",     "--param",   "-target",  "-T",          "-u",
                              "-z"});
}

/// The compiler precompiles such an input, with no need for -c.
bool is_header(std::string_view argument) {
    return !argument.starts_with('-') &&
           is_one_of(fs::path(argument).extension().native(), {".h", ".hh", ".hpp", ".hxx"});
}

Result<Job> understand(const Words& arguments) {
    Job job;
    bool is_value = false;
    for (const std::string& argument : arguments) {
        if (!std::exchange(is_value, !is_value && takes_value(argument))) {
            if (is_one_of(argument, {"-static", "-static-pie"}))
                return fail("unravel needs the C library linked dynamically; remove {}", argument);
            if (is_one_of(argument, {"-m32", "-mx32"}))
                return fail("unravel only runs 64-bit programs; remove {}", argument);
            if (argument.starts_with("-fsanitize=") &&
                (argument.find("address") != std::string::npos || argument.find("memory") != std::string::npos ||
                 argument.find("leak") != std::string::npos))
                return fail("unravel cannot share a program with another sanitizer's runtime; remove {}", argument);
            // These would bring in the compiler's own runtime, move the executable, or strip its names.
            if (is_one_of(argument, {"-fsanitize=thread", "-pie", "-s"}))
                continue;
            // A shared library's hooks stay undefined until it is loaded.
            if (is_one_of(argument, {"-Wl,--no-undefined", "-Wl,-z,defs"}))
                continue;
            if (argument == "--keep-calls") {
                job.keeps_calls = true;
                continue;
            }
            job.links = job.links && !is_header(argument);
            job.has_inputs = job.has_inputs || argument == "-" || !argument.starts_with('-');
            job.links = job.links && !is_one_of(argument, {"-c", "-S", "-E", "-M", "-MM", "-r", "-fsyntax-only"});
            job.optimises = argument.starts_with("-O") ? argument != "-O0" : job.optimises;
            job.has_entry_hooks = job.has_entry_hooks || argument.starts_with("-finstrument-function");
            job.shared = job.shared || argument == "-shared";
        }
        job.arguments.push_back(argument);
    }
    return job;
}

Result<bool> is_clang(const Words& compiler, const char* variable) {
    const auto path = find_in_path(compiler.back());
    std::error_code ignored;
    if (!path)
        return fail("cannot find the compiler '{}'; install it, or name another in {}", compiler.back(), variable);
    const std::string target = fs::canonical(*path, ignored).filename();
    if (target.starts_with("unravel"))
        return fail("{} must name the real compiler, not unravel", variable);
    return target.find("clang") != std::string::npos || path->filename().string().find("clang") != std::string::npos;
}

Words instrumentation_flags(bool clang, const fs::path& support) {
    Words flags =
        split("-g -gno-split-dwarf -fno-lto -fno-omit-frame-pointer -mcx16 -pthread -U_FORTIFY_SOURCE -D__UNRAVEL__");
    append(flags, {"-isystem", support / "include", "-include", support / "include/unravel_prelude.h"});
    // Expanded inline, these would reach no hook.
    for (const std::string& function : split(UNRAVEL_WRAPPED_FUNCTIONS))
        flags.push_back("-fno-builtin-" + function);
    // Our assembler hooks inline assembly. Only gcc can tell it of a real one that is not in PATH.
    if (!clang || find_in_path("as"))
        flags.push_back("-B" + (support / "assembler/").string());
    if (clang) {
        // clang drops the read of `counter++` unless told, and its own assembler applies no macros to its output.
        append(flags, split("-fsanitize=thread -fno-sanitize-link-runtime -mllvm -tsan-instrument-read-before-write "
                            "-mllvm -tsan-distinguish-volatile -fno-integrated-as -fno-autolink -Qunused-arguments"));
        // It also skips a member of a shared local, unless that member's own address escapes. These calls see to that.
        append(flags, split("-Xclang -fsanitize-coverage-type=1 -Xclang -fsanitize-coverage-trace-loads "
                            "-Xclang -fsanitize-coverage-trace-stores"));
    } else {
        // The specs give -fsanitize=thread to the compiler proper alone, so that the driver does not link libtsan.
        flags.push_back("-specs=" + (support / "gcc.specs").string());
        append(flags, split("--param tsan-distinguish-volatile=1 -Wno-tsan -fno-ipa-icf"));
    }
    return flags;
}

/// Every function stays a real call with its own arguments, and calls __fentry__ before it touches them. The driver
/// must not hear of -p, or it would link the profiler.
Words keep_calls_flags(bool clang, const fs::path& support) {
    Words flags = split("-fno-inline -finstrument-functions -mfentry");
    append(flags, clang ? split("-Xclang -pg") : split("-fno-ipa-sra -fno-ipa-cp -fno-ipa-ra -fno-partial-inlining"));
    if (!clang)
        flags.push_back("-specs=" + (support / "gcc-keep-calls.specs").string());
    return flags;
}

Words link_flags(const Job& job, const fs::path& support) {
    // Lazy binding would run the dynamic loader in the middle of the program's loops.
    Words flags{"-Wl,-z,now"};
    for (const std::string& function : split(UNRAVEL_WRAPPED_FUNCTIONS))
        flags.push_back("-Wl,--wrap=" + function);
    // A shared library gets its hooks from the executable that loads it.
    if (job.shared)
        return flags;
    append(flags, {"-no-pie", "-Xlinker", support / "unravel_runtime.o"});
    // The runtime's cleanups must use the same copy of the unwinder as the program, and only refer to it weakly.
    if (std::ranges::count(job.arguments, "-static-libgcc") != 0)
        flags.emplace_back("-Wl,-u,__gcc_personality_v0");
    for (const char* hooks :
         {"__tsan_*", "__sanitizer_cov_*", "__wrap_*", "unravel_*", "Annotate*", "WTFAnnotate*", "RunningOnValgrind"})
        flags.push_back(std::string("-Wl,--export-dynamic-symbol=") + hooks);
    return flags;
}

} // namespace

fs::path own_folder() {
    std::error_code ignored;
    return fs::read_symlink("/proc/self/exe", ignored).parent_path();
}

Result<Words> compiler_command(Language language, const Words& arguments, const std::string& compiler) {
    const char* variable = language == Language::C ? "UNRAVEL_CC" : "UNRAVEL_CXX";
    const char* configured = std::getenv(variable);
    Words command = compiler.empty() ? split(configured != nullptr ? configured : "") : Words{compiler};
    if (command.empty())
        command = {language == Language::C ? "cc" : "c++"};
    const auto clang = is_clang(command, variable);
    const auto job = understand(arguments);
    if (!clang || !job)
        return clang ? fail(job) : fail(clang);
    append(command, job->arguments);
    if (!job->has_inputs)
        return command;

    const fs::path support = (own_folder() / "../lib/unravel").lexically_normal();
    if (std::error_code ignored; !fs::exists(support / "unravel_runtime.o", ignored))
        return fail("unravel's runtime is missing from {}; build unravel again", support.string());
    append(command, instrumentation_flags(*clang, support));
    if (job->keeps_calls)
        append(command, keep_calls_flags(*clang, support));
    else if (*clang && job->optimises && !job->has_entry_hooks)
        append(command, split("-finstrument-functions -D__UNRAVEL_PIN_STATICS__"));
    if (job->links)
        append(command, link_flags(*job, support));
    return command;
}

} // namespace unravel::recorder
