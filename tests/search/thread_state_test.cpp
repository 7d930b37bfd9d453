// All that belongs to a thread stays with it when a search runs the threads as fibers.
#include "support/workspace.hpp"

namespace unravel::test {
namespace {

TEST_CASE("verify and explore keep apart all that belongs to a thread") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    const Workspace here;
    here.build("thread_state.cpp", toolchain);
    // With no argument, the program tries the exception that each thread is handling.
    for (const std::string name : {"sse_rounding", "x87_rounding", "sse_exceptions", "x87_exceptions", "signal_mask",
                                   "cancel_state", "errno", "thread_local", "key", "locale", ""}) {
        CAPTURE(toolchain, name);
        here.must("./thread_state " + name);
        CHECK(here.unravel("verify -- ./thread_state " + name)["verdict"] == "ok");
        CHECK(here.unravel("explore --runs 200 -- ./thread_state " + name)["verdict"] == "ok");
        if (!name.empty())
            CHECK(here.unravel("verify -- ./thread_state " + name + " chosen")["outcomes"].size() == 2);
    }
}

} // namespace
} // namespace unravel::test
