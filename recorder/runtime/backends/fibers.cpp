#include "recorder/runtime/backends/fibers.hpp"

#include "recorder/runtime/backends/guard.hpp"
#include "recorder/runtime/backends/kernel_threads.hpp"
#include "recorder/runtime/processor/thread_pointer.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/ending.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <sys/syscall.h>
#include <utility>

namespace unravel::runtime {

namespace {

using processor::unravel_switch_stack;
using protocol::Halt;

/// What the kernel keeps for each of its threads, besides the registers. All else that a thread owns is memory.
struct KernelState {
    processor::FloatingPointState floating_point; ///< That of the running fiber is in the processor.
    std::uint64_t signal_mask = 0;
};
static_assert(std::has_unique_object_representations_v<KernelState>);

std::array<Thread*, protocol::max_fibers> born_fibers;
std::array<KernelState, protocol::max_fibers> kernel_states;
std::array<Address, protocol::max_fibers> suspended_at; ///< Each one's place on its runtime stack.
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
    UNRAVEL_CHECK(next.is_running() && &next != running);
    running = &next;
    processor::use_storage_of(next.handle);
    processor::set_floating_point_state(kernel_states[next.slot].floating_point);
    unravel_switch_stack(save, suspended_at[next.slot]);
}

Bytes live_stack(const Thread& thread) {
    const Address start = thread.context.stack_pointer - processor::entry_frame_size;
    return {pointer_to<const char>(start), end_of_saved_stack(thread) - start};
}

void note_suspension(const Thread& thread) {
    kernel_states[thread.slot].floating_point = processor::floating_point_state();
    deepest_suspensions[thread.slot] =
        std::min(deepest_suspensions[thread.slot], address_of(live_stack(thread).data()));
}

class Fibers final : public Backend {
public:
    void prepare(void* (*routine)(void*)) override {
        UNRAVEL_CHECK(session.plan().search.fibers <= protocol::max_fibers);
        prepare_guard();
        ByteWriter writer;
        writer.clear();
        for (std::uint32_t count = 0; count < session.plan().search.fibers; ++count) {
            Thread& thread = *(born_fibers[count] = &open_slot());
            thread.log.open(session.channel->rings[thread.slot], thread.slot);
            thread.log.mute();
            map_stack(thread, default_stack_size());
            if (start_kernel_thread(thread, routine) != 0)
                give_up(protocol::Limit::Threads);
            while (born == count)
                futex_wait(born, count);
            deepest_suspensions[count] = thread.stack.end;
            const std::size_t start = writer.bytes().size();
            save_program_stack(thread, writer);
            save_runtime_stack(thread, writer);
            births[count] = writer.bytes().subspan(start);
        }
    }

    Thread& take_slot() override {
        Thread* thread = use_next_slot();
        if (thread == nullptr)
            halt_search(Halt::Fibers);
        return *thread;
    }

    /// Puts the fiber back to where its kernel thread left it. It inherits from its creator, as a kernel thread does.
    int start(Thread& thread) override {
        ByteReader reader(births[thread.slot]);
        load_program_stack(thread, reader);
        load_runtime_stack(thread, reader);
        kernel_states[thread.slot] = {processor::floating_point_state(),
                                      running != nullptr ? signal_mask_of(*running) : 0};
        return 0;
    }

    /// Ends the kernel thread. It returns on the host, each time that the fiber starts.
    void adopt(Thread& self) override {
        // The kernel thread spends its last moments on the signal stack, which a fiber does not use.
        const Address last_stack = self.context.runtime_stack_top + 4 * page_size;
        unravel_switch_stack(&suspended_at[self.slot], processor::prepare_stack(last_stack, end_kernel_thread));
    }

    void reap(Thread& /*thread*/) override {}
    int set_name(pthread_t /*handle*/, const char* /*name*/) override { return 0; }

    void prepare_turns() override {}
    void resume(Thread& thread) override { next_ = &thread; }

    void suspend(const Thread& self) override {
        UNRAVEL_CHECK(&self == running);
        // With nobody to run there is a deadlock or a wait for the outside, and it takes the monitor to tell which.
        Thread* const next = std::exchange(next_, nullptr);
        if (next == nullptr)
            abort_fiber_run(Halt::Unsupported);
        if (next == &self)
            return;
        note_suspension(self);
        enter(*next, &suspended_at[self.slot]);
    }

