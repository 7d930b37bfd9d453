#include "replay/inspect/fit.hpp"
#include "support/catch.hpp"
#include "support/sketch.hpp"

namespace unravel::test {
namespace {

TEST_CASE("a long name loses its middle, and never half a character") {
    CHECK(replay::shortened("Table<int, long>::find", 22) == "Table<int, long>::find");
    CHECK(replay::shortened("Table<int, long>::find", 15) == "Table<...::find");
    CHECK(replay::shortened("ääääääääöööööööö", 9) == "äää...ööö");
    CHECK(replay::truncated("ääääääääöööööööö", 6) == "äää...");
}

TEST_CASE("wrapped lines fit, and keep every word that fits a line") {
    Dice dice(1);
    for (int round = 0; round < 500; ++round) {
        const std::size_t width = 20 + dice.below(40);
        std::string line(dice.below(6), ' ');
        std::string letters;
        for (std::uint32_t words = dice.below(30); words > 0; --words) {
            const std::string word =
                std::string(1 + dice.below(10), static_cast<char>('a' + dice.below(26))) + (dice.one_in(4) ? "," : "");
            line += word + " ";
            letters += word;
        }
        std::string kept;
        for (const std::string& part : replay::wrapped(line, width)) {
            REQUIRE(part.size() <= width);
            kept += part;
        }
        std::erase(kept, ' ');
        REQUIRE(kept == letters);
    }
}

} // namespace
} // namespace unravel::test
