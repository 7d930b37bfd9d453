#include "replay/verify/coverage.hpp"

#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "replay/inspect/value.hpp"
#include "replay/inspect/variable_path.hpp"
#include "replay/search/snapshot_obstacle.hpp"

namespace unravel::replay {

using protocol::Halt;

std::string what_grows(const Searched& searched, Launcher& launcher, const Control& control) {
    if (searched.growth) {
        const auto run = launcher.run_to_trace(
            {.script = searched.growth->script(0), .stop_after_script = true, .accesses = recorder::Accesses::All},
            control);
        const auto store = !run ? std::nullopt : find_before(run->size(), [&](EventIndex index) {
            return run->event(index).address == searched.growing_address && run->site(index).kind != Kind::Read;
        });
        if (store)
            return fmt::format("{} keeps growing, so the states may never close: it reached {} at {}. Give the loop a "
                               "fixed number of rounds",
                               variable_name(*run, *store), value_text(*run, *store), place_of(*run, *store));
    }
    if (searched.restless_thread)
        return fmt::format("the local variables of {} keep changing, as a counter in an endless loop does, so the "
                           "states may never close",
                           thread_label(*searched.restless_thread));
    return "";
}

std::string why_halted(const Searched& searched, const VerifyOptions& options, const Control& control) {
    if (searched.lacks_address_space)
        return recorder::lack_of_address_space;
    if (searched.calls_exec)
        return "the program replaces itself with exec, and unravel cannot follow what runs after that";
    switch (searched.halt) {
    case Halt::States:
        return fmt::format("the search reached its limit of {} (--max-states)", counted(options.max_states, "state"));
    case Halt::Memory:
        return fmt::format("the search reached its limit of {} MiB (--max-memory)", options.max_memory >> 20);
    case Halt::Fibers:
        return fmt::format("the program creates more than {} threads", protocol::max_verified_threads - 1);
    case Halt::SystemCall:
        return searched.system_call == 0
                   ? "the program uses a file descriptor while it has threads, which the search cannot undo"
                   : fmt::format(
                         "the program makes the system call {} while it has threads, which the search cannot undo",
                         system_call_name(searched.system_call));
    case Halt::Stall:
        return "a thread ran for seconds in code that unravel cannot see into";
    case Halt::OpenWorld:
        return "signal handlers, input or other processes can act on the program";
    case Halt::None:
        if (control.stop_reason() != nullptr)
            return control.stop_reason();
        [[fallthrough]];
    default:
        return searched.witness && searched.halt != Halt::Unsupported
                   ? "the search saw a failure that did not repeat in a run of its own"
                   : "the program does something that the search cannot follow";
    }
}

std::vector<std::string> gaps_in_coverage(const Searched& searched, const recorder::BlindSpots& spots,
                                          const trace::Rules& rules) {
    const MemoryModel model = rules.memory_model;
    std::vector<std::string> gaps;
    if (rules.fail_on_race && searched.halt == Halt::Done && !searched.checks_races)
        gaps.emplace_back(
            "the program was built by an unravel that cannot check every state for data races; build it again");
    if (rules.fail_on_race && searched.bounded_races)
        gaps.emplace_back("there were more unordered accesses than the check for data races keeps track of");
    if (searched.took_input)
        gaps.emplace_back(
            "the program reads a clock, a random source or other input, and only one value of each was tried");
    if (searched.bounded_model)
        gaps.emplace_back(model == MemoryModel::Tso
                              ? "a store buffer was bounded, at 8 stores to one variable or 32 in all"
                              : "the history of an atomic was bounded, at 24 stores for each of 64 variables");
    if (spots.has_atomics)
        gaps.emplace_back("threads may synchronise in code that unravel cannot see into");
    return gaps;
}

void add_unseen_code(const Searched& searched, Launcher& launcher, recorder::RawRun& run, Verification& result) {
    const auto place = [&](std::uint64_t pc) {
        run.frames.push_back({0, pc});
        return launcher.places_of(run).back();
    };
    if (searched.unhooked_store_pc != 0) {
        result.blind_spots.push_back("a store with no hook at " + place(searched.unhooked_store_pc));
        result.gaps.push_back(result.blind_spots.back() + " changes shared memory; build the program again");
    }
    if (searched.unseen.pc != 0) {
        result.blind_spots.push_back("an access with no hook at " + place(searched.unseen.pc));
        result.gaps.push_back(fmt::format("{} races with the access at {}; order the two with a lock or an atomic",
                                          result.blind_spots.back(), place(searched.unseen.other_pc)));
    }
    if (searched.tearing.pc != 0 && !result.failure)
        result.gaps.push_back(fmt::format("the copy at {} races with the access at {}, and a real copy can tear",
                                          place(searched.tearing.pc), place(searched.tearing.other_pc)));
    if (searched.unwatched_pc != 0) {
        result.blind_spots.push_back("the code at " + place(searched.unwatched_pc));
        result.gaps.push_back(result.blind_spots.back() + " makes more accesses with no hook than can be followed");
    }
}

std::vector<std::string> assumptions_of(const Searched& searched, const trace::Rules& rules) {
    constexpr std::array memories{"memory is sequentially consistent", "the processor is x86",
                                  "no load sees a store that depends on a later step of its own thread"};
    std::vector<std::string> assumptions{memories.at(static_cast<std::size_t>(rules.memory_model)),
                                         "the arguments, the addresses and the compiled code are these",
                                         "a call of a library is not interrupted"};
    if (!rules.spurious_wakeups)
        assumptions.emplace_back("no wake-up or exchange is spurious");
    if (!rules.fail_on_race)
        assumptions.emplace_back("a data race does no more than the code says");
    if (searched.has_twins)
        assumptions.emplace_back("threads that run the same code on equal data are interchangeable");
    if (!searched.checks_races)
        assumptions.emplace_back("nothing is used after its life, which a program from an older unravel cannot check");
    return assumptions;
}

} // namespace unravel::replay
