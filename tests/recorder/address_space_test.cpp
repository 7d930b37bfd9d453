// Memory that does not come from malloc, and the limits that a shell sets.
#include "support/workspace.hpp"

namespace unravel::test {
namespace {

TEST_CASE("memory from sbrk, mremap and their kin has the same address in a replay") {
    const Workspace here;
    here.build("address_space.c");
    for (const std::string name :
         {"program_break", "remapped", "other_sources", "many_mappings", "protected_after_store"}) {
        CAPTURE(name);
        here.must("./address_space " + name);
        here.check_correct("./address_space " + name, 10);
    }
    CHECK(here.unravel("verify -- ./address_space program_break").at("verdict") == "ok");
    CHECK(here.unravel("verify -- ./address_space remapped").at("verdict") == "ok");
}

TEST_CASE("a thread has the stack that it asks for, beside large thread-locals") {
    const Workspace here;
    here.build("address_space.c", {}, "-DLARGE_THREAD_LOCALS");
    here.must("./address_space large_stacks");
    here.check_correct("./address_space large_stacks", 10);
    CHECK(here.unravel("verify -- ./address_space large_stacks").at("verdict") == "ok");
}

TEST_CASE("every command works under any limit on the stack") {
    const Workspace here;
    here.build("address_space.c");
    const bool may_lift_limit = here.must("ulimit -H -s") == "unlimited\n";
    for (const auto& [limit, name] :
         {std::pair("64", "remapped"), {"4000000", "remapped"}, {"unlimited", "unlimited_stack"}}) {
        if (!may_lift_limit && std::string(limit) != "64")
            continue;
        here.must(
            fmt::format("ulimit -s {0} && unravel record -o t -- ./address_space {1} && unravel replay t && "
                        "unravel explore --runs 20 -- ./address_space {1} && unravel verify -- ./address_space {1}",
                        limit, name));
    }
}

TEST_CASE("under a limit on address space a command works, or names that limit") {
    const Workspace here;
    here.build("address_space.c");
    const auto works_under = [&](std::uint64_t kibibytes, const char* command) {
        const Output said =
            here.shell(fmt::format("ulimit -v {} && unravel {} -- ./address_space large_block", kibibytes, command));
        CAPTURE(kibibytes, command, said.out, said.err);
        if (said.status != 0) {
            CHECK(said.status >= 2);
            CHECK_THAT(said.out + said.err, mentions("address space"));
        }
        return said.status == 0;
    };
    // Closing in on the least that works passes each point at which something else runs out.
    for (const char* command : {"record -o t", "explore --runs 12"}) {
        std::uint64_t too_little = 1'000'000;
        std::uint64_t enough = 64'000'000;
        REQUIRE(works_under(enough, command));
        while (enough - too_little > 20'000) {
            const std::uint64_t middle = (too_little + enough) / 2;
            (works_under(middle, command) ? enough : too_little) = middle;
        }
    }
    CHECK_FALSE(works_under(32'000'000, "verify"));
}

} // namespace
} // namespace unravel::test
