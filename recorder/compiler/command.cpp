#include "recorder/compiler/command.hpp"

#include "recorder/compiler/job.hpp"
#include "recorder/compiler/response_files.hpp"
#include "recorder/launcher/executable.hpp"

namespace unravel::recorder {
namespace {

namespace fs = std::filesystem;

Words clang_flags(const Job& job) {
    // clang drops the read of `counter++` unless told, and its own assembler applies no macros to its output.
    Words flags = split_words("-fsanitize=thread -fno-sanitize-link-runtime -mllvm -tsan-instrument-read-before-write "
                              "-mllvm -tsan-distinguish-volatile -fno-integrated-as -fno-autolink -Qunused-arguments");
    // These override whatever the build does to spare some code its hooks.
    append(flags, split_words("-fno-sanitize-ignorelist -fsanitize-thread-memory-access -fsanitize-thread-atomics "
                              "-fsanitize-thread-func-entry-exit"));
    // It also skips a member of a shared local, unless that member's own address escapes. These calls see to that.
    append(flags, split_words("-Xclang -fsanitize-coverage-trace-loads -Xclang -fsanitize-coverage-trace-stores"));
    // They need some kind of coverage. This takes the place of the build's, which is that of edges by default.
    append(flags, {"-Xclang", job.has_option({"-fsanitize-coverage=*"}) ? "-fsanitize-coverage-type=3"
                                                                        : "-fsanitize-coverage-type=1"});
    return flags;
}

/// See __UNRAVEL_PIN_STATICS__ in the prelude. A module cannot have that, and clang 17 is the first with a flag.
Words pin_statics_flags(const Job& job, const RealCompiler& compiler) {
    if (is_one_of(job.last_option({"-O*"}), {"", "-O0"}) || job.has_option({"-finstrument-function*"}))
        return {};
    if (!job.has_module_unit)
        return {"-finstrument-functions", "-D__UNRAVEL_PIN_STATICS__"};
    const std::string flag = "-fkeep-persistent-storage-variables";
    return knows_flag(compiler, flag) ? Words{flag} : Words{};
}

Words gcc_flags(const Job& job, const fs::path& support) {
    // The specs give -fsanitize=thread to the compiler proper alone, so that the driver does not link libtsan.
    Words flags{"-specs=" + (support / "gcc.specs").string()};
    append(flags, split_words("--param tsan-distinguish-volatile=1 --param tsan-instrument-func-entry-exit=1 "
                              "-Wno-tsan -fno-ipa-icf"));
    // It would warn that -no-pie takes something away from that.
    if (job.has_option({"-fhardened"}))
        flags.emplace_back("-Wno-hardened");
    return flags;
}

/// Every function stays a real call with its own arguments, and calls __fentry__ before it touches them. The driver
/// must not hear of -p, or it would link the profiler.
Words keep_calls_flags(bool clang, const fs::path& support) {
    Words flags = split_words("-fno-inline -finstrument-functions -mfentry");
    append(flags, split_words(clang ? "-Xclang -pg" : "-fno-ipa-sra -fno-ipa-cp -fno-ipa-ra -fno-partial-inlining"));
    if (!clang)
        flags.push_back("-specs=" + (support / "gcc-keep-calls.specs").string());
    return flags;
}

/// They come after the user's own, and so override those.
Words instrumentation_flags(const Job& job, const RealCompiler& compiler, const fs::path& support) {
    const bool clang = compiler.is_clang;
    Words flags = split_words("-g -gno-split-dwarf -fno-lto -fno-omit-frame-pointer -mcx16 -pthread -D__UNRAVEL__");
    append(flags, {"-include", support / "include/unravel_prelude.h"});
    if (job.has_module_unit)
        flags.emplace_back("-D__UNRAVEL_MACROS_ONLY__");
    if (job.lacks_prelude())
        append(flags, {"-Xassembler", support / "instructions.s"});
    // Expanded inline, these would reach no hook.
    for (const std::string& function : split_words(UNRAVEL_WRAPPED_FUNCTIONS))
        flags.push_back("-fno-builtin-" + function);
    // Our assembler hooks inline assembly. Only gcc can tell it of a real one that is not in PATH.
    if (!clang || find_in_path("as"))
        flags.push_back("-B" + (support / "assembler/").string());
    append(flags, clang ? clang_flags(job) : gcc_flags(job, support));
    if (job.keeps_calls)
        append(flags, keep_calls_flags(clang, support));
    else if (clang)
        append(flags, pin_statics_flags(job, compiler));
    return flags;
}

void wrap_symbols(Words& flags, const char* symbols) {
    for (const std::string& symbol : split_words(symbols))
        flags.push_back("-Wl,--wrap=" + symbol);
}

/// The library's code has no hooks, so it gets a section of its own, by which it is told from the program's.
Words static_cxx_library_flags(const Job& job, const fs::path& support) {
    Words flags{"-Xlinker", "-T", "-Xlinker", support / "cxx_library.ld"};
    // Only bfd and lld can add a section to their own layout.
    if (const std::string linker = job.last_option({"-fuse-ld=*"});
        linker.ends_with("gold") || linker.ends_with("mold"))
        flags.emplace_back("-fuse-ld=bfd");
    // Its definitions take the place of the runtime's, which are weak.
    if (job.product == Job::Product::Executable)
        wrap_symbols(flags, UNRAVEL_CXX_LIBRARY_HOOKS);
    return flags;
}

/// clang links either all of its sanitizers' runtimes or none. The shared one keeps its code out of the program.
Result<Words> clang_ubsan_flags(const Job& job, const RealCompiler& compiler) {
    auto library = find_compiler_file(compiler, "libclang_rt.ubsan_standalone-x86_64.so").or_else([&](const Error&) {
        return find_compiler_file(compiler, "libclang_rt.ubsan_standalone.so");
    });
    if (library)
        return Words{
            "-Wl,--push-state,--as-needed", "-Xlinker", *library, "-Wl,--pop-state", "-Xlinker", "-rpath", "-Xlinker",
            library->parent_path()};
    if (job.has_option({"-fsanitize-trap*", "-fsanitize-undefined-trap-on-error"}))
        return Words{};
    return fail("{}; install its sanitizers' runtimes, or remove {}", library.error().message,
                job.last_option({"-fsanitize=*"}));
}

Words executable_flags(const Job& job, const fs::path& support) {
    Words flags{"-no-pie", "-Xlinker", support / "unravel_runtime.o"};
    // The runtime's cleanups must use the same copy of the unwinder as the program, and only refer to it weakly.
    if (job.has_option({"-static-libgcc"}))
        flags.emplace_back("-Wl,-u,__gcc_personality_v0");
    // The build's own -lc has come too early for the runtime.
    if (job.has_option({"-nostdlib", "-nodefaultlibs", "-nolibc"}))
        append(flags, {"-lc", "-lgcc"});
    append(flags, {"-Xlinker", "--dynamic-list=" + (support / "hooks.list").string()});
    // A plugin must not get a few functions from the program's copy of the C++ library, and the rest from its own.
    if (!job.has_static_cxx_library)
        append(flags, {"-Xlinker", "--dynamic-list=" + (support / "cxx_library_hooks.list").string()});
    return flags;
}

Result<Words> link_flags(const Job& job, const RealCompiler& compiler, const fs::path& support) {
    // Lazy binding would run the dynamic loader in the middle of the program's loops.
    Words flags{"-Wl,-z,now"};
    wrap_symbols(flags, UNRAVEL_WRAPPED_FUNCTIONS);
    // A shared library gets its hooks from the executable that loads it.
    if (job.product == Job::Product::Executable)
        append(flags, executable_flags(job, support));
    if (job.has_static_cxx_library)
        append(flags, static_cxx_library_flags(job, support));
    if (job.checks_undefined_behaviour && compiler.is_clang) {
        const auto ubsan = clang_ubsan_flags(job, compiler);
        if (!ubsan)
            return fail(ubsan);
        append(flags, *ubsan);
    }
    return flags;
}

Result<Words> instrumented_arguments(const Job& job, const RealCompiler& compiler) {
    if (job.product == Job::Product::Nothing)
        return spell_arguments(job.arguments);
    const fs::path support = (own_folder() / "../lib/unravel").lexically_normal();
    if (std::error_code ignored; !fs::exists(support / "unravel_runtime.o", ignored))
        return fail("unravel's runtime is missing from {}; build unravel again", support.string());
    // Our headers stand in front of the libraries', even if the build names the folders of those itself.
    Words arguments{"-isystem", support / "include"};
    append(arguments, spell_arguments(job.arguments));
    append(arguments, instrumentation_flags(job, compiler, support));
    if (job.product == Job::Product::Unlinked)
        return arguments;
    return link_flags(job, compiler, support).map([&](const Words& flags) {
        append(arguments, flags);
        return arguments;
    });
}

} // namespace

fs::path own_folder() {
    std::error_code ignored;
    return fs::read_symlink("/proc/self/exe", ignored).parent_path();
}

Result<Words> compiler_command(Language language, const Words& arguments, const std::string& compiler) {
    if (std::ranges::count(arguments, compiler_probe) != 0)
        return fail("the real compiler leads back to unravel");
    auto real = find_real_compiler(language, compiler);
    if (!real)
        return fail(real);
    append(real->options, arguments);
    return understand_job(real->options)
        .and_then([&](const Job& job) { return instrumented_arguments(job, *real); })
        .and_then(fit_on_command_line)
        .map([&](const Words& all) {
            append(real->command, all);
            return real->command;
        });
}

} // namespace unravel::recorder
