#pragma once

#include "recorder/runtime/io/descriptor_call.hpp"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/syscall.h>

namespace unravel::runtime {

/// A call on one descriptor, which waits as that is set up to.
class SingleCall : public DescriptorCall {
protected:
    SingleCall(Kind kind, int descriptor)
        : DescriptorCall(kind, descriptor, {&watched_, 1}, Interruption::Unrestarted),
          watched_{descriptor, static_cast<short>(kind == Kind::Send ? POLLOUT : POLLIN), 0},
          file_flags_(raw_syscall(SYS_fcntl, descriptor, F_GETFL)) {}
    ~SingleCall() = default;

    bool sends() const { return watched_.events == POLLOUT; }

    /// A call in the wrong direction fails at once.
    bool blocks() const {
        return file_flags_ >= 0 && (file_flags_ & O_NONBLOCK) == 0 &&
               (file_flags_ & O_ACCMODE) != (sends() ? O_RDONLY : O_WRONLY);
    }

    long run_as_configured(bool may_wait, Address pc) {
        const timespec time = may_wait && facts_.nature == Nature::Socket
                                  ? socket_timeout(descriptor_, sends() ? SO_SNDTIMEO : SO_RCVTIMEO)
                                  : timespec{};
        const long result = run(!may_wait                   ? Wait::not_at_all()
                                : to_nanoseconds(time) != 0 ? Wait::at_most(&time)
                                                            : Wait::for_ever(),
                                pc);
        return result == -ETIME ? -EAGAIN : result;
    }

    pollfd watched_;
    const long file_flags_;
};

} // namespace unravel::runtime
