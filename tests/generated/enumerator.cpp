// Under sc a state has one memory, and under tso also a store buffer for each thread. Under c11 it has the graph of the
// execution so far, which holds the atomics, and the memory serves for the rest.
//
// A spin loop waits until it can leave, and only its last round is a step. The others change nothing, and can only rule
// out what the thread might see later. A deadlock is then a state with no way on, or from which no run
// ends, or in which threads wait for each other's mutexes.
#include "generated/enumerator.hpp"

#include "generated/execution_graph.hpp"

#include <array>
#include <type_traits>
#include <unordered_map>
#include <utility>

namespace unravel::test::generated {
namespace {

using Role = ExecutionGraph::Role;

constexpr int most_threads = 5;
constexpr int blocks_of_a_thread = 8;
/// No address is used twice, so that a stale pointer always shows.
constexpr int first_block = static_cast<int>(Bank::Block) * bank_size;
constexpr int memory_size = first_block + most_threads * blocks_of_a_thread;
constexpr int freed = -1;
/// A semaphore's word counts its posts. That of a lock or a section counts its readers, or has this for its holder.
constexpr int held_by(int thread) {
    return -1 - thread;
}

/// Threads and the readers of a lock synchronise at addresses that no memory has.
constexpr int life_of(int thread) {
    return memory_size + thread;
}

constexpr int readers_of(int lock) {
    return life_of(most_threads) + lock;
}

enum class Life : std::int16_t { Unborn, Running, Finished };

struct Locals {
    std::uint64_t seen = 0;
    int value = 0;
    int block = 0;
    std::int16_t next = 0;
    std::int16_t allocations = 0;
    Life life = Life::Unborn;
    std::int16_t queue = 0; ///< The condition variable that it waits for, or 0.
};

struct BufferedStore {
    int address;
    int value;
};

struct State {
    std::array<Locals, most_threads> threads{};
    std::array<std::int8_t, memory_size> memory{};
    std::array<std::vector<BufferedStore>, most_threads> buffers;
    ExecutionGraph graph;
    std::string output;
    std::size_t number = 0; ///< No part of the key. Until `reach`, a new state has that of the one before it.

    std::string key() const {
        static_assert(std::has_unique_object_representations_v<Locals>);
        std::string key(reinterpret_cast<const char*>(threads.data()), sizeof(threads));
        key.append(memory.begin(), memory.end());
        for (const auto& buffer : buffers) {
            key += static_cast<char>(buffer.size());
            for (const BufferedStore& store : buffer)
                key += {static_cast<char>(store.address), static_cast<char>(store.value)};
        }
        return key + output + '\n' + graph.key();
    }
};

/// Threads are numbered by their place in the tree of spawns, which no schedule changes.
struct Plan {
    const Code* code = nullptr;
    int argument = 0;
    std::vector<int> children;
};

/// What an instruction stores after it has found this, if anything.
std::optional<int> stored_by(const Instruction& now, const Locals& locals, int found) {
    switch (now.action) {
    case Action::Load:
    case Action::Await:
        return std::nullopt;
    case Action::Add:
        return found + now.operand;
    case Action::CompareExchange:
        return found == locals.value ? std::optional(now.operand) : std::nullopt;
    case Action::Increment:
        return found == locals.value ? std::optional(found + 1) : std::nullopt;
    default:
        if (now.bank == Bank::Pointer)
            return now.operand != 0 ? locals.block : 0;
        return now.operand + (now.adds_value ? locals.value : 0);
    }
}

bool keeps_spinning(const Instruction& now, int found) {
    return (now.action == Action::Await && found == 0) || (now.action == Action::TestAndSet && found != 0);
}

bool can_take(const Instruction& now, int word) {
    return now.bank == Bank::Semaphore ? word > 0 : now.is_shared ? word >= 0 : word == 0;
}

int change_on_taking(const Instruction& now, int thread) {
    return now.bank == Bank::Semaphore ? -1 : now.is_shared ? 1 : held_by(thread);
}

bool is_plain(const Instruction& now) {
    return now.bank == Bank::Data || now.bank == Bank::Block || now.action == Action::Free;
}

bool is_plain_write(const Instruction& now) {
    return now.action == Action::Store || now.action == Action::Free;
}

class Enumerator {
public:
    Enumerator(const Program& program, Model model) : model_(model) { plan_thread(program, 0, 0); }

