#include "support/naive_models.hpp"

#include <algorithm>
#include <array>
#include <bitset>
#include <deque>
#include <numeric>
#include <tuple>

namespace unravel::test {
namespace {

struct Instruction {
    char what;
    int variable;
    char order;
    int digit;
};

Instruction decode(const std::string& program, std::size_t index) {
    return {program[4 * index], program[4 * index + 1] - 'x', program[4 * index + 2], program[4 * index + 3] - '0'};
}

std::string outcome_text(const std::vector<std::string>& seen, const std::array<int, 3>& memory) {
    return std::accumulate(seen.begin(), seen.end(), std::string()) + "| " + std::to_string(memory[0]) + " " +
           std::to_string(memory[1]) + " " + std::to_string(memory[2]);
}

struct Machine {
    std::array<int, 3> memory{};
    bool is_locked = false;
    std::vector<std::size_t> next;
    std::vector<std::vector<std::pair<int, int>>> buffers;
    std::vector<std::string> seen;

    bool operator<(const Machine& other) const {
        return std::tie(memory, is_locked, next, buffers, seen) <
               std::tie(other.memory, other.is_locked, other.next, other.buffers, other.seen);
    }

    /// Returns false if the thread has to wait.
    bool step(std::size_t thread, const Instruction& now, bool has_buffers) {
        auto& buffer = buffers[thread];
        int value = memory[now.variable];
        for (const auto& [variable, buffered] : buffer)
            value = variable == now.variable ? buffered : value;
        const bool drains = now.what != 'L' && ((now.what != 'S' && now.what != 'F') || now.order == 's');
        if ((drains && !buffer.empty()) || (now.what == 'M' && is_locked))
            return false;
        ++next[thread];
        if (now.what == 'L' || now.what == 'A' || now.what == 'C')
            seen[thread] += std::to_string(value) + " ";
        if (now.what == 'S' && has_buffers && !drains)
            buffer.emplace_back(now.variable, now.digit);
        else if (now.what == 'S' || (now.what == 'C' && value == 0))
            memory[now.variable] = now.digit;
        else if (now.what == 'A')
            memory[now.variable] += now.digit;
        else if (now.what == 'M' || now.what == 'U')
            is_locked = now.what == 'M';
        return true;
    }
};

constexpr std::size_t most_events = 16;
using EventSet = std::bitset<most_events>;

struct Relation {
    std::array<EventSet, most_events> after{};

    static Relation on(const EventSet& events) {
        Relation identity;
        for (std::size_t event = 0; event < most_events; ++event)
            identity.after[event][event] = events[event];
        return identity;
    }
    Relation operator|(Relation other) const {
        for (std::size_t event = 0; event < most_events; ++event)
            other.after[event] |= after[event];
        return other;
    }
    /// Composition.
    Relation operator*(const Relation& other) const {
        Relation both;
        for (std::size_t from = 0; from < most_events; ++from)
            for (std::size_t via = 0; via < most_events && after[from].any(); ++via)
                if (after[from][via])
                    both.after[from] |= other.after[via];
        return both;
    }
    Relation optional() const { return *this | on(EventSet().set()); }
    Relation closure() const {
        Relation closed = *this;
        for (std::size_t via = 0; via < most_events; ++via)
            for (EventSet& reached : closed.after)
                if (reached[via])
                    reached |= closed.after[via];
        return closed;
    }
    bool is_irreflexive() const {
        for (std::size_t event = 0; event < most_events; ++event)
            if (after[event][event])
                return false;
        return true;
    }
};

/// The names are those of Lahav and others, "Repairing sequential consistency in C/C++11", PLDI 2017.
class Executions {
public:
    /// The bits of `swaps` say which compare-exchanges succeed.
    Executions(const Litmus& program, unsigned swaps, std::set<std::string>& outcomes)
        : threads_(program.size()), outcomes_(outcomes) {
        for (int variable = 0; variable < 3; ++variable)
            add({'S', variable, 'r', 0}, threads_, true);
        for (std::size_t thread = 0; thread < threads_; ++thread) {
            for (std::size_t index = 0; index < program[thread].size() / 4; ++index) {
                const Instruction instruction = decode(program[thread], index);
                add(instruction, thread,
                    instruction.what == 'S' || instruction.what == 'A' ||
                        (instruction.what == 'C' && (swaps & 1) != 0));
                swaps >>= instruction.what == 'C' ? 1 : 0;
            }
        }
    }

    void choose_orders(std::size_t variable) {
        if (variable == orders_.size()) {
            choose_sources(0);
            return;
        }
        do
            choose_orders(variable + 1);
        while (std::next_permutation(orders_[variable].begin() + 1, orders_[variable].end()));
    }

private:
    struct Event : Instruction {
        std::size_t thread;
        std::size_t source = 0;
    };

    void add(const Instruction& instruction, std::size_t thread, bool writes) {
        const std::size_t event = events_.size();
        for (std::size_t earlier = 0; earlier < event; ++earlier)
            sb_.after[earlier][event] = events_[earlier].thread == thread;
        events_.push_back({instruction, thread});
        const char order = instruction.order;
        writes_[event] = writes;
        fences_[event] = instruction.what == 'F';
        reads_[event] = instruction.what != 'S' && instruction.what != 'F';
        acquires_[event] = (reads_[event] || fences_[event]) && order != 'r' && order != 'l';
        releases_[event] = (writes || fences_[event]) && order != 'r' && order != 'a';
        sc_[event] = order == 's';
        if (writes)
            orders_[instruction.variable].push_back(event);
    }

