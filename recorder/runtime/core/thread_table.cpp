#include "recorder/runtime/core/thread_table.hpp"

#include "recorder/runtime/core/choices.hpp"
#include "recorder/runtime/core/ending.hpp"
#include "recorder/runtime/core/entry.hpp"
#include "recorder/runtime/core/session.hpp"
#include "recorder/runtime/engine/engine.hpp"
#include "recorder/runtime/snapshot/fibers.hpp"

#include <cerrno>
#include <csignal>
#include <new>
#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

using protocol::Zone;

constexpr std::size_t runtime_stack_size = std::size_t{256} << 10;
constexpr std::size_t signal_stack_size = std::size_t{256} << 10;
constexpr std::size_t thread_data_size = round_up(sizeof(Thread), page_size);
constexpr std::size_t largest_stack = std::size_t{960} << 20;
/// Room for the thread-local storage and descriptor that glibc puts at the top of a stack that it is given.
constexpr std::size_t stack_extra = std::size_t{256} << 10;
/// Slots are reused only after this many, so that in most programs an address has one owner for the whole run.
constexpr std::uint32_t slots_before_reuse = 256;

std::array<Thread*, protocol::max_slots> slots;
std::uint32_t slots_opened = 0;
UNRAVEL_SNAPSHOT_DATA std::atomic<std::uint32_t> slots_used;
UNRAVEL_SNAPSHOT_DATA std::atomic<std::uint32_t> running;
UNRAVEL_SNAPSHOT_DATA std::uint32_t threads_created = 0;
std::uint32_t reuse_cursor = 0;
/// Looked up before any thread runs. Later that could wait for one that is suspended inside dlopen.
decltype(&::pthread_join) real_join = nullptr;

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
    thread.mapped_stack = protocol::zone_range(slot, Zone::Stack).end;
    thread.allocators = new (pointer_to(allocators)) Allocators;
    thread.allocators->heap.open(protocol::zone_range(slot, Zone::Heap));
    thread.allocators->library_heap.open(library_heap);
    slots[slot] = &thread;
    session.channel->slots_used = ++slots_opened;
    return thread;
}

Thread& find_slot() {
    const std::uint32_t used = slots_used;
    for (std::uint32_t tried = 0; used >= slots_before_reuse && !session.on_fibers && tried < used; ++tried) {
        Thread& thread = *slots[reuse_cursor++ % used];
        if (thread.life == Life::Unused) {
            reap_thread(thread);
            return thread;
        }
    }
    if (used == slots_opened && session.on_fibers)
        halt_search(protocol::Halt::Fibers);
    Thread& thread = used == slots_opened ? open_slot() : *slots[used];
    thread.life.store(Life::Unused, std::memory_order_relaxed);
    slots_used.store(used + 1, std::memory_order_release);
    return thread;
}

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

void map_stack(Thread& thread, std::size_t size) {
    const Address top = protocol::zone_range(thread.slot, Zone::Stack).end;
    const Address bottom = top - round_up(std::min(size, largest_stack) + stack_extra, page_size);
    if (bottom < thread.mapped_stack) {
        if (!map_at(bottom, thread.mapped_stack - bottom))
            give_up(protocol::Limit::Memory);
        thread.mapped_stack = bottom;
    }
    thread.stack = {thread.mapped_stack, thread.stack.end != 0 && session.on_fibers ? thread.stack.end : top};
}

int start_kernel_thread(Thread& thread, void* (*routine)(void*)) {
    real_join = UNRAVEL_REAL(pthread_join);
    pthread_attr_t attributes;
    ::pthread_attr_init(&attributes);
    ::pthread_attr_setstack(&attributes, pointer_to(thread.stack.start), thread.stack.end - thread.stack.start);
    const int error = UNRAVEL_REAL(pthread_create)(&thread.handle, &attributes, routine, &thread);
    ::pthread_attr_destroy(&attributes);
    return error;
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
    static std::size_t size = 0;
    if (size == 0) {
        pthread_attr_t defaults;
        ::pthread_attr_init(&defaults);
        ::pthread_attr_getstacksize(&defaults, &size);
    }
    return size;
}

Thread& open_fiber_slot(void* (*routine)(void*)) {
    Thread& thread = open_slot();
    thread.log.open(session.channel->rings[thread.slot], thread.slot);
    map_stack(thread, default_stack_size());
    if (start_kernel_thread(thread, routine) != 0)
        give_up(protocol::Limit::Threads);
    return thread;
}

void seed_thread(Thread& thread) {
    thread.random = Random(Random(session.seed).next() + thread.number);
}

Thread& create_thread(Thread* parent, std::size_t stack_size) {
    Thread& thread = find_slot();
    static_cast<ThreadLife&>(thread) = {};
    thread.number = threads_created;
    thread.script_index = find_in_script(parent, thread.number);
    seed_thread(thread);
    thread.operation = {.kind = Kind::Start, .address = key_of(thread)};
    thread.log.open(session.channel->rings[thread.slot], thread.number);
    thread.calls.clear();
    thread.stores.clear();
    thread.queued_on.store(0, std::memory_order_relaxed);
    thread.tid.store(session.on_fibers ? thread.tid.load() : 0, std::memory_order_relaxed);
    map_stack(thread, stack_size);
    return thread;
}

int launch_thread(Thread& thread, Thread* parent, void* (*routine)(void*)) {
    session.engine->admit(thread);
    ++threads_created;
    ++running;
    thread.life.store(Life::Running, std::memory_order_release);
    thread.needs_join = !session.on_fibers;
    if (session.on_fibers)
        rewind_to_birth(thread);
    const int error = session.on_fibers ? 0 : start_kernel_thread(thread, routine);
    if (error != 0) {
        thread.needs_join = false;
        thread.life = Life::Unused;
        --running;
        --threads_created;
    } else if (parent != nullptr) {
        ++parent->children;
    }
    return error;
}

void adopt_thread(Thread& self, const void* outermost_frame) {
    self.tid = static_cast<pid_t>(raw_syscall(SYS_gettid));
    self.error_number = &errno;
    // After a tail call, the program's first frame lies where that one did.
    self.stack.end = address_of(outermost_frame) + sizeof(Address);
    const stack_t signal_stack{.ss_sp = pointer_to(self.context.runtime_stack_top), .ss_size = signal_stack_size};
    ::sigaltstack(&signal_stack, nullptr);
    owning_thread = current_thread = &self;
    in_runtime([](Thread& started) {
        if (session.on_fibers)
            become_fiber(started);
        const pid_t scripted_id = script_of(started).kernel_id;
        started.shown_id = started.number == 0 ? session.shown_process_id
                           : scripted_id != 0  ? scripted_id
                                               : started.tid.load();
        perform_pending(started);
        started.log.add(RecordType::Identity).value = static_cast<std::uint64_t>(started.shown_id);
        started.log.publish();
    });
}

void mark_finished(Thread& thread) {
    thread.life = Life::Finished;
    --running;
}

void reap_thread(Thread& thread) {
    if (thread.needs_join) {
        int state = 0;
        ::pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
        real_join(thread.handle, nullptr);
        ::pthread_setcancelstate(state, nullptr);
        thread.needs_join = false;
        discard_pages(thread.mapped_stack, protocol::zone_range(thread.slot, Zone::Stack).end - thread.mapped_stack);
    }
}

void free_slot(Thread& thread) {
    thread.life = Life::Unused;
}

} // namespace unravel::runtime
