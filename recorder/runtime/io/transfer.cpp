#include "recorder/runtime/io/transfer.hpp"

#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/io/descriptor_call.hpp"
#include "recorder/runtime/io/ports.hpp"
#include "recorder/runtime/thread/choices.hpp"

#include <climits>
#include <csignal>
#include <fcntl.h>
#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

/// How long a replay waits for the rest of what the recorded step moved.
constexpr int longest_wait_ms = 2000;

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
        timeval limit{};
        socklen_t size = sizeof(limit);
        if (may_wait && facts_.nature == Nature::Socket)
            raw_syscall(SYS_getsockopt, descriptor_, SOL_SOCKET, sends() ? SO_SNDTIMEO : SO_RCVTIMEO,
                        as_argument(&limit), as_argument(&size));
        const timespec time{limit.tv_sec, limit.tv_usec * microsecond};
        const long result = run(!may_wait                   ? Wait::not_at_all()
                                : to_nanoseconds(time) != 0 ? Wait::at_most(&time)
                                                            : Wait::for_ever(),
                                pc);
        return result == -ETIME ? -EAGAIN : result;
    }

    pollfd watched_;

private:
    long file_flags_;
};

class Transfer final : public SingleCall {
public:
    Transfer(const TransferRequest& request, msghdr& message)
        : SingleCall(request.kind, request.descriptor), request_(request), message_(message),
          flags_(request.socket_flags.value_or(0)) {
        for (const iovec& part : std::span(message.msg_iov, message.msg_iovlen))
            size_ += part.iov_len;
    }

    long complete() {
        const bool may_wait = blocks() && (flags_ & MSG_DONTWAIT) == 0 && size_ > 0;
        const bool wants_all = may_wait && (sends() || (flags_ & (MSG_WAITALL | MSG_PEEK)) == MSG_WAITALL);
        for (;;) {
            const long result = run_as_configured(may_wait, request_.pc);
            if (result == -EPIPE && (flags_ & MSG_NOSIGNAL) == 0)
                ::raise(SIGPIPE);
            if (result <= 0 || done_ >= size_ || !wants_all)
                return done_ > 0 ? static_cast<long>(done_) : result;
        }
    }

private:
    /// Visits the program's buffers from one offset to another.
    template <class Visit>
    void for_each_part(std::size_t from, std::size_t to, Visit visit) const {
        std::size_t start = 0;
        for (const iovec& part : std::span(message_.msg_iov, message_.msg_iovlen)) {
            const std::size_t first = std::max(from, start);
            const std::size_t end = std::min(to, start + part.iov_len);
            if (first < end)
                visit(iovec{static_cast<char*>(part.iov_base) + (first - start), end - first});
            start += part.iov_len;
        }
    }

    /// One system call, which does not block and raises no signal.
    long move_some(std::size_t most) {
        const bool is_socket = facts_.nature == Nature::Socket || request_.socket_flags;
        if (!is_socket && facts_.nature != Nature::File && size_ > 0) {
            const bool is_ready = poll_watched();
            if (sends() && facts_.nature == Nature::Pipe && (watched_.revents & POLLERR) != 0)
                return -EPIPE;
            if (blocks() && !is_ready)
                return -EAGAIN;
            // A pipe that polls as writable has room for this much.
            if (blocks() && sends())
                most = std::min<std::size_t>(most, PIPE_BUF);
        }
        std::array<iovec, IOV_MAX> parts;
        std::size_t count = 0;
        for_each_part(done_, done_ + most, [&](const iovec& part) { parts[count++] = part; });
        if (!is_socket)
            return raw_syscall(sends() ? SYS_pwritev2 : SYS_preadv2, descriptor_, as_argument(parts.data()),
                               static_cast<long>(count),
                               request_.offset < 0 ? -1 : request_.offset + static_cast<long>(done_));

        msghdr piece = done_ == 0 ? message_ : msghdr{};
        piece.msg_iov = parts.data();
        piece.msg_iovlen = count;
        const long result = raw_syscall(sends() ? SYS_sendmsg : SYS_recvmsg, descriptor_, as_argument(&piece),
                                        (flags_ & ~MSG_WAITALL) | MSG_DONTWAIT | (sends() ? MSG_NOSIGNAL : 0));
        if (result >= 0 && done_ == 0 && !sends()) {
            message_.msg_namelen = piece.msg_namelen;
            message_.msg_controllen = piece.msg_controllen;
            message_.msg_flags = piece.msg_flags;
        }
        return result;
    }

