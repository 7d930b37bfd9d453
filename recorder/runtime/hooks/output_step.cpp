// The step around each of the calls in output.c.
#include "recorder/runtime/core/entry.hpp"

#include <unistd.h>

namespace unravel::runtime {

extern "C" bool unravel_begin_output(int descriptor, const void* pc) {
    if (!is_managed() || (descriptor != STDOUT_FILENO && descriptor != STDERR_FILENO)) {
        settle_now();
        return false;
    }
    submit({.kind = Kind::Output,
            .pc = address_of(pc),
            .address = protocol::make_key(protocol::KeyType::Stream, static_cast<std::uint64_t>(descriptor)),
            .deferred = true});
    return true;
}

extern "C" void unravel_end_output(long bytes) {
    in_runtime_unsettled([=](Thread& self) {
        if (self.unsettled && self.operation.kind == Kind::Output)
            self.operation.value = static_cast<std::uint64_t>(std::max(bytes, 0L));
        settle(self);
    });
}

} // namespace unravel::runtime
