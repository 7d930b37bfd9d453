#pragma once

#include "proto/trace.hpp"

#include <algorithm>
#include <random>

namespace unravel::test {

/// Builds a valid trace by hand, for the code that needs no program.
class Sketch {
public:
    explicit Sketch(std::size_t threads) {
        trace.program.arguments = {"sketch"};
        trace.outcome.verdict = trace::Verdict::Ok;
        trace.threads.resize(threads);
        for (std::uint32_t thread = 1; thread < threads; ++thread)
            trace.threads[thread].ordinal = thread - 1;
    }

    trace::EventIndex add(trace::ThreadId thread, const trace::Site& site, std::uint64_t address = 0,
                          std::uint64_t value = 0) {
        const auto known = std::ranges::find(trace.sites, site);
        const auto id = static_cast<trace::SiteId>(known - trace.sites.begin());
        if (known == trace.sites.end())
            trace.sites.push_back(site);
        trace.events.add(
            {.step = ++trace.threads[thread].steps, .address = address, .value = value, .thread = thread, .site = id});
        return trace.outcome.events++;
    }

    trace::EventIndex add(trace::ThreadId thread, trace::Kind kind, std::uint64_t address = 0,
                          std::uint64_t value = 0) {
        return add(thread, {.kind = kind, .size = address != 0 ? 4U : 0U}, address, value);
    }

    trace::Trace trace;
};

/// Seeded random numbers that are the same with every standard library.
class Dice {
public:
    explicit Dice(std::uint64_t seed) : engine_(seed) {}

    std::uint64_t any() { return engine_(); }
    std::uint32_t below(std::size_t bound) { return static_cast<std::uint32_t>(engine_() % bound); }
    bool one_in(std::size_t odds) { return below(odds) == 0; }

private:
    std::mt19937_64 engine_;
};

} // namespace unravel::test
