// Inline assembly makes events, with the order that x86 gives them.
#include "support/toolchains.hpp"
#include "support/workspace.hpp"

namespace unravel::test {
namespace {

TEST_CASE("a lock in assembly is recorded and proved under every model, with no race") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    const Workspace here;
    here.build("assembly.c", toolchain);
    for (const std::string name :
         {"twice_add_under_lock", "twice_add_under_lock_with_volatile_release", "twice_add_under_bit_lock",
          "twice_add_under_lock_in_intel_syntax", "twice_add_under_futex", "twice_add_with_lock_prefix",
          "twice_add_to_pair", "message_passing"}) {
        CAPTURE(toolchain, name);
        here.must("./assembly " + name);
        here.check_correct("./assembly " + name);
        for (const std::string model : {"sc", "tso", "c11"}) {
            // That model gives a volatile store no order.
            if (model == "c11" && name.ends_with("volatile_release"))
                continue;
            const Json proof = here.unravel(
                fmt::format("verify --safety-only --fail-on-race --memory-model {} -- ./assembly {}", model, name));
            CHECK(proof["verdict"] == "ok");
        }
    }
}

TEST_CASE("assembly outside any function is seen, and so are its macros") {
    const Workspace here;
    here.write("a.c", R"c(#include <pthread.h>
__asm__(".macro TAKE word\n1: lock btsl $0, \\word\njc 1b\n.endm\n"
        ".pushsection .text\nrelease: movl $0, (%rdi)\nret\n.popsection");
void release(int*);
static int lock, count;
static void* add(void* unused) { __asm__ volatile("TAKE %0" : "+m"(lock) : : "memory"); count++; release(&lock); return unused; }
int main(void) { pthread_t other; pthread_create(&other, 0, add, 0); add(0); pthread_join(other, 0); return count != 2; }
)c");
    here.must(fmt::format("UNRAVEL_CC={} unravel cc -O1 a.c -o a", GENERATE("gcc", "clang")));
    here.check_correct("./a");
    CHECK(here.unravel("verify --fail-on-race --memory-model tso -- ./a")["verdict"] == "ok");
}

TEST_CASE("assembly beside a thread-local brings no warning") {
    const Workspace here;
    here.write("a.c", "__thread int own;\nint spin(void) { __asm__ volatile(\"pause\"); return own; }\n");
    CHECK(here.must("UNRAVEL_CC=clang unravel cc -fPIC -O1 -c a.c 2>&1").empty());
}

TEST_CASE("what is wrong in assembly is found") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    const Workspace here;
    here.build("assembly.c", toolchain);
    for (const auto& [command, verdict] : std::vector<std::pair<std::string, std::string>>{
             {"verify -o t -- ./assembly twice_add_in_one_instruction", "assertion"},
             {"verify -o t --memory-model c11 -- ./assembly twice_add_in_one_instruction", "assertion"},
             {"verify -o t --memory-model tso -- ./assembly store_buffering", "assertion"},
             {"verify -o t --memory-model c11 -- ./assembly store_buffering", "assertion"},
             {"record -o t --fail-on-race -- ./assembly racing_string", "race"},
             {"record -o t -- ./assembly wait_for_ever", "deadlock"},
             {"explore -o t -- ./assembly twice_add_under_broken_lock", "assertion"}}) {
        CAPTURE(toolchain, command);
        CHECK(here.unravel(command)["verdict"] == verdict);
        here.check_replay("t", verdict);
    }
    const Json cause = here.unravel("bisect t -o small")["cause"];
    CHECK(cause["first"]["variable"] == cause["second"]["variable"]);
    CHECK(here.unravel("verify -- ./assembly store_buffering")["verdict"] == "ok");
}

TEST_CASE("an exchange in assembly can be reordered") {
    const Workspace here;
    here.build("assembly.c");
    here.must("unravel record -o t -- ./assembly twice_add_with_lock_prefix");
    const std::vector<Json> updates = here.events("t", "rmw");
    REQUIRE(updates.size() == 2);
    CHECK(updates[1]["assembly"] == true);
    CHECK(updates[1]["previous"] == 1);
    const Json moved = here.unravel(fmt::format("reorder t --move {} --before {} -o u", updates[1]["index"].dump(),
                                                updates[0]["index"].dump()))["moved"];
    CHECK(moved["thread"] == updates[1]["thread"]);
    CHECK(moved["previous"] == 0);
}

TEST_CASE("assembly that hooks would break is left alone, as a blind spot") {
    // The loop's branch has a range of 128 bytes.
    const std::string body = GENERATE(as<std::string>(), "1: lock incl (%0); .org 1b + 8, 0x90",
                                      "1: lock incl (%0); .rept 12; addl $0, (%0); .endr; loop 1b");
    const Workspace here;
    here.write("a.c",
               fmt::format("int word;\nint main(void) {{ long count = 1;\n__asm__ volatile(\"{}\" : : \"r\"(&word), "
                           "\"c\"(count) : \"memory\");\nreturn word != 1; }}\n",
                           body));
    CHECK(here.shell("unravel cc a.c -o a && ./a").err.empty());
    const Json result = here.unravel("verify -- ./a");
    CHECK(result["verdict"] == "unfinished");
    CHECK(result["blind_spots"] == Json::array({"an atomic instruction at a.c:3"}));
}

} // namespace
} // namespace unravel::test
