#include "recorder/runtime/snapshot/fibers.hpp"

#include "recorder/runtime/core/session.hpp"
#include "recorder/runtime/core/thread_table.hpp"
#include "recorder/runtime/snapshot/guard.hpp"
#include "recorder/runtime/snapshot/storage_base.hpp"

#include <sys/syscall.h>
#include <utility>

namespace unravel::runtime {

/// Pushes the callee-saved registers, stores the stack pointer in `save`, and undoes the same at `resume`.
extern "C" void unravel_switch_stack(Address* save, Address resume);

namespace {

using protocol::Halt;

std::array<Thread*, protocol::max_fibers> fibers;
std::array<Bytes, protocol::max_fibers> births;
std::array<Address, protocol::max_fibers> deepest_suspensions;
std::atomic<std::uint32_t> born;

Thread* running = nullptr;
Address host_stack = 0;
Halt reason_for_return = Halt::None;

[[noreturn]] void end_kernel_thread() {
    // The C library's locks use the id in the descriptor, which the kernel would now clear.
    raw_syscall(SYS_set_tid_address, 0);
    ++born;
    futex_wake(born);
    for (;;)
        raw_syscall(SYS_exit);
}

void enter(Thread& next, Address* save) {
    running = &next;
    use_storage_at(next.handle);
    unravel_switch_stack(save, next.suspended_at);
}

/// switch.S pushes one word below the stack pointer that it saves.
Bytes live_stack(const Thread& thread) {
    const Address start = thread.context.stack_pointer - sizeof(Address);
    return {pointer_to<const char>(start), end_of_saved_stack(thread) - start};
}

void note_depth(const Thread& thread) {
    deepest_suspensions[thread.slot] =
        std::min(deepest_suspensions[thread.slot], address_of(live_stack(thread).data()));
}

} // namespace

void prepare_fibers(void* (*routine)(void*)) {
    prepare_guard();
    ByteWriter writer;
    writer.clear();
    for (std::uint32_t count = 0; count < session.plan().search.fibers; ++count) {
        Thread& thread = *(fibers[count] = &open_fiber_slot(routine));
        while (born == count)
            futex_wait(born, count);
        deepest_suspensions[count] = thread.stack.end;
        const std::size_t start = writer.bytes().size();
        save_program_stack(thread, writer);
        save_runtime_stack(thread, writer);
        births[count] = writer.bytes().subspan(start);
    }
}

void become_fiber(Thread& self) {
    // A frame that unravel_switch_stack returns from, on the signal stack, which a fiber does not use.
    auto* frame = pointer_to<Address>(self.context.runtime_stack_top + 4 * page_size);
    constexpr std::size_t saved_registers = 6;
    frame[saved_registers] = reinterpret_cast<Address>(&end_kernel_thread);
    unravel_switch_stack(&self.suspended_at, address_of(frame));
}

void rewind_to_birth(Thread& thread) {
    ByteReader reader(births[thread.slot]);
    load_program_stack(thread, reader);
    load_runtime_stack(thread, reader);
}

Halt run_fiber(Thread& thread) {
    note_sign_of_life();
    reason_for_return = Halt::None;
    enter(thread, &host_stack);
    return reason_for_return;
}

Thread* running_fiber() {
    return running;
}

void switch_to_fiber(Thread& next) {
    note_depth(*running);
    enter(next, &running->suspended_at);
}

void switch_to_host() {
    note_depth(*running);
    unravel_switch_stack(&std::exchange(running, nullptr)->suspended_at, host_stack);
}

void abort_fiber_run(Halt reason) {
    if (running == nullptr)
        halt_search(Halt::Unsupported);
    reason_for_return = reason;
    current_thread = nullptr;
    Address unused = 0;
    running = nullptr;
    unravel_switch_stack(&unused, host_stack);
    __builtin_unreachable();
}

void end_fiber_run(trace::Verdict verdict) {
    abort_fiber_run(verdict == trace::Verdict::Ok ? Halt::Done
                    : trace::is_failure(verdict)  ? Halt::Failure
                                                  : Halt::Unsupported);
}

void halt_search(Halt reason) {
    session.channel->search.halt = reason;
    exit_process(0);
}

void save_program_stack(const Thread& thread, ByteWriter& writer) {
    writer.put_span(live_stack(thread));
    writer.put(thread.context);
}

void load_program_stack(Thread& thread, ByteReader& reader) {
    const Bytes stack = reader.take_span<char>();
    reader.take(thread.context);
    const Address start = end_of_saved_stack(thread) - stack.size();
    std::memcpy(pointer_to(start), stack.data(), stack.size());
    // A new frame keeps what lay there before, which must not depend on what the search did last.
    constexpr Address most_cleared = 16384;
    if (const Address dead = std::max(deepest_suspensions[thread.slot], start - most_cleared); dead < start)
        std::memset(pointer_to(dead), 0, start - dead);
}

bool has_program_stack(const Thread& thread, ByteReader reader) {
    const Bytes stack = reader.take_span<char>();
    return std::memcmp(stack.data(), live_stack(thread).data(), stack.size()) == 0;
}

void save_runtime_stack(const Thread& thread, ByteWriter& writer) {
    writer.put_span(
        Bytes(pointer_to<const char>(thread.suspended_at), thread.context.runtime_stack_top - thread.suspended_at));
    writer.put_span(thread.calls.bytes());
}

void load_runtime_stack(Thread& thread, ByteReader& reader) {
    const Bytes stack = reader.take_span<char>();
    thread.suspended_at = thread.context.runtime_stack_top - stack.size();
    std::memcpy(pointer_to(thread.suspended_at), stack.data(), stack.size());
    thread.calls.restore(reader.take_span<char>());
    thread.gate.reenter();
    thread.unsettled.store(false, std::memory_order_relaxed);
}

std::span<Thread* const> all_fibers() {
    return {fibers.data(), born};
}

} // namespace unravel::runtime
