#include "recorder/runtime/thread/thread_table.hpp"

#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/choices.hpp"
#include "recorder/runtime/thread/ending.hpp"
#include "recorder/runtime/thread/engine.hpp"

#include <new>

namespace unravel::runtime {
namespace {

using protocol::Zone;

constexpr std::size_t runtime_stack_size = std::size_t{512} << 10;
constexpr std::size_t thread_data_size = round_up(sizeof(Thread), page_size);
constexpr std::size_t largest_stack = std::size_t{960} << 20;
/// Besides the thread-local variables, glibc puts its descriptor and some spare room at the top of a stack.
constexpr std::size_t stack_extra = std::size_t{256} << 10;

std::array<Thread*, protocol::max_slots> slots;
std::uint32_t slots_opened = 0;
UNRAVEL_SNAPSHOT_DATA std::atomic<std::uint32_t> slots_used;
UNRAVEL_SNAPSHOT_DATA std::atomic<std::uint32_t> running;
UNRAVEL_SNAPSHOT_DATA std::uint32_t threads_created = 0;

std::uint32_t find_in_script(const Thread* parent, std::uint32_t number) {
    const auto threads = session.channel->view(session.plan().threads);
    if (parent == nullptr)
        return threads.empty() ? trace::no_thread : 0;
    for (std::size_t tried = 0; tried < threads.size(); ++tried) {
        // Nearly always it has the number that it had then.
        const auto index = static_cast<std::uint32_t>((number + tried) % threads.size());
        if (index != 0 && threads[index].parent == parent->script_index && threads[index].ordinal == parent->children)
            return index;
    }
    return trace::no_thread;
}

} // namespace

std::span<Thread* const> all_threads() {
    return {slots.data(), slots_used.load(std::memory_order_acquire)};
}

std::uint32_t running_thread_count() {
    return running;
}

bool has_been_single_threaded() {
    return slots_used == 1;
}

Thread* find_thread(std::uint32_t number) {
    for (Thread* thread : all_threads())
        if (thread->life != Life::Unused && thread->number == number)
            return thread;
    return nullptr;
}

Thread* find_thread_by_handle(pthread_t handle) {
    // glibc's handle is the address of its descriptor, on the stack that we gave it.
    if (protocol::zone_of(handle) != Zone::Stack || protocol::slot_of(handle) >= slots_used)
        return nullptr;
    return slots[protocol::slot_of(handle)];
}

std::size_t default_stack_size() {
    // pthread_setattr_default_np can change it at any time.
    std::size_t size = 0;
    pthread_attr_t defaults;
    ::pthread_attr_init(&defaults);
    ::pthread_attr_getstacksize(&defaults, &size);
    return size;
}

Thread& open_slot() {
    const std::uint32_t slot = slots_opened;
    if (slot == protocol::max_slots)
        give_up(protocol::Limit::Threads);
    const Address start = protocol::zone_range(slot, Zone::Stack).start;
    const protocol::Range library_heap = open_freed_marks(slot);
    const Address allocators = start + thread_data_size + runtime_stack_size + signal_stack_size;
    if (library_heap.end == 0 || !map_at(start, round_up(allocators + sizeof(Allocators), page_size) - start))
        give_up(protocol::Limit::Memory);
    Thread& thread = *new (pointer_to(start)) Thread;
    thread.slot = slot;
    thread.context.runtime_stack_top = start + thread_data_size + runtime_stack_size;
    thread.mapped_stack = thread.stack.end = protocol::zone_range(slot, Zone::Stack).end;
    thread.allocators = new (pointer_to(allocators)) Allocators;
    thread.allocators->heap.open(protocol::zone_range(slot, Zone::Heap));
    thread.allocators->library_heap.open(library_heap);
    slots[slot] = &thread;
    session.channel->slots_used = ++slots_opened;
    return thread;
}

Thread* use_next_slot() {
    const std::uint32_t used = slots_used;
    if (used == slots_opened)
        return nullptr;
    slots[used]->life.store(Life::Unused, std::memory_order_relaxed);
    slots_used.store(used + 1, std::memory_order_release);
    return slots[used];
}

void map_stack(Thread& thread, std::size_t size) {
    const Address top = protocol::zone_range(thread.slot, Zone::Stack).end;
    if (thread_local_size() >= largest_stack)
        give_up(protocol::Limit::Memory);
    const std::size_t wanted = std::min(size, largest_stack - thread_local_size()) + thread_local_size() + stack_extra;
    const Address bottom = top - round_up(wanted, page_size);
    if (bottom < thread.mapped_stack) {
        if (!map_at(bottom, thread.mapped_stack - bottom))
            give_up(protocol::Limit::Memory);
        thread.mapped_stack = bottom;
    }
    thread.stack.start = thread.mapped_stack;
}

void seed_thread(Thread& thread) {
    thread.random = Random(Random(session.seed).next() + thread.number);
}

Thread& create_thread(Thread* parent, std::size_t stack_size) {
    Thread& thread = session.backend->take_slot();
    UNRAVEL_CHECK(thread.life == Life::Unused && thread.slot < slots_used);
    static_cast<ThreadLife&>(thread) = {};
    thread.number = threads_created;
    thread.script_index = find_in_script(parent, thread.number);
    thread.lineage = parent != nullptr ? Random(parent->lineage + parent->children).next() : 0;
    thread.has_chosen_processors = parent != nullptr && parent->has_chosen_processors;
    seed_thread(thread);
    thread.signals.clear();
    thread.operation = {.kind = Kind::Start, .address = key_of(thread)};
    thread.log.open(session.channel->rings[thread.slot], thread.number);
    thread.calls.clear();
    thread.stores.clear();
    thread.queued_on.store(0, std::memory_order_relaxed);
    map_stack(thread, stack_size);
    return thread;
}

int launch_thread(Thread& thread, Thread* parent) {
    session.engine->admit(thread);
    ++threads_created;
    ++running;
    thread.life.store(Life::Running, std::memory_order_release);
    const int error = session.backend->start(thread);
    if (error != 0) {
        thread.life = Life::Unused;
        --running;
        --threads_created;
    } else if (parent != nullptr) {
        ++parent->children;
    }
    return error;
}

void mark_finished(Thread& thread) {
    UNRAVEL_CHECK(thread.is_running() && running > 1);
    thread.life = Life::Finished;
    --running;
}

void free_slot(Thread& thread) {
    thread.life = Life::Unused;
}

} // namespace unravel::runtime
