// A locked instruction on the stack and membarrier are fences.
#include "support/workspace.hpp"

namespace unravel::test {
namespace {

void check_under_weak_models(const Workspace& here, const std::string& name, const std::string& verdict) {
    for (const char* search : {"verify", "explore --seed 1 --runs 3000"}) {
        for (const char* model : {"tso", "c11"}) {
            CAPTURE(name, search, model);
            const Json result =
                here.unravel(fmt::format("{} --memory-model {} -o t -- ./machine_fences {}", search, model, name));
            CHECK(result["verdict"] == verdict);
            CHECK(result["blind_spots"].empty());
            if (result["verdict"] != "ok")
                here.check_replay("t", verdict);
        }
    }
}

TEST_CASE("a locked instruction on the stack is a fence, however it is spelled") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    CAPTURE(toolchain);
    const Workspace here;
    here.build("machine_fences.c", toolchain);
    for (const char* name : {"add_and_or", "one_statement", "two_lines", "on_dummies"})
        check_under_weak_models(here, name, "ok");
    check_under_weak_models(here, "unlocked", "assertion");
    here.must("./machine_fences results");
    here.check_correct("./machine_fences results");

    CHECK(here.unravel("verify -o t -- ./machine_fences on_a_shared_local")["verdict"] == "assertion");
    const std::vector<Json> updates = here.events("t", "rmw");
    REQUIRE(updates.size() == 1);
    CHECK(updates[0]["line"] == line_with("machine_fences.c", "// shared local"));
}

TEST_CASE("inline assembly is hooked on every way from source to program") {
    const std::string compiler = GENERATE("gcc", "clang");
    const std::string commands = GENERATE("$CC -pipe a.c -o a", "$CC -S a.c && $CC a.s -o a",
                                          "$CC -save-temps -c a.c && $CC a.o -o a", "$CC -O2 -flto a.c -o a");
    CAPTURE(compiler, commands);
    const Workspace here;
    here.write("a.c", "int main(void) { __asm__ volatile(\"lock; addl $0, (%rsp)\"); }\n");
    here.must(fmt::format("export UNRAVEL_CC={} CC='unravel cc' && {}", compiler, commands));
    CHECK(here.unravel("record -o t -- ./a")["blind_spots"].empty());
    CHECK(here.events("t", "fence").size() == 1);
}

TEST_CASE("membarrier is a fence in every thread") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    CAPTURE(toolchain);
    const Workspace here;
    here.build("machine_fences.c", toolchain);
    for (const char* name : {"expedited", "global", "plain_data"})
        check_under_weak_models(here, name, "ok");
    for (const char* name : {"own_fence_only", "unregistered"})
        check_under_weak_models(here, name, "assertion");
    for (const char* model : {"tso", "c11"}) {
        const std::string command = fmt::format("verify --memory-model {} -o t -- ./machine_fences bystanders", model);
        CHECK(here.unravel(command)["verdict"] == "assertion");
        here.check_replay("t", "assertion");
    }
    for (const char* name : {"expedited", "plain_data", "commands"})
        here.check_correct(fmt::format("./machine_fences {}", name));
}

} // namespace
} // namespace unravel::test
