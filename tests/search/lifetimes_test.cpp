// The lives of barriers, read-write locks and spinlocks.
#include "support/workspace.hpp"

namespace unravel::test {
namespace {

TEST_CASE("a barrier, read-write lock or spinlock fails only if it is used while it is destroyed or set up") {
    const Workspace here;
    here.build("lifetimes.c");
    const std::vector<std::array<std::string, 3>> misuses{
        {"dead_rwlock", "crash", "used rwlock"},  {"dead_spinlock", "crash", "used spinlock"},
        {"dead_barrier", "crash|deadlock", ""},   {"barrier_of_the_past", "crash", "after main destroyed it"},
        {"reset_rwlock", "assertion", "others"},  {"reset_spinlock", "assertion", "others"},
        {"reset_barrier", "deadlock", "barrier"},
    };
    for (const char* search : {"verify", "explore --seed 1 --runs 2000"}) {
        for (const auto& [name, verdicts, words] : misuses) {
            CAPTURE(search, name);
            const Json result = here.unravel(fmt::format("{} -o t -- ./lifetimes {}", search, name));
            const std::string verdict = result["verdict"];
            REQUIRE_THAT(verdicts, mentions(verdict));
            CHECK_THAT(here.shell("unravel show t").out, mentions(words));
            here.check_replay("t", verdict);
        }
    }
    for (const std::string name :
         {"renewed_rwlock", "renewed_spinlock", "renewed_barrier", "barrier_freed_at_once", "rwlock_assigned_anew"}) {
        CAPTURE(name);
        here.check_correct("./lifetimes " + name);
        CHECK(here.unravel("verify --memory-model c11 -- ./lifetimes " + name)["verdict"] == "ok");
    }
}

} // namespace
} // namespace unravel::test
