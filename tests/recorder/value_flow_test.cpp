// The distances that the analysis finds between two places must be those that running the code gives.
#include "recorder/launcher/kept_events.hpp"
#include "recorder/symbols/value_flow.hpp"
#include "support/catch.hpp"
#include "support/sketch.hpp"

namespace unravel::test {
namespace {

using recorder::DataMove;
using recorder::Place;

std::vector<Place> flow_places() {
    const int frame = runtime::processor::convention.frame_pointer;
    return {{0}, {1}, {2}, {3}, {frame, -8}, {frame, -16}};
}

/// Each instruction takes one byte, from address 1.
std::vector<DataMove> random_code(Dice& dice) {
    const std::vector<Place> places = flow_places();
    std::vector<DataMove> code(4 + dice.below(24));
    for (std::size_t index = 0; index < code.size(); ++index) {
        DataMove& move = code[index] = {index + 1, index + 2};
        if (dice.one_in(5)) {
            move.flow = dice.one_in(4) ? DataMove::Flow::Jump : DataMove::Flow::Branch;
            move.destination = 1 + dice.below(code.size());
        } else if (dice.one_in(6)) {
            move.spoiled_registers = 1U << dice.below(4);
        } else {
            move.target = places[dice.below(places.size())];
            move.terms[0] = {places[dice.below(places.size())], 1};
            move.terms[1] = {places[dice.below(places.size())], dice.one_in(3) ? 8 : 0};
            move.constant = std::int64_t{8} * dice.below(3);
        }
    }
    return code;
}

TEST_CASE("every distance that value flow finds holds on every path") {
    Dice dice(1);
    int distances = 0;
    for (int round = 0; round < 400; ++round) {
        const std::vector<DataMove> code = random_code(dice);
        const recorder::ValueFlow flow(code, 1, [](const recorder::Call&) { return true; });
        std::map<Place, std::uint64_t> values;
        for (const Place& place : flow_places())
            values[place] = dice.any();
        for (std::uint64_t address = 1, steps = 0; address <= code.size() && steps < 60; ++steps) {
            for (const auto& [from, pointer] : values) {
                for (const auto& [to, target] : values) {
                    const auto first = flow.value_at(address, from);
                    const auto second = flow.value_at(address, to);
                    const auto distance =
                        first && second && from != to ? distance_between(*first, *second) : std::nullopt;
                    // Sums wrap around, which keeps only a stride that is a power of two.
                    if (!distance || (distance->stride & (distance->stride - 1)) != 0)
                        continue;
                    const std::uint64_t rest = target - pointer - static_cast<std::uint64_t>(distance->offset);
                    CAPTURE(round, address);
                    REQUIRE((distance->stride == 0 ? rest : rest % distance->stride) == 0);
                    ++distances;
                }
            }
            const DataMove& move = code[address - 1];
            auto sum = static_cast<std::uint64_t>(move.constant);
            for (const DataMove::Term& term : move.terms)
                sum += values[term.source] * static_cast<std::uint64_t>(term.factor);
            if (move.target)
                values[*move.target] = sum;
            if (move.spoiled_registers != 0)
                values[{std::countr_zero(move.spoiled_registers)}] = dice.any();
            const bool jumps =
                move.flow == DataMove::Flow::Jump || (move.flow == DataMove::Flow::Branch && dice.one_in(2));
            address = jumps ? move.destination : move.end;
        }
    }
    CHECK(distances > 10'000);
}

TEST_CASE("kept events are counted as a list of them would be") {
    Dice dice(2);
    recorder::KeptEvents kept;
    std::vector<std::uint64_t> counts{0};
    for (int stretch = 0; stretch < 200; ++stretch) {
        const bool is_kept = dice.one_in(2);
        const std::uint32_t length = dice.below(150);
        kept.add(is_kept, length);
        for (std::uint32_t event = 0; event < length; ++event)
            counts.push_back(counts.back() + (is_kept ? 1 : 0));
    }
    for (std::size_t position = 0; position < counts.size(); ++position)
        REQUIRE(kept.kept_before(position) == counts[position]);
    CHECK(kept.kept_before(UINT64_MAX) == UINT64_MAX);
}

} // namespace
} // namespace unravel::test
