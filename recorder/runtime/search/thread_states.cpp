#include "recorder/runtime/search/thread_states.hpp"

#include "recorder/runtime/backends/fibers.hpp"
#include "recorder/runtime/search/interner.hpp"
#include "recorder/runtime/search/reach.hpp"
#include "recorder/runtime/system/session.hpp"

#include <utility>

namespace unravel::runtime {
namespace {

constexpr std::uint32_t unknown = UINT32_MAX;

constinit Interner states;
constinit ByteWriter writer;
std::uint32_t* outlines = nullptr;
std::array<std::uint32_t, protocol::max_verified_threads> current;

/// All of a pending operation, one member at a time, since it has padding.
void put_operation(const Thread& thread) {
    const Operation& next = thread.operation;
    writer.put(next.kind, next.order, next.pc, next.address, next.size, next.value, next.detail, next.source,
               next.deadline, next.apply, next.argument, next.cancellable, next.blocking, next.shared, next.buffered);
    if (next.is_atomic_call)
        writer.put(thread.atomic.operand, thread.atomic.expected, thread.atomic.change);
}

} // namespace

void start_thread_states() {
    states.clear();
    outlines = reserve_array<std::uint32_t>(std::size_t{1} << 30);
    current.fill(unknown);
}

std::uint32_t save_thread(const Thread& thread, bool only_stack) {
    std::uint32_t& id = current[thread.slot];
    const Life life = thread.life.load(std::memory_order_relaxed);
    if (only_stack) {
        ByteReader reader(states.at(id).subspan(sizeof(life)));
        if (life != Life::Running || has_program_stack(thread, reader))
            return id;
    }
    writer.clear();
    writer.put(life);
    if (life == Life::Running) {
        save_program_stack(thread, writer);
        writer.put(static_cast<const ThreadState&>(thread), thread.queued_on.load(std::memory_order_relaxed));
        writer.put_span(thread.stores.entries());
        writer.put_span(thread.stores.bytes());
        put_operation(thread);
    } else {
        writer.put(life == Life::Finished ? thread.result : nullptr, thread.detached);
    }
    const auto [found, is_new] = states.intern(writer.bytes());
    if (is_new)
        outlines[found] = life != Life::Running ? found : thread.detached ? UINT32_MAX : UINT32_MAX - 1;
    if (is_new && life == Life::Running) {
        note_addresses_in(writer.bytes(), thread.slot);
        // What follows the key is enough to go on from, and any thread with that key would go on in the same way.
        writer.clear();
        writer.put(thread.operation, thread.atomic, thread.shown_id);
        save_runtime_stack(thread, writer);
        writer.put(writer.bytes().size());
        states.attach(writer.bytes());
        ++session.channel->search.local_states[thread.slot];
    }
    return id = found;
}

void load_thread(Thread& thread, std::uint32_t id) {
    if (std::exchange(current[thread.slot], id) == id)
        return;
    const Bytes bytes = states.at(id);
    ByteReader reader(bytes);
    Life life = Life::Unused;
    Address queue = 0;
    reader.take(life);
    thread.life.store(life, std::memory_order_relaxed);
    if (life == Life::Running) {
        load_program_stack(thread, reader);
        reader.take(static_cast<ThreadState&>(thread), queue);
        const auto entries = reader.take_span<StoreBuffer::Entry>();
        thread.stores.restore(entries, reader.take_span<char>());

        std::size_t attached = 0;
        ByteReader(bytes.last(sizeof(attached))).take(attached);
        ByteReader rest(bytes.last(attached + sizeof(attached)));
        rest.take(thread.operation, thread.atomic, thread.shown_id);
        load_runtime_stack(thread, rest);
        thread.outputs = 0;
    } else {
        static_cast<ThreadState&>(thread) = {};
        reader.take(thread.result, thread.detached);
        thread.stores.clear();
    }
    thread.queued_on.store(queue, std::memory_order_relaxed);
}

std::uint32_t outline_of_thread(std::uint32_t id) {
    return outlines[id];
}

void forget_thread(const Thread& thread) {
    current[thread.slot] = unknown;
}

std::size_t size_of_thread_states() {
    return states.memory();
}

} // namespace unravel::runtime