    std::optional<Behaviour> run(std::size_t most_states) {
        State start;
        start.threads[0].life = Life::Running;
        reach(std::move(start));
        while (!pending_.empty()) {
            const State state = std::move(pending_.back());
            pending_.pop_back();
            if (++expanded_ > most_states || state.graph.is_full())
                return std::nullopt;
            expand(state);
        }
        if (!can_always_end())
            behaviour_.failures.insert(Failure::Deadlock);
        return behaviour_;
    }

private:
    int plan_thread(const Program& program, int routine, int argument) {
        const auto thread = static_cast<int>(plans_.size());
        plans_.push_back({&program.routines.at(routine), argument, {}});
        for (const Instruction& instruction : program.routines[routine]) {
            if (instruction.action == Action::Spawn) {
                const int child = plan_thread(program, instruction.operand, instruction.index);
                plans_[thread].children.push_back(child);
            }
        }
        return thread;
    }

    int thread_count() const { return static_cast<int>(plans_.size()); }

    /// Null unless the thread is running and has one left.
    const Instruction* next_of(const State& state, int thread) const {
        const Locals& locals = state.threads.at(thread);
        const Code& code = *plans_[thread].code;
        return locals.life == Life::Running && locals.next < std::ssize(code) ? &code[locals.next] : nullptr;
    }

    /// For a block, 0 if the pointer is null.
    int address_of(const State& state, int thread, const Instruction& now) const {
        if (now.bank == Bank::Block || now.action == Action::Free)
            return state.threads[thread].block;
        return static_cast<int>(now.bank) * bank_size + (plans_[thread].argument + now.index) % bank_size;
    }

    void run_local_instructions(State& state, int thread) const {
        Locals& locals = state.threads[thread];
        for (const Instruction* now = next_of(state, thread); now != nullptr; now = next_of(state, thread)) {
            const bool jumps = now->action == (locals.value == 0 ? Action::JumpIfZero : Action::JumpUnlessZero);
            if (now->action < Action::Set)
                return;
            if (now->action == Action::Set)
                locals.value = now->operand;
            if (now->action == Action::Note)
                locals.seen = locals.seen * 10 + locals.value;
            locals.next += jumps ? now->operand : 1;
        }
    }

    void reach(State state) {
        for (int thread = 0; thread < thread_count(); ++thread)
            run_local_instructions(state, thread);
        const auto [known, is_new] = numbers_.emplace(state.key(), numbers_.size());
        predecessors_.resize(numbers_.size());
        predecessors_[known->second].push_back(std::exchange(state.number, known->second));
        if (is_new && (model_ != Model::C11 || state.graph.is_consistent()))
            pending_.push_back(std::move(state));
    }

    bool fail(const State& state, Failure failure) {
        behaviour_.failures.insert(failure);
        endings_.push_back(state.number);
        return true;
    }

    bool can_always_end() {
        std::vector<bool> can_end(numbers_.size());
        std::size_t count = 0;
        while (!endings_.empty()) {
            const std::size_t state = endings_.back();
            endings_.pop_back();
            if (can_end[state])
                continue;
            can_end[state] = true;
            ++count;
            endings_.insert(endings_.end(), predecessors_[state].begin(), predecessors_[state].end());
        }
        return count == expanded_;
    }

    bool waits_for_itself(const State& state, int thread) const {
        for (int waiter = thread, hops = 0; hops < thread_count(); ++hops) {
            const Instruction* now = next_of(state, waiter);
            if (now == nullptr || now->action != Action::Lock || now->bank != Bank::Mutex)
                return false;
            // The encoding is its own inverse.
            waiter = held_by(state.memory[address_of(state, waiter, *now)]);
            if (waiter < 0 || waiter == thread)
                return waiter == thread;
        }
        return false;
    }

    void advance(State state, int thread) {
        ++state.threads[thread].next;
        reach(std::move(state));
    }

    void expand(const State& state) {
        bool can_move = false;
        for (int thread = 0; thread < thread_count(); ++thread) {
            can_move = flush(state, thread) || can_move;
            can_move = step(state, thread) || can_move;
            if (waits_for_itself(state, thread))
                behaviour_.failures.insert(Failure::Deadlock);
            for (int other = 0; other < thread; ++other)
                behaviour_.has_race = behaviour_.has_race || stand_before_conflict(state, thread, other);
        }
        if (!can_move)
            behaviour_.failures.insert(Failure::Deadlock);
    }

    bool stand_before_conflict(const State& state, int one, int other) const {
        const Instruction* first = next_of(state, one);
        const Instruction* second = next_of(state, other);
        return first != nullptr && second != nullptr && is_plain(*first) && is_plain(*second) &&
               (is_plain_write(*first) || is_plain_write(*second)) && address_of(state, one, *first) != 0 &&
               address_of(state, one, *first) == address_of(state, other, *second);
    }

