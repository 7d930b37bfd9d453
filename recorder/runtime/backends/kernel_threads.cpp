#include "recorder/runtime/backends/kernel_threads.hpp"

#include "recorder/runtime/backends/monitor.hpp"
#include "recorder/runtime/step/single_step.hpp"
#include "recorder/runtime/system/kernel_status.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/system/signals.hpp"
#include "recorder/runtime/thread/ending.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <utility>

namespace unravel::runtime {
namespace {

/// Slots are reused only after this many, so that in most programs an address has one owner for the whole run.
constexpr std::size_t slots_before_reuse = 256;

enum Turn : std::uint32_t { Waits, Goes, Poked };
std::array<std::atomic<std::uint32_t>, protocol::max_slots> turns;
/// Every kernel thread is joinable, whatever the program asked for, since only a join says that its stack is free.
std::array<bool, protocol::max_slots> needs_join;

/// Its creator's, which a new thread inherits.
std::array<SignalMask, protocol::max_slots> first_masks;

class KernelThreads final : public Backend {
public:
    void prepare(void* (*routine)(void*)) override {
        routine_ = routine;
        Gate::prepare();
        if (!start_status_reader())
            give_up(protocol::Limit::Threads);
    }

    Thread& take_slot() override {
        Thread* thread = reusable_slot();
        if (thread == nullptr) {
            open_slot();
            thread = use_next_slot();
        }
        thread->tid.store(0, std::memory_order_relaxed);
        thread->stack.end = protocol::zone_range(thread->slot, protocol::Zone::Stack).end;
        return *thread;
    }

    int start(Thread& thread) override {
        needs_join[thread.slot] = true;
        // A handler that ran before the thread is adopted, or after it has left, would make no steps.
        first_masks[thread.slot] = set_signal_mask(all_signals);
        const SignalMask own_mask = first_masks[thread.slot];
        const int error = start_kernel_thread(thread, routine_);
        set_signal_mask(own_mask);
        if (error != 0)
            needs_join[thread.slot] = false;
        return error;
    }

    void adopt(Thread& self) override { set_signal_mask(first_masks[self.slot]); }

    void reap(Thread& thread) override {
        UNRAVEL_CHECK(!thread.is_running());
        if (!needs_join[thread.slot])
            return;
        int state = 0;
        ::pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
        UNRAVEL_REAL(pthread_join)(thread.handle, nullptr);
        ::pthread_setcancelstate(state, nullptr);
        needs_join[thread.slot] = false;
        discard_pages(thread.mapped_stack,
                      protocol::zone_range(thread.slot, protocol::Zone::Stack).end - thread.mapped_stack);
    }

    int set_name(pthread_t handle, const char* name) override { return UNRAVEL_REAL(pthread_setname_np)(handle, name); }

    /// Only one thread will run at a time, and waking one on this core costs a fraction of waking an idle core.
    void prepare_turns() override {
        const int core = ::sched_getcpu();
        if (core < 0 || raw_syscall(SYS_sched_getaffinity, 0, sizeof(affinity_), as_argument(&affinity_)) < 0)
            return;
        cpu_set_t only;
        CPU_ZERO(&only);
        CPU_SET(core, &only);
        is_narrowed_ = raw_syscall(SYS_sched_setaffinity, 0, sizeof(only), as_argument(&only)) == 0;
    }

    void resume(Thread& thread) override {
        UNRAVEL_CHECK(turns[thread.slot] == Waits);
        turns[thread.slot] = Goes;
        futex_wake(turns[thread.slot]);
    }

    void suspend(const Thread& self) override {
        std::atomic<std::uint32_t>& turn = turns[self.slot];
        for (std::uint32_t seen = turn; seen != Goes; seen = turn) {
            if (seen == Waits) {
                futex_wait(turn, Waits);
                continue;
            }
            // The kernel delivers a thread's signals as it returns from any call.
            yield_processor();
            turn = Waits;
            futex_wake(turn);
        }
        turn = Waits;
    }

    void let_signals_reach(const Thread& thread) override {
        turns[thread.slot] = Poked;
        futex_wake(turns[thread.slot]);
        while (turns[thread.slot] == Poked)
            futex_wait(turns[thread.slot], Poked);
    }

    void await_first_turn(const Thread& self) override { suspend(self); }
    void leave_for_good(const Thread& /*self*/) override { set_signal_mask(all_signals); }
    void request_tick() override { wake_monitor(); }
    const cpu_set_t* original_affinity() const override { return is_narrowed_ ? &affinity_ : nullptr; }

    void at_branch_point() override {}
    void before_ending(trace::Verdict /*verdict*/) override {}
    void probe_cycle(Thread& self) override { begin_stepping(self); }

    Children child_processes() const override { return look_for_children(); }

    /// A thread that has just finished stays for a moment, so the callers ask again.
    bool may_have_unmanaged_threads() const override {
        constexpr std::uint32_t monitor_and_status_reader = 2;
        return kernel_thread_count() > running_thread_count() + monitor_and_status_reader;
    }

    bool capture_output(int /*descriptor*/, Address /*bytes*/, std::size_t /*size*/) override { return false; }

    Address reserve(protocol::Range range) override { return range.start; }
    bool keeps_mapped(Address /*address*/) const override { return false; }
    void discard_pages(Address start, std::size_t size) override {
        raw_syscall(SYS_madvise, static_cast<long>(start), static_cast<long>(size), MADV_DONTNEED);
    }

private:
    Thread* reusable_slot() {
        const std::span<Thread* const> slots = all_threads();
        for (std::size_t tried = 0; slots.size() >= slots_before_reuse && tried < slots.size(); ++tried) {
            Thread* thread = slots[reuse_cursor_++ % slots.size()];
            if (thread->life == Life::Unused) {
                reap(*thread);
                return thread;
            }
        }
        return nullptr;
    }

    void* (*routine_)(void*) = nullptr;
    std::uint32_t reuse_cursor_ = 0;
    cpu_set_t affinity_{};
    bool is_narrowed_ = false;
};

constinit KernelThreads backend;

} // namespace

Backend& kernel_threads() {
    return backend;
}

int start_kernel_thread(Thread& thread, void* (*routine)(void*)) {
    pthread_attr_t attributes;
    ::pthread_attr_init(&attributes);
    ::pthread_attr_setstack(&attributes, pointer_to(thread.stack.start), thread.stack.end - thread.stack.start);
    const int error = UNRAVEL_REAL(pthread_create)(&thread.handle, &attributes, routine, &thread);
    ::pthread_attr_destroy(&attributes);
    return error;
}

Children look_for_children() {
    siginfo_t ended{};
    if (raw_syscall(SYS_waitid, P_ALL, 0, as_argument(&ended), WEXITED | WNOHANG | WNOWAIT) < 0)
        return Children::None;
    return ended.si_pid != 0 ? Children::Ended : Children::Running;
}

} // namespace unravel::runtime