    void choose_sources(std::size_t event) {
        if (event == events_.size()) {
            judge();
            return;
        }
        const std::vector<std::size_t>& order = orders_[events_[event].variable];
        for (std::size_t place = 0; place < (reads_[event] ? order.size() : 1); ++place) {
            events_[event].source = order[place];
            // A read-modify-write reads the store just before its own.
            if (!reads_[event] || !writes_[event] || (place + 1 < order.size() && order[place + 1] == event))
                choose_sources(event + 1);
        }
    }

    int value_left_by(std::size_t event) const {
        return events_[event].digit + (events_[event].what == 'A' ? value_left_by(events_[event].source) : 0);
    }

    bool is_consistent() const {
        Relation rf;
        Relation mo;
        Relation rb;
        for (const auto& order : orders_)
            for (std::size_t later = 1; later < order.size(); ++later)
                for (std::size_t earlier = 0; earlier < later; ++earlier)
                    mo.after[order[earlier]][order[later]] = true;
        for (std::size_t event = 0; event < events_.size(); ++event) {
            rf.after[events_[event].source][event] = reads_[event];
            if (reads_[event])
                (rb.after[event] = mo.after[events_[event].source]).reset(event);
        }
        const Relation eco = (rf | mo | rb).closure();
        if (!(sb_ | rf).closure().is_irreflexive() || !(sb_ * eco).is_irreflexive())
            return false;
        const Relation fence = Relation::on(fences_);
        // In C++20 only read-modify-writes continue a release sequence.
        const Relation sw = Relation::on(releases_) * (fence * sb_).optional() *
                            (rf * Relation::on(reads_ & writes_)).closure().optional() * rf * (sb_ * fence).optional() *
                            Relation::on(acquires_);
        const Relation hb = (sb_ | sw).closure();
        if (!(hb * eco.optional()).is_irreflexive())
            return false;
        // C++20 orders what is coherence-ordered, and what strongly happens before with no regard to location.
        const Relation sc_fence = Relation::on(sc_ & fences_);
        const Relation scb = sb_ | sb_ * hb * sb_ | eco;
        const Relation psc =
            (Relation::on(sc_) | sc_fence * hb) * scb * (Relation::on(sc_) | hb * sc_fence) | sc_fence * hb * sc_fence;
        return psc.closure().is_irreflexive();
    }

    void judge() {
        std::vector<std::string> seen(threads_);
        for (std::size_t event = 0; event < events_.size(); ++event) {
            if (!reads_[event])
                continue;
            const int value = value_left_by(events_[event].source);
            if (events_[event].what == 'C' && (value == 0) != writes_[event])
                return;
            seen[events_[event].thread] += std::to_string(value) + " ";
        }
        const std::string text = outcome_text(seen, {value_left_by(orders_[0].back()), value_left_by(orders_[1].back()),
                                                     value_left_by(orders_[2].back())});
        if (!outcomes_.contains(text) && is_consistent())
            outcomes_.insert(text);
    }

    std::size_t threads_;
    std::set<std::string>& outcomes_;
    std::vector<Event> events_;
    std::array<std::vector<std::size_t>, 3> orders_; ///< Each variable's stores, the initial one first.
    Relation sb_;
    EventSet reads_;
    EventSet writes_;
    EventSet fences_;
    EventSet acquires_;
    EventSet releases_;
    EventSet sc_;
};

} // namespace

std::set<std::string> interleaved_outcomes(const Litmus& program, bool buffers) {
    Machine start;
    start.next.resize(program.size());
    start.buffers.resize(program.size());
    start.seen.resize(program.size());
    std::set<std::string> outcomes;
    std::set<Machine> seen;
    for (std::deque<Machine> queue{start}; !queue.empty(); queue.pop_front()) {
        const Machine& now = queue.front();
        if (!seen.insert(now).second)
            continue;
        bool has_ended = true;
        for (std::size_t thread = 0; thread < program.size(); ++thread) {
            const bool has_more = now.next[thread] < program[thread].size() / 4;
            has_ended = has_ended && !has_more && now.buffers[thread].empty();
            if (Machine next = now; has_more && next.step(thread, decode(program[thread], now.next[thread]), buffers))
                queue.push_back(std::move(next));
            if (Machine next = now; !now.buffers[thread].empty()) {
                next.memory[now.buffers[thread].front().first] = now.buffers[thread].front().second;
                next.buffers[thread].erase(next.buffers[thread].begin());
                queue.push_back(std::move(next));
            }
        }
        if (has_ended)
            outcomes.insert(outcome_text(now.seen, now.memory));
    }
    return outcomes;
}

std::set<std::string> axiomatic_outcomes(const Litmus& program) {
    std::ptrdiff_t exchanges = 0;
    for (const std::string& thread : program)
        exchanges += std::ranges::count(thread, 'C');
    std::set<std::string> outcomes;
    for (unsigned swaps = 0; swaps < 1U << exchanges; ++swaps)
        Executions(program, swaps, outcomes).choose_orders(0);
    return outcomes;
}

} // namespace unravel::test
