#include "recorder/runtime/io/handling.hpp"

#include "recorder/runtime/io/descriptor_call.hpp"

#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

struct Awaited {
    std::string_view name;
    void* bytes;
    std::size_t capacity;
    Reply reply;
};

Awaited& awaited_by(const Thread& thread) {
    return *static_cast<Awaited*>(thread.operation.argument);
}

void take_awaited(Thread& self) {
    Awaited& awaited = awaited_by(self);
    const Fact* fact = fact_for(ask(Topic::Answer, awaited.name));
    if (fact == nullptr)
        lack_input(awaited.name);
    awaited.reply = {fact->result, copy_out(fact->bytes, awaited.bytes, awaited.capacity)};
    self.operation.attempt = Attempt::Done;
    note_result(self, fact->result);
}

/// The recorded run ended before the call did, or never made it.
constinit const Polling never_answered{.alarm = [](const Thread&) { return never; },
                                       .reach = [](const Thread&) { return Reach::Unrecorded; },
                                       .lack_input = [](const Thread& thread) { lack_input(awaited_by(thread).name); },
                                       .leave = [](const Thread&) {}};

} // namespace

void note_result(Thread& self, long result) {
    Operation& step = self.operation;
    if (static_cast<Handling>(step.value) == Handling::Open)
        step.detail = static_cast<std::uint32_t>(std::max(result, -1L));
    if (result < 0)
        step.value |= (0 - static_cast<std::uint64_t>(result)) << 8;
    // A loop that keeps asking is not stuck, since the answer can change with no step.
    self.spin.reset();
}

void before_closing(Thread& self, int descriptor) {
    DescriptorCall::hold_open_for_waiters(self, descriptor);
    remove_descriptor(descriptor);
}

long close_descriptor(int descriptor, Address pc) {
    return handle(Handling::Close, descriptor, pc, [=](Thread& self) {
        before_closing(self, descriptor);
        return raw_syscall(SYS_close, descriptor);
    });
}

long add_pair(Thread& self, int* ends, std::string_view kind) {
    const ShortText name = name_for_new(self, kind);
    // The second goes first, since its recorded number may be the one that the first has now.
    for (const int end : {1, 0})
        ends[end] = static_cast<int>(add_opening(self, ends[end], ShortText(name, ", end ", end)));
    opening_of(ends[0])->peer = opening_of(ends[1]);
    opening_of(ends[1])->peer = opening_of(ends[0]);
    return ends[0];
}

long open_pipe(int* ends, int flags, Address pc) {
    return std::min(0L, handle(Handling::Open, -1, pc, [=](Thread& self) {
                        const long status = raw_syscall(SYS_pipe2, as_argument(ends), flags);
                        return status == 0 ? add_pair(self, ends, "pipe") : status;
                    }));
}

Reply await_recorded_answer(std::string_view name, void* bytes, std::size_t capacity, Address pc) {
    Awaited awaited{name, bytes, capacity, {}};
    // A sealed run has one thread running at a time, so it may look at the facts ahead of its step.
    in_runtime([&](Thread& self) {
        Operation step = handling_step(Handling::Ask, -1, pc, take_awaited);
        step.ready = never_ready;
        step.argument = &awaited;
        if (const Fact* fact = fact_for(next_asking(Topic::Answer, name))) {
            step.blocking = Blocking::Timed;
            step.deadline = std::clamp<Nanoseconds>(fact->arrival.time_ns, 0, never - 1);
        } else {
            step.polling = &never_answered;
        }
        perform(self, step);
    });
    return awaited.reply;
}

} // namespace unravel::runtime