    /// Sending one is a system call, which has ended the run.
    void let_signals_reach(const Thread& /*thread*/) override {}

    /// A fiber only starts once it has the turn. Main's was given to it before any fiber ran, and is used up here.
    void await_first_turn(const Thread& /*self*/) override { next_ = nullptr; }
    void leave_for_good(const Thread& self) override { suspend(self); }
    void request_tick() override {}
    const cpu_set_t* original_affinity() const override { return nullptr; }

    /// The host takes the snapshot here.
    void at_branch_point() override { switch_to_host(); }

    void before_ending(trace::Verdict verdict) override {
        session.channel->extension().verdict_on_snapshot = verdict;
        abort_fiber_run(verdict == trace::Verdict::Ok     ? Halt::Done
                        : verdict == trace::Verdict::Race ? Halt::Suspect
                        : trace::is_failure(verdict)      ? Halt::Failure
                                                          : Halt::Unsupported);
    }

    /// A deadlock on fibers is only a suspicion, which a run on kernel threads then checks.
    void probe_cycle(Thread& self) override { self.spin.start_probe(false); }

    /// There was none at the snapshot, and none can start after it.
    Children child_processes() const override { return has_snapshot ? Children::None : look_for_children(); }
    bool may_have_unmanaged_threads() const override { return true; }

    /// The guard would do the same when the call traps, but far more slowly.
    bool capture_output(int descriptor, Address bytes, std::size_t size) override {
        return has_snapshot && capture_write(descriptor, bytes, size);
    }

    /// A snapshot has to know all memory beforehand.
    Address reserve(protocol::Range range) override {
        // Memory that was only mapped later would not be put back.
        if (!map_at(range.start, range.end - range.start))
            halt_for_lack_of_address_space();
        return range.end;
    }
    bool keeps_mapped(Address address) const override {
        return has_snapshot && protocol::zone_of(address) == protocol::Zone::Mappings;
    }
    /// A snapshot may need them again.
    void discard_pages(Address /*start*/, std::size_t /*size*/) override {}

private:
    Thread* next_ = nullptr;
};

constinit Fibers backend;

} // namespace

Backend& fibers() {
    return backend;
}

Halt run_fiber(Thread& thread) {
    UNRAVEL_CHECK(running == nullptr);
    note_sign_of_life();
    reason_for_return = Halt::None;
    enter(thread, &host_stack);
    return reason_for_return;
}

Thread* running_fiber() {
    return running;
}

std::uint64_t& signal_mask_of(const Thread& fiber) {
    return kernel_states[fiber.slot].signal_mask;
}

Bytes kernel_state_of(const Thread& fiber) {
    return bytes_of(kernel_states[fiber.slot]);
}

void switch_to_host() {
    // The host is about to save the live stack, whose extent is not known while a coroutine runs on another.
    if (!running->stack.contains(running->context.stack_pointer))
        abort_fiber_run(Halt::Unsupported);
    note_suspension(*running);
    unravel_switch_stack(&suspended_at[std::exchange(running, nullptr)->slot], host_stack);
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

void save_program_stack(const Thread& thread, ByteWriter& writer) {
    writer.put_span(live_stack(thread));
    writer.put(thread.context, kernel_states[thread.slot]);
}

void load_program_stack(Thread& thread, ByteReader& reader) {
    const Bytes stack = reader.take_span<char>();
    reader.take(thread.context, kernel_states[thread.slot]);
    const Address start = end_of_saved_stack(thread) - stack.size();
    UNRAVEL_CHECK(start == address_of(live_stack(thread).data()));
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
    writer.put_span(Bytes(pointer_to<const char>(suspended_at[thread.slot]),
                          thread.context.runtime_stack_top - suspended_at[thread.slot]));
    writer.put_span(thread.calls.bytes());
}

void load_runtime_stack(Thread& thread, ByteReader& reader) {
    const Bytes stack = reader.take_span<char>();
    suspended_at[thread.slot] = thread.context.runtime_stack_top - stack.size();
    std::memcpy(pointer_to(suspended_at[thread.slot]), stack.data(), stack.size());
    thread.calls.restore(reader.take_span<char>());
    thread.gate.reenter();
    thread.unsettled.store(false, std::memory_order_relaxed);
}

std::span<Thread* const> all_fibers() {
    return {born_fibers.data(), born};
}

} // namespace unravel::runtime
