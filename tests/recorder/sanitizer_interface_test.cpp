// What programs call when they see that they are built with -fsanitize=thread.
#include "support/toolchains.hpp"

#include <regex>

namespace unravel::test {
namespace {

TEST_CASE("all that ThreadSanitizer's headers declare links") {
    const std::string compiler = GENERATE(from_range(compilers_to_try()));
    CAPTURE(compiler);
    const Workspace here;
    here.write("headers.c",
               "#include <sanitizer/tsan_interface.h>\n#if __has_include(<sanitizer/tsan_interface_atomic.h>)\n"
               "#include <sanitizer/tsan_interface_atomic.h>\n#endif\n");
    const std::string declarations = here.must(compiler + " -E -P headers.c");
    // The program defines the first kind, and only AddressSanitizer the second.
    const std::regex not_given("__tsan_on_.*|.*_weak_hook_.*|.*_container.*|.*_switch_fiber|.*_memory_profile");
    const std::regex function(R"((__(tsan|sanitizer)_\w+)\s*\()");
    std::string names;
    for (std::sregex_iterator found(declarations.begin(), declarations.end(), function), end; found != end; ++found)
        if (!std::regex_match(found->str(1), not_given))
            names += found->str(1) + ",\n";
    REQUIRE_THAT(names, mentions("__tsan_switch_to_fiber") && mentions("__sanitizer_print_stack_trace"));
    // In a library, which also has to find them in the program.
    here.write("all.c", "#include \"headers.c\"\nvoid* all[] = {\n" + names + "};\n");
    here.write("main.c", "#include <dlfcn.h>\n#include <stdio.h>\nint main(void) {\n"
                         " return dlopen(\"./all.so\", RTLD_NOW) ? 0 : puts(dlerror());\n}\n");
    here.must(fmt::format(
        "export UNRAVEL_CC={} && unravel cc -fPIC -shared all.c -o all.so && unravel cc main.c && ./a.out", compiler));
}

TEST_CASE("ThreadSanitizer's services work") {
    const Workspace here;
    here.build("toolchains/sanitizer_interface.c", {}, "-rdynamic");
    const Json result = here.unravel("record -o t -- ./sanitizer_interface");
    REQUIRE(result["verdict"] == "ok");
    CHECK(racing_variables(result) == std::set<std::string>{"racy_bytes", "racy_object"});
    CHECK_THAT(here.must("unravel show t"), mentions("helper"));
    const trace::Trace trace = here.load("t");
    CHECK(trace.standard_output == "<main+0x4>\ncrash\nfinalized\n");
    CHECK_THAT(trace.standard_error, mentions("#0 (./sanitizer_interface+0x") && mentions(") in main\n"));
    here.check_replay("t", "ok");
}

TEST_CASE("a fiber keeps its order and its calls when it moves to another thread") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    CAPTURE(toolchain);
    const Workspace here;
    here.build("toolchains/coroutines.c", toolchain);
    here.must("./coroutines");
    here.check_correct("./coroutines");

    CHECK(racing_variables(here.unravel("record -o t -- ./coroutines racy")) == std::set<std::string>{"racy"});
    const int line = line_with("toolchains/coroutines.c", "    advance();");
    CHECK_THAT(here.must("unravel show t"), mentions(fmt::format("from run_task (coroutines.c:{})", line)));

    const Json proof = here.unravel("verify -- ./coroutines");
    CHECK(proof["verdict"] == "unfinished");
    CHECK_THAT(proof["message"], mentions("the search cannot follow"));
}

} // namespace
} // namespace unravel::test
