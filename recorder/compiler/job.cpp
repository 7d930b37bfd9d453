#include "recorder/compiler/job.hpp"

#include "proto/reader.hpp"

#include <filesystem>
#include <fmt/ranges.h>
#include <map>

namespace unravel::recorder {
namespace {

using Product = Job::Product;

bool is_option(const Argument& argument, Spellings spellings) {
    return argument.role == Argument::Role::Option && is_one_of(argument.text(), spellings);
}

bool is_linker_option(const Argument& argument, Spellings spellings) {
    return argument.role == Argument::Role::Linker && is_one_of(argument.text(), spellings);
}

bool has_linker_option(const Job& job, Spellings spellings) {
    return std::ranges::any_of(job.arguments, [&](const Argument& one) { return is_linker_option(one, spellings); });
}

bool has_extension(const std::string& file, Spellings extensions) {
    return is_one_of(std::filesystem::path(file).extension().native(), extensions);
}

bool names_file(const Argument& argument, Spellings endings) {
    const std::string text = argument.text();
    return std::ranges::any_of(endings, [&](std::string_view ending) { return text.ends_with(ending); });
}

struct SourceInput {
    std::string file;
    std::string language; ///< What the last -x said, if anything.

    /// The compiler precompiles it, with no need for -c.
    bool is_header() const {
        return language.empty()
                   ? has_extension(file, {".h", ".hh", ".hp", ".hpp", ".hxx", ".h++", ".H", ".HPP", ".tcc"})
                   : language.ends_with("-header");
    }

    bool is_preprocessed() const {
        return language.empty() ? has_extension(file, {".i", ".ii"}) : language.ends_with("cpp-output");
    }

    bool is_intermediate_code() const {
        return language.empty() ? has_extension(file, {".bc", ".ll"}) : language == "ir";
    }

