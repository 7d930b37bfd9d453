// membarrier(2), which has every other thread pass a full fence at some moment during the call.
//
// The threads need not pass theirs at the same moment, so a call is two steps. Under TSO the first notes which threads
// have stores in their buffers. One whose buffer runs empty after that may as well have passed its fence just then. The
// second step drains those that are left. Under C11 the first step does it all, in models/c11.cpp.
#include "recorder/runtime/primitives/membarrier.hpp"

#include "recorder/runtime/models/weak_memory.hpp"
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <bit>
#include <cerrno>
#include <linux/membarrier.h>
#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

using trace::MembarrierStep;

constexpr int expedited_commands =
    MEMBARRIER_CMD_GLOBAL_EXPEDITED | MEMBARRIER_CMD_PRIVATE_EXPEDITED | MEMBARRIER_CMD_PRIVATE_EXPEDITED_SYNC_CORE;
/// Each is the bit above the command that it is for.
constexpr int registrations = expedited_commands << 1;
/// The answer to a query, which must not depend on the machine that replays the run.
constexpr int known_commands = MEMBARRIER_CMD_GLOBAL | expedited_commands | registrations;

UNRAVEL_SNAPSHOT_DATA constinit std::atomic<int> usable_commands{MEMBARRIER_CMD_GLOBAL};

Operation membarrier_step(MembarrierStep step, int command, Address pc, void (*apply)(Thread&)) {
    return {.kind = Kind::Membarrier,
            .pc = pc,
            .address = protocol::make_key(protocol::KeyType::Membarrier),
            .value = static_cast<std::uint64_t>(step),
            .detail = static_cast<std::uint64_t>(command),
            .apply = apply};
}

void note_registration(int registration) {
    usable_commands |= registration >> 1;
}

/// Callers that share a bit only make each other's fences come sooner.
std::uint64_t bit_of(const Thread& caller) {
    return std::uint64_t{1} << caller.slot % 64;
}

void request_fences(Thread& self) {
    if ((usable_commands & static_cast<int>(self.operation.detail)) == 0) {
        self.operation.attempt = Attempt::Busy;
        return;
    }
    for (Thread* other : all_threads())
        if (other->is_running() && !other->stores.is_empty())
            other->owes_fence_to |= bit_of(self);
}

void collect_fences(Thread& self) {
    for (Thread* other : all_threads()) {
        if (!other->is_running() || (other->owes_fence_to & bit_of(self)) == 0)
            continue;
        drain(*other);
        other->owes_fence_to = 0;
    }
}

long fence_all_threads(int command, Address pc) {
    // A global one succeeds in a process that has not registered, and does nothing to its threads.
    if (submit(membarrier_step(MembarrierStep::Begin, command, pc, request_fences)).attempt != Attempt::Done)
        return command == MEMBARRIER_CMD_GLOBAL_EXPEDITED ? 0 : -EPERM;
    // Code that has no hooks needs the real thing, unless the threads take turns.
    if (protocol::is_parallel(session.plan().mode))
        raw_syscall(SYS_membarrier, command);
    submit(membarrier_step(MembarrierStep::End, command, pc, collect_fences));
    return 0;
}

} // namespace

long membarrier(int command, unsigned flags, Address pc) {
    const bool registers = (command & registrations) != 0;
    if (!is_managed()) {
        const long result = raw_syscall(SYS_membarrier, command, flags);
        if (registers && result == 0)
            note_registration(command);
        return result;
    }
    if (flags == 0 && command == MEMBARRIER_CMD_QUERY)
        return known_commands;
    if (flags != 0 || !std::has_single_bit(static_cast<unsigned>(command)) || (command & known_commands) == 0)
        return -EINVAL;
    if (!registers)
        return fence_all_threads(command, pc);
    submit(membarrier_step(MembarrierStep::Register, command, pc, [](Thread& self) {
        raw_syscall(SYS_membarrier, static_cast<long>(self.operation.detail));
        note_registration(static_cast<int>(self.operation.detail));
    }));
    return 0;
}

} // namespace unravel::runtime
