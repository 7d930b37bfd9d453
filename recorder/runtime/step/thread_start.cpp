#include "recorder/runtime/step/thread_start.hpp"

#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/step/handlers.hpp"
#include "recorder/runtime/thread/ids.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <cerrno>
#include <sys/syscall.h>

namespace unravel::runtime {

void adopt_thread(Thread& self, const void* outermost_frame) {
    self.tid = static_cast<pid_t>(raw_syscall(SYS_gettid));
    self.error_number = &errno;
    // After a tail call, the program's first frame lies where that one did.
    self.stack.end = address_of(outermost_frame) + sizeof(Address);
    const stack_t signal_stack{.ss_sp = pointer_to(self.context.runtime_stack_top), .ss_size = signal_stack_size};
    ::sigaltstack(&signal_stack, nullptr);
    owning_thread = current_thread = &self;
    in_runtime([](Thread& started) {
        session.backend->adopt(started);
        started.shown_id = id_to_show(started);
        expect_scripted_signal(started);
        perform_pending(started);
        Record& identity = started.log.add(RecordType::Identity);
        identity.value = static_cast<std::uint64_t>(started.shown_id);
        identity.address = started.handle;
        started.log.publish();
    });
}

} // namespace unravel::runtime
