// The table of common instructions, against the full decoder.
#include "recorder/runtime/processor/data_moves.hpp"
#include "recorder/runtime/processor/decoder.hpp"
#include "recorder/runtime/processor/x86_64/common_instructions.hpp"
#include "support/catch.hpp"

#include <random>

namespace unravel::test {
namespace {

TEST_CASE("a common instruction has the length that the decoder gives it, and is not atomic") {
    using namespace runtime::processor;
    std::mt19937 random(1);
    int common = 0;
    for (int trial = 0; trial < 40'000; ++trial) {
        std::string code = std::array{"", "\x48", "\x0f", "\x45\x0f"}[trial % 4];
        while (code.size() < 15)
            code += static_cast<char>(random());
        if (const std::size_t length = length_if_common(code); length != 0) {
            ++common;
            CAPTURE(trial);
            // Too little is left of the code for the table to be used again.
            code.resize(length);
            const std::vector<DataMove> moves = find_data_moves(code, 0);
            REQUIRE(moves.size() == 1);
            REQUIRE(moves.front().end == length);
            REQUIRE(find_atomic_updates(code, 1).empty());
        }
    }
    CHECK(common > 5000);
}

} // namespace
} // namespace unravel::test
