// The launcher's structures, against naive models.
#include "recorder/launcher/log_merger.hpp"
#include "recorder/launcher/ownership.hpp"
#include "support/catch.hpp"
#include "support/sketch.hpp"

#include <map>
#include <set>
#include <sys/mman.h>

namespace unravel::test {
namespace {

TEST_CASE("ownership agrees with a set of threads for each byte") {
    Dice dice(GENERATE(range(0, 20)));
    recorder::Ownership ownership;
    std::map<std::uint64_t, std::set<std::uint32_t>> users;
    const auto is_shared = [&](std::uint64_t address, std::uint32_t size) {
        return std::any_of(users.lower_bound(address), users.lower_bound(address + size),
                           [](const auto& entry) { return entry.second.size() > 1; });
    };
    const auto some_address = [&] { return (std::uint64_t{dice.below(3)} << 34) + dice.below(6000); };
    const auto some_size = [&] { return 1 + dice.below(dice.one_in(40) ? 2500 : 8); };

    int disagreements = 0;
    for (int round = 0; round < 400; ++round) {
        const std::uint64_t address = some_address();
        const std::uint32_t size = some_size();
        const std::uint32_t thread = dice.one_in(5) ? dice.below(3) : 0;
        for (std::uint64_t byte = address; byte < address + size; ++byte)
            users[byte].insert(thread);
        disagreements += ownership.touch(address, size, thread) != is_shared(address, size);

        const std::uint64_t asked = some_address();
        const std::uint32_t asked_size = some_size();
        disagreements += ownership.is_shared(asked, asked_size) != is_shared(asked, asked_size);
    }
    CHECK(disagreements == 0);
}

struct Collector final : recorder::GroupSink {
    bool consume(recorder::RecordGroup group, std::uint32_t /*slot*/) override {
        order.push_back(group.front().value);
        return true;
    }
    void expect(std::uint64_t /*address*/) override {}
    std::vector<std::uint64_t> order;
};

TEST_CASE("merged logs keep the real order within each thread and each stripe") {
    constexpr std::uint32_t threads = 4;
    constexpr std::uint32_t stripes = 5;
    constexpr std::uint64_t groups = 2000;
    Dice dice(GENERATE(range(0, 10)));
    void* memory = ::mmap(nullptr, sizeof(protocol::Channel), PROT_READ | PROT_WRITE,
                          MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    auto& channel = *static_cast<protocol::Channel*>(memory);
    channel.slots_used = threads;
    Collector collector;
    recorder::LogMerger merger(channel, collector);

    // A chain is a thread or a stripe.
    std::vector<std::vector<std::uint64_t>> chains(threads + stripes);
    std::array<std::uint64_t, threads> written{};
    for (std::uint64_t group = 0; group < groups; ++group) {
        const std::uint32_t thread = dice.below(threads);
        protocol::Ring& ring = channel.rings[thread];
        chains[thread].push_back(group);
        ring.at(written[thread]++) = {.value = group};
        for (std::uint32_t stripe = 0; stripe < stripes; ++stripe) {
            std::vector<std::uint64_t>& chain = chains[threads + stripe];
            if (!dice.one_in(4))
                continue;
            ring.at(written[thread]++) = {.stripe = stripe, .ticket = static_cast<std::uint32_t>(chain.size())};
            chain.push_back(group);
        }
        ring.at(written[thread] - 1).ends_group = true;
        // The launcher sees the rings at different times.
        if (dice.one_in(5))
            ring.published = written[thread];
        if (dice.one_in(20))
            merger.drain();
    }
    for (std::uint32_t thread = 0; thread < threads; ++thread)
        channel.rings[thread].published = written[thread];
    merger.finish();
    ::munmap(memory, sizeof(protocol::Channel));

    REQUIRE(collector.order.size() == groups);
    std::vector<std::size_t> positions(groups);
    for (std::size_t position = 0; position < groups; ++position)
        positions[collector.order[position]] = position;
    for (const std::vector<std::uint64_t>& chain : chains)
        CHECK(std::ranges::is_sorted(chain, {}, [&](std::uint64_t group) { return positions[group]; }));
}

} // namespace
} // namespace unravel::test
