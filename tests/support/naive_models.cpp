#include "support/naive_models.hpp"

#include "support/c11_axioms.hpp"

#include <algorithm>
#include <array>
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
            if (events_[earlier].thread == thread)
                program_.sb.add(earlier, event);
        events_.push_back({instruction, thread});
        const char order = instruction.order;
        const bool is_fence = instruction.what == 'F';
        program_.writes |= writes ? only(event) : 0;
        program_.fences |= is_fence ? only(event) : 0;
        program_.reads |= instruction.what != 'S' && !is_fence ? only(event) : 0;
        program_.acquires |= instruction.what != 'S' && order != 'r' && order != 'l' ? only(event) : 0;
        program_.releases |= (writes || is_fence) && order != 'r' && order != 'a' ? only(event) : 0;
        program_.sc |= order == 's' ? only(event) : 0;
        if (writes)
            orders_[instruction.variable].push_back(event);
    }

    bool is_read(std::size_t event) const { return (program_.reads & only(event)) != 0; }
    bool is_write(std::size_t event) const { return (program_.writes & only(event)) != 0; }

    void choose_sources(std::size_t event) {
        if (event == events_.size()) {
            judge();
            return;
        }
        const std::vector<std::size_t>& order = orders_[events_[event].variable];
        for (std::size_t place = 0; place < (is_read(event) ? order.size() : 1); ++place) {
            events_[event].source = order[place];
            // A read-modify-write reads the store just before its own.
            if (!is_read(event) || !is_write(event) || (place + 1 < order.size() && order[place + 1] == event))
                choose_sources(event + 1);
        }
    }

    int value_left_by(std::size_t event) const {
        return events_[event].digit + (events_[event].what == 'A' ? value_left_by(events_[event].source) : 0);
    }

    bool is_consistent() const {
        Execution execution = program_;
        for (const auto& order : orders_)
            for (std::size_t later = 1; later < order.size(); ++later)
                for (std::size_t earlier = 0; earlier < later; ++earlier)
                    execution.mo.add(order[earlier], order[later]);
        for (std::size_t event = 0; event < events_.size(); ++event)
            if (is_read(event))
                execution.rf.add(events_[event].source, event);
        return execution.is_consistent();
    }

    void judge() {
        std::vector<std::string> seen(threads_);
        for (std::size_t event = 0; event < events_.size(); ++event) {
            if (!is_read(event))
                continue;
            const int value = value_left_by(events_[event].source);
            if (events_[event].what == 'C' && (value == 0) != is_write(event))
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
    Execution program_;                              ///< All but rf and mo.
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