    bool flush(const State& state, int thread) {
        if (state.buffers[thread].empty())
            return false;
        State next = state;
        auto& buffer = next.buffers[thread];
        next.memory[buffer.front().address] = static_cast<std::int8_t>(buffer.front().value);
        buffer.erase(buffer.begin());
        reach(std::move(next));
        return true;
    }

    static int value_seen(const State& state, int thread, int address) {
        int value = state.memory.at(address); // NOLINT(bugprone-signed-char-misuse): it holds a number.
        for (const BufferedStore& store : state.buffers[thread])
            value = store.address == address ? store.value : value;
        return value;
    }

    static bool needs_empty_buffer(const Instruction& now) {
        if (now.action == Action::Store || now.action == Action::Fence)
            return now.order == MemoryOrder::SeqCst && !is_plain(now);
        return now.action != Action::Load && now.action != Action::Await && now.action != Action::Allocate &&
               now.action != Action::Free && now.action != Action::AssertNot && now.bank != Bank::Section;
    }

    void write(State& state, int thread, const Instruction& now, int address, int value) const {
        if (model_ == Model::Tso && !needs_empty_buffer(now))
            state.buffers[thread].push_back({address, value});
        else
            state.memory.at(address) = static_cast<std::int8_t>(value);
    }

    void record(State& state, int thread, int address, ExecutionGraph::Event event) const {
        event.thread = static_cast<std::uint8_t>(thread);
        event.address = static_cast<std::uint8_t>(address);
        if (model_ == Model::C11)
            state.graph.add(event);
    }

    void acquire(State& state, int thread, int address) const { record(state, thread, address, {.reads = true}); }
    void release(State& state, int thread, int address) const { record(state, thread, address, {.writes = true}); }

    /// Returns whether the thread is sure to go on. One that can leave a spin loop only on an old value is not.
    bool step(const State& state, int thread) {
        const Instruction* now = next_of(state, thread);
        if (state.threads[thread].life != Life::Running ||
            ((now == nullptr || needs_empty_buffer(*now)) && !state.buffers[thread].empty()))
            return false;
        if (now != nullptr && now->action == Action::Wake && state.threads[thread].queue != 0)
            return false;
        if (now == nullptr)
            finish(state, thread);
        else if (is_plain(*now))
            return access_plainly(state, thread, *now);
        else if (now->action < Action::Fence)
            return access_atomically(state, thread, *now);
        else if (now->action >= Action::Lock && now->action <= Action::Unlock)
            return use_lock(state, thread, *now);
        else if (now->bank == Bank::Section)
            return use_section(state, thread, *now);
        else if (now->action >= Action::Enqueue && now->action <= Action::Broadcast)
            use_condition(state, thread, *now);
        else
            return do_other(state, thread, *now);
        return true;
    }

    void finish(State state, int thread) {
        if (thread == 0) {
            behaviour_.outcomes.insert(state.output);
            endings_.push_back(state.number);
            return;
        }
        state.threads[thread].life = Life::Finished;
        release(state, thread, life_of(thread));
        reach(std::move(state));
    }

    bool access_plainly(State state, int thread, const Instruction& now) {
        Locals& locals = state.threads[thread];
        if (const int address = address_of(state, thread, now); address != 0) {
            const int found = value_seen(state, thread, address);
            if (found == freed)
                return fail(state, Failure::UseAfterFree);
            record(state, thread, address, {.role = Role::Plain, .writes = is_plain_write(now)});
            behaviour_.has_race = behaviour_.has_race || (model_ == Model::C11 && state.graph.ends_in_race());
            if (keeps_spinning(now, found))
                return false;
            if (now.action == Action::Free) {
                state.memory[address] = freed;
                locals.block = 0;
            } else if (now.action == Action::Store) {
                write(state, thread, now, address, *stored_by(now, locals, found));
            } else {
                locals.value = found;
            }
        }
        advance(std::move(state), thread);
        return true;
    }