    /// The standard has a module declaration begin its line, and lets no macro write it, so that it can be found so.
    bool is_module_unit() const {
        if (is_one_of(language, {"c++-module", "c++-system-header", "c++-user-header", "c++-header-unit-header"}) ||
            has_extension(file, {".iim", ".pcm"}))
            return true;
        // Reading a pipe would leave nothing for the compiler.
        std::error_code ignored;
        if (!(language.empty() ? has_extension(file, {".cc*", ".cp*", ".cx*", ".c++*", ".C*", ".ixx"})
                               : language == "c++") ||
            !std::filesystem::is_regular_file(file, ignored))
            return false;
        std::istringstream lines(trace::read_file(file).value_or(""));
        for (std::string line; std::getline(lines, line);)
            if (line.find("module") != std::string::npos && declares_module(line))
                return true;
        return false;
    }

private:
    static bool declares_module(std::string_view line) {
        const auto take = [&](std::string_view word) {
            line.remove_prefix(std::min(line.find_first_not_of(" \t"), line.size()));
            const bool is_next = line.starts_with(word);
            line.remove_prefix(is_next ? word.size() : 0);
            return is_next;
        };
        take("\xef\xbb\xbf");
        take("export ");
        if (!take("module") || line.find_first_of("; \t") != 0)
            return false;
        const std::size_t end = line.find_first_of(";=(*,-");
        return end != std::string_view::npos && line[end] == ';';
    }
};

std::vector<SourceInput> inputs_of(const Job& job) {
    std::vector<SourceInput> inputs;
    std::string language;
    for (const Argument& argument : job.arguments) {
        if (argument.role == Argument::Role::Input)
            inputs.push_back({argument.word, language == "none" ? "" : language});
        else if (is_option(argument, {"-x*", "--language *"}))
            language = argument.value.value_or(argument.word.substr(2));
    }
    return inputs;
}

Product product_of(const Job& job, const std::vector<SourceInput>& inputs) {
    // A link may get all its code from -l, or from a file that is handed to the linker.
    const bool links_unnamed_code =
        job.has_option({"-o*"}) && (job.has_option({"-l*"}) || has_linker_option(job, {"*"}));
    if (inputs.empty() && !links_unnamed_code)
        return Product::Nothing;
    if (job.has_option({"-c", "-S", "-E", "-M", "-MM", "-r", "-fsyntax-only", "--compile", "--assemble", "--preprocess",
                        "--precompile", "--analyze", "-emit-ast", "-fmodule-header*"}) ||
        has_linker_option(job, {"-r", "--relocatable"}) ||
        (!inputs.empty() && std::ranges::all_of(inputs, &SourceInput::is_header)))
        return Product::Unlinked;
    return job.has_option({"-shared", "--shared"}) || has_linker_option(job, {"-shared", "--shared", "-Bshareable"})
               ? Product::SharedLibrary
               : Product::Executable;
}

bool links_cxx_library_statically(const Job& job) {
    bool prefers_archives = false;
    return std::ranges::any_of(job.arguments, [&](const Argument& argument) {
        if (is_linker_option(argument, {"-Bstatic", "-static", "-dn", "-non_shared"}))
            prefers_archives = true;
        else if (is_linker_option(argument, {"-Bdynamic", "-dy", "-call_shared", "--pop-state"}))
            prefers_archives = false;
        return is_option(argument, {"-static-libstdc++"}) ||
               names_file(argument, {"libstdc++.a", "libsupc++.a", "libc++.a", "libc++abi.a"}) ||
               (prefers_archives && is_one_of(argument.text(), {"-lstdc++", "-l stdc++", "-lc++", "-lc++abi"}));
    });
}

/// Each has a runtime of its own, which wants the heap and the threads for itself, or needs link-time optimisation.
bool is_rival_sanitizer(std::string_view name) {
    return is_one_of(name, {"address", "hwaddress", "kernel-*", "memory", "memtag*", "leak", "pointer-compare",
                            "pointer-subtract", "dataflow", "fuzzer*", "scudo", "safe-stack", "shadow-call-stack",
                            "cfi*", "numerical", "realtime", "type"});
}

/// Takes "thread" out of the lists, since gcc would link its own runtime for it. What is left belongs to UBSan.
Result<> settle_sanitizers(Job& job) {
    std::map<std::string, std::string> asked_by;
    for (Argument& argument : job.arguments) {
        if (!is_option(argument, {"-fsanitize=*", "-fno-sanitize=*"}))
            continue;
        const std::string option = argument.word.substr(0, argument.word.find('=') + 1);
        Words names = split_at_commas(argument.word.substr(option.size()));
        std::erase(names, "thread");
        for (const std::string& name : names) {
            if (option == "-fsanitize=")
                asked_by[name] = argument.word;
            else if (name == "all")
                asked_by.clear();
            else
                asked_by.erase(name);
        }
        argument.word = fmt::format("{}{}", option, fmt::join(names, ","));
    }
    std::erase_if(job.arguments, [](const Argument& one) { return is_option(one, {"-fsanitize=", "-fno-sanitize="}); });
    for (const auto& [name, argument] : asked_by) {
        if (is_rival_sanitizer(name))
            return fail("unravel cannot share a program with the sanitizer '{}'; remove {}", name, argument);
        job.checks_undefined_behaviour = true;
    }
    return {};
}

Result<> refuse_what_cannot_work(const Job& job, const std::vector<SourceInput>& inputs) {
    const bool has_start_file =
        std::ranges::any_of(job.arguments, [](const Argument& one) { return names_file(one, {"crt1.o"}); });
    for (const Argument& argument : job.arguments) {
        const auto refuse = [&](std::string_view reason) { return fail("{}; remove {}", reason, argument.text()); };
        if (is_option(argument, {"-static", "--static", "-static-pie", "--static-pie"}))
            return refuse("unravel needs the C library linked dynamically");
        if (is_option(argument, {"-m16", "-m32", "-mx32"}))
            return refuse("unravel only runs 64-bit programs");
        if (is_option(argument, {"-fsplit-stack"}))
            return refuse("unravel gives each thread its stack");
        if (is_option(argument,
                      {"-mllvm -tsan-*", "-mllvm --tsan-*", "-mllvm=-tsan-*", "-Xclang -tsan-*",
                       "-Xclang -disable-llvm-*", "-Xclang -fno-sanitize-thread-*", "-Xclang -fsanitize-ignorelist=*",
                       "-Xclang -fsanitize-blacklist=*", "-fsanitize-coverage-allowlist=*",
                       "-fsanitize-coverage-ignorelist=*", "-fdisable-tree-tsan*"}))
            return refuse("unravel needs a hook at every access");
        if (is_option(argument, {"-nostdlib", "-nostartfiles"}) && job.product == Product::Executable &&
            !has_start_file)
            return refuse("unravel needs the C library to start the program");
    }
    if (const auto input = std::ranges::find_if(inputs, &SourceInput::is_intermediate_code); input != inputs.end())
        return fail("unravel cannot put hooks into LLVM's intermediate code; compile the source of {}", input->file);
    return {};
}

bool is_left_out(const Argument& argument, const Job& job) {
    const bool is_ours = is_option(argument, {"--keep-calls"});
    const bool is_rival_runtime = is_option(argument, {"-ltsan", "-l tsan", "-static-libubsan"});
    const bool moves_executable =
        is_option(argument, {"-pie", "--pie"}) || is_linker_option(argument, {"-pie", "--pie", "--pic-executable"});
    const bool loses_names = is_option(argument, {"-s", "-gtoggle"}) ||
                             is_linker_option(argument, {"-s", "-S", "--strip-all", "--strip-debug", "--icf*"});
    // Link-time optimisation is off, and without it these are errors.
    const bool needs_whole_program =
        is_option(argument, {"-fwhole-program-vtables", "-fvirtual-function-elimination"}) ||
        is_linker_option(argument, {"--plugin-opt*"});
    // Under -pipe the assembler reads its standard input only if it is given no file, and we may give it one.
    const bool hides_assembly = job.lacks_prelude() && is_option(argument, {"-pipe"});
    // A shared library's hooks stay undefined until it is loaded.
    const bool forbids_hooks = job.product == Product::SharedLibrary &&
                               (is_option(argument, {"--no-undefined"}) ||
                                is_linker_option(argument, {"-z defs", "--no-undefined", "--no-allow-shlib-undefined",
                                                            "--unresolved-symbols*"}));
    // The libraries must find the hooks in the executable, pthread_create and malloc among them.
    const bool hides_hooks = job.product == Product::Executable && is_linker_option(argument, {"--version-script*"});
    return is_ours || is_rival_runtime || moves_executable || loses_names || needs_whole_program || hides_assembly ||
           forbids_hooks || hides_hooks;
}

} // namespace

bool Job::has_option(Spellings spellings) const {
    return std::ranges::any_of(arguments, [&](const Argument& argument) { return is_option(argument, spellings); });
}

std::string Job::last_option(Spellings spellings) const {
    std::string last;
    for (const Argument& argument : arguments)
        if (is_option(argument, spellings))
            last = argument.text();
    return last;
}

Result<Job> understand_job(const Words& words) {
    auto arguments = parse_arguments(words);
    if (!arguments)
        return fail(arguments);
    Job job{.arguments = std::move(*arguments)};
    const std::vector<SourceInput> inputs = inputs_of(job);
    job.product = product_of(job, inputs);
    job.keeps_calls = job.has_option({"--keep-calls"});
    job.has_static_cxx_library = links_cxx_library_statically(job);
    job.has_module_unit =
        job.has_option({"-fmodule-header*"}) || std::ranges::any_of(inputs, &SourceInput::is_module_unit);
    job.has_preprocessed_input =
        job.has_option({"-fpreprocessed"}) || std::ranges::any_of(inputs, &SourceInput::is_preprocessed);
    if (const auto checked = refuse_what_cannot_work(job, inputs).and_then([&] { return settle_sanitizers(job); });
        !checked)
        return fail(checked);
    std::erase_if(job.arguments, [&](const Argument& argument) { return is_left_out(argument, job); });
    return job;
}

} // namespace unravel::recorder