    long attempt(Thread& self, std::optional<long> scripted) override {
        const std::size_t start = done_;
        const bool is_exact = scripted.value_or(0) > 0;
        const std::size_t end = is_exact ? std::min(size_, start + static_cast<std::size_t>(*scripted)) : size_;
        long result = 0;
        do {
            result = move_some(end - done_);
            done_ += static_cast<std::size_t>(std::max(result, 0L));
        } while (done_ < end && (result > 0 ? is_exact || (sends() && blocks())
                                            : result == -EAGAIN && is_exact && poll_watched(longest_wait_ms)));

        checksum_ = 0;
        for_each_part(start, sends() ? start : done_, [&](const iovec& part) {
            if (facts_.nature == Nature::RandomDevice)
                take_random_bytes(self, part.iov_base, part.iov_len);
            else if (facts_.nature == Nature::File)
                checksum_ = hash_bytes(part.iov_base, part.iov_len, checksum_);
        });
        return done_ > start ? static_cast<long>(done_ - start) : result;
    }

    /// What goes through a pipe or a socket may hold padding or addresses, and a write to a file may hold the time.
    std::uint64_t value_of(long result) const override {
        const bool may_vary = facts_.nature == Nature::KernelFile || (facts_.nature == Nature::File && sends());
        return may_vary && result >= 0 ? trace::uncounted : checksum_ << 32 | static_cast<std::uint32_t>(result);
    }

    const TransferRequest& request_;
    msghdr& message_;
    int flags_;
    std::size_t size_ = 0;
    std::size_t done_ = 0;
    std::uint64_t checksum_ = 0;
};

class Acceptance final : public SingleCall {
public:
    Acceptance(int listener, sockaddr* address, socklen_t* size, int flags)
        : SingleCall(Kind::Receive, listener), address_(address), size_(size), flags_(flags) {}

    long complete(Address pc) { return run_as_configured(blocks(), pc); }

private:
    long attempt(Thread& /*self*/, std::optional<long> /*scripted*/) override {
        if (blocks() && !poll_watched())
            return -EAGAIN;
        const long result = raw_syscall(SYS_accept4, descriptor_, as_argument(address_), as_argument(size_), flags_);
        if (result >= 0) {
            note_descriptor(static_cast<int>(result));
            disable_nagle_on_loopback(static_cast<int>(result));
        }
        return result;
    }

    std::uint64_t value_of(long result) const override {
        return result >= 0 ? trace::uncounted : static_cast<std::uint32_t>(result);
    }

    sockaddr* address_;
    socklen_t* size_;
    int flags_;
};

} // namespace

long transfer(const TransferRequest& request, msghdr& message) {
    if (message.msg_iovlen > IOV_MAX)
        return as_result(-EINVAL);
    sockaddr_storage room;
    if (request.kind == Kind::Send)
        message.msg_name = const_cast<sockaddr*>(with_real_port(message.msg_name, message.msg_namelen, room));
    const long result = Transfer(request, message).complete();
    if (request.kind == Kind::Receive && result >= 0)
        show_port(message.msg_name, &message.msg_namelen);
    return as_result(result);
}

long transfer(const TransferRequest& request, const void* bytes, std::size_t size) {
    iovec part{const_cast<void*>(bytes), size};
    msghdr message{.msg_iov = &part, .msg_iovlen = 1};
    return transfer(request, message);
}

int accept_connection(int listener, sockaddr* address, socklen_t* size, int flags, Address pc) {
    const long result = Acceptance(listener, address, size, flags).complete(pc);
    if (result >= 0)
        show_port(address, size);
    return static_cast<int>(as_result(result));
}

} // namespace unravel::runtime