    bool access_atomically(const State& state, int thread, const Instruction& now) {
        const int address = address_of(state, thread, now);
        const std::vector<int> history =
            model_ == Model::C11 ? state.graph.history_of(address) : std::vector{value_seen(state, thread, address)};
        for (std::size_t place = 0; place < history.size(); ++place) {
            const int found = history[place];
            if (keeps_spinning(now, found))
                continue;
            State next = state;
            Locals& locals = next.threads[thread];
            const std::optional<int> stored = stored_by(now, locals, found);
            const bool has_failed = !stored && now.action > Action::Await;
            record(next, thread, address,
                   {.role = Role::Atomic,
                    .reads = now.action != Action::Store,
                    .writes = stored.has_value(),
                    .order = has_failed ? now.failure_order : now.order,
                    .place = static_cast<std::uint8_t>(place),
                    .value = stored.value_or(0)});
            if (stored && model_ != Model::C11)
                write(next, thread, now, address, *stored);
            if (now.action != Action::Store)
                (now.bank == Bank::Pointer ? locals.block : locals.value) = found;
            locals.next += has_failed && now.action == Action::Increment ? 0 : 1;
            reach(std::move(next));
        }
        return !keeps_spinning(now, history.back());
    }

    bool use_lock(State state, int thread, const Instruction& now) {
        const int address = address_of(state, thread, now);
        std::int8_t& word = state.memory[address];
        const int change = change_on_taking(now, thread);
        const bool is_free = can_take(now, word);
        if (now.action == Action::Unlock) {
            word -= change;
            release(state, thread, now.is_shared ? readers_of(address) : address);
        } else if (is_free) {
            word += change;
            acquire(state, thread, address);
            if (now.bank == Bank::Rwlock && !now.is_shared)
                acquire(state, thread, readers_of(address));
        } else if (now.action == Action::Lock) {
            return false;
        }
        if (now.action == Action::TryLock)
            state.threads[thread].value = is_free ? 1 : 0;
        advance(std::move(state), thread);
        return true;
    }

    bool use_section(State state, int thread, const Instruction& now) {
        std::int8_t& word = state.memory[address_of(state, thread, now)];
        if (now.action == Action::Enter && !can_take(now, word))
            return fail(state, Failure::Clash);
        if (now.action != Action::Request)
            word += (now.action == Action::Enter ? 1 : -1) * change_on_taking(now, thread);
        advance(std::move(state), thread);
        return true;
    }

    void use_condition(State state, int thread, const Instruction& now) {
        const int address = address_of(state, thread, now);
        record(state, thread, address,
               {.reads = now.action == Action::Wake || now.action == Action::Broadcast,
                .writes = now.action != Action::Wake});
        if (now.action == Action::Enqueue)
            state.threads[thread].queue = static_cast<std::int16_t>(address);
        bool has_signalled = false;
        for (int waiter = 0; waiter < thread_count() && now.action >= Action::Signal; ++waiter) {
            if (state.threads[waiter].queue != address)
                continue;
            if (now.action == Action::Broadcast) {
                state.threads[waiter].queue = 0;
            } else {
                State next = state;
                next.threads[waiter].queue = 0;
                advance(std::move(next), thread);
                has_signalled = true;
            }
        }
        if (!has_signalled)
            advance(std::move(state), thread);
    }

    bool do_other(State state, int thread, const Instruction& now) {
        Locals& locals = state.threads[thread];
        if (now.action == Action::Fence) {
            record(state, thread, 0, {.role = Role::Fence, .order = now.order});
        } else if (now.action == Action::Allocate) {
            locals.block = first_block + thread * blocks_of_a_thread + locals.allocations++;
        } else if (now.action == Action::Spawn) {
            const int child = plans_[thread].children[now.handle];
            state.threads[child].life = Life::Running;
            release(state, thread, life_of(child));
            acquire(state, child, life_of(child));
        } else if (now.action == Action::Join) {
            const int child = plans_[thread].children[now.handle];
            if (state.threads[child].life != Life::Finished)
                return false;
            locals.seen = now.operand != 0 ? locals.seen * now.operand + state.threads[child].seen : locals.seen;
            acquire(state, thread, life_of(child));
        } else if (now.action == Action::Print) {
            state.output += static_cast<char>('a' + now.operand) + std::to_string(locals.seen) + " ";
            record(state, thread, 0, {.role = Role::Output, .reads = true, .writes = true});
        } else if (locals.value == now.operand) {
            return fail(state, Failure::Assertion);
        }
        advance(std::move(state), thread);
        return true;
    }

    Model model_;
    std::vector<Plan> plans_;
    std::unordered_map<std::string, std::size_t> numbers_;
    std::vector<std::vector<std::size_t>> predecessors_;
    std::vector<std::size_t> endings_; ///< The states in which a run can end or fail.
    std::vector<State> pending_;
    std::size_t expanded_ = 0;
    Behaviour behaviour_;
};

} // namespace

std::optional<Behaviour> enumerate(const Program& program, Model model, std::size_t most_states) {
    return Enumerator(program, model).run(most_states);
}

} // namespace unravel::test::generated
