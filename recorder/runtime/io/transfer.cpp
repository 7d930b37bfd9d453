#include "recorder/runtime/io/transfer.hpp"

#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/io/arrivals.hpp"
#include "recorder/runtime/io/message_codec.hpp"
#include "recorder/runtime/io/single_call.hpp"
#include "recorder/runtime/outside/known_files.hpp"
#include "recorder/runtime/step/handlers.hpp"
#include "recorder/runtime/thread/choices.hpp"
#include "recorder/runtime/thread/ids.hpp"

#include <climits>
#include <csignal>
#include <sys/ioctl.h>
#include <sys/signalfd.h>

namespace unravel::runtime {
namespace {

/// How long a replay waits for the rest of what the recorded step moved.
constexpr int longest_wait_ms = 2000;

class Transfer final : public SingleCall {
public:
    Transfer(const TransferRequest& request, msghdr& message)
        : SingleCall(request.kind, request.descriptor), request_(request), message_(message),
          flags_(request.socket_flags.value_or(0)),
          is_stream_(facts_.nature != Nature::Socket || socket_option(descriptor_, SO_TYPE) == SOCK_STREAM) {
        for (const iovec& part : std::span(message.msg_iov, message.msg_iovlen))
            size_ += part.iov_len;
    }

    long complete() {
        const bool never_waits = (flags_ & MSG_DONTWAIT) != 0 || (!sends() && (flags_ & (MSG_OOB | MSG_ERRQUEUE)) != 0);
        may_wait_ = blocks() && !never_waits && (size_ > 0 || (!is_stream_ && request_.socket_flags));
        const bool wants_all =
            may_wait_ && is_stream_ && (sends() || (flags_ & (MSG_WAITALL | MSG_PEEK)) == MSG_WAITALL);
        long result = 0;
        do
            result = run_as_configured(may_wait_, request_.pc);
        while (result > 0 && done_ < size_ && wants_all);
        release_hold(request_.pc);
        if (result == -EPIPE && (flags_ & MSG_NOSIGNAL) == 0 && (done_ == 0 || facts_.nature == Nature::Pipe))
            ::raise(SIGPIPE);
        return done_ > 0 ? static_cast<long>(done_) : result;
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

    /// TCP lets a peek wait for all that it asks for, or for the end. A Unix socket gives what it has.
    bool peek_is_short() const {
        if (sends() || !may_wait_ || !is_stream_ || (flags_ & (MSG_WAITALL | MSG_PEEK)) != (MSG_WAITALL | MSG_PEEK) ||
            socket_option(descriptor_, SO_DOMAIN) == AF_UNIX)
            return false;
        int bytes = 0;
        pollfd ending{descriptor_, POLLRDHUP, 0};
        return raw_syscall(SYS_ioctl, descriptor_, FIONREAD, as_argument(&bytes)) == 0 &&
               static_cast<std::size_t>(bytes) < size_ && poll_descriptors({&ending, 1}) == 0;
    }

    /// A write goes through whenever it fits, though poll asks for far more room than that. Only a writer that has
    /// found the buffer full waits for as much.
    bool is_worth_trying() const override { return (sends() && !was_full_) || (poll_watched() && !peek_is_short()); }

    long move_through_socket(std::span<iovec> parts) {
        msghdr piece = done_ == 0 ? message_ : msghdr{};
        piece.msg_iov = parts.data();
        piece.msg_iovlen = parts.size();
        if (done_ == 0 && (!sends() || message_.msg_name != nullptr)) {
            piece.msg_name = &address_.bytes;
            piece.msg_namelen = sends() ? address_.size : sizeof(address_.bytes);
        }
        if (sends())
            translate_credentials(piece, true);
        const long result = raw_syscall(sends() ? SYS_sendmsg : SYS_recvmsg, descriptor_, as_argument(&piece),
                                        (flags_ & ~MSG_WAITALL) | MSG_DONTWAIT | (sends() ? MSG_NOSIGNAL : 0));
        if (sends())
            translate_credentials(piece, false);
        // Only a receive that may wait learns that a datagram socket has been shut down.
        if (pollfd ending{descriptor_, POLLRDHUP, 0}; result == -EAGAIN && may_wait_ && !sends() && !is_stream_ &&
                                                      poll_descriptors({&ending, 1}) != 0 &&
                                                      (ending.revents & POLLRDHUP) != 0) {
            address_.size = 0;
            return 0;
        }
        if (result >= 0 && done_ == 0 && !sends()) {
            address_.size = piece.msg_namelen;
            message_.msg_controllen = piece.msg_controllen;
            message_.msg_flags = piece.msg_flags;
        }
        return result;
    }

    /// One system call, which does not block and raises no signal.
    long move_some(std::size_t most) {
        const bool is_socket = facts_.nature == Nature::Socket || request_.socket_flags;
        bool may_be_full = false;
        if (!is_socket && facts_.nature != Nature::File && size_ > 0) {
            const bool is_ready = poll_descriptors({&watched_, 1}) != 0;
            if (sends() && facts_.nature == Nature::Pipe && (watched_.revents & POLLERR) != 0)
                return -EPIPE;
            // The last page of a pipe that polls as full may still have room.
            may_be_full = blocks() && !is_ready;
            if (may_be_full && (!sends() || facts_.nature != Nature::Pipe))
                return -EAGAIN;
            // A pipe that polls as writable has room for this much.
            if (blocks() && sends())
                most = std::min<std::size_t>(most, PIPE_BUF);
        }
        std::array<iovec, IOV_MAX> parts;
        std::size_t count = 0;
        for_each_part(done_, done_ + most, [&](const iovec& part) { parts[count++] = part; });
        if (is_socket)
            return peek_is_short() ? -EAGAIN : move_through_socket({parts.data(), count});
        if (may_be_full)
            raw_syscall(SYS_fcntl, descriptor_, F_SETFL, file_flags_ | O_NONBLOCK);
        const long result = raw_syscall(sends() ? SYS_pwritev2 : SYS_preadv2, descriptor_, as_argument(parts.data()),
                                        static_cast<long>(count),
                                        request_.offset < 0 ? -1 : request_.offset + static_cast<long>(done_));
        if (may_be_full)
            raw_syscall(SYS_fcntl, descriptor_, F_SETFL, file_flags_);
        return result;
    }

    /// Has the kernel move what it will, or just `exact_size` unless that is 0. Returns how much that was.
    long move(long exact_size) {
        const std::size_t start = done_;
        const bool is_exact = exact_size > 0 && is_stream_ && (flags_ & MSG_PEEK) == 0;
        const std::size_t end = is_exact ? std::min(size_, start + static_cast<std::size_t>(exact_size)) : size_;
        long result = 0;
        do {
            result = move_some(end - done_);
            done_ += static_cast<std::size_t>(std::max(result, 0L));
        } while (done_ < end && is_stream_ &&
                 (result > 0 ? is_exact || (sends() && blocks())
                             : result == -EAGAIN && is_exact && poll_watched(longest_wait_ms)));
        was_full_ = sends() && result == -EAGAIN;
        return done_ > start ? static_cast<long>(done_ - start) : result;
    }

    long send(Opening& opening, long exact_size) {
        const std::size_t left = size_ - done_;
        Opening* target = nullptr;
        const bool is_addressed = opening.type == SOCK_DGRAM && message_.msg_name != nullptr;
        address_ = {message_.msg_name, message_.msg_namelen};
        if (is_addressed)
            target = own_socket_at(SocketAddress(address_), opening.type, address_);
        else if (SocketAddress unused; opening.type == SOCK_DGRAM)
            target = own_socket_at(shown_address({SYS_getpeername, descriptor_}, opening.type), opening.type, unused);
        if (target == nullptr && (opening.is_outside || (message_.msg_name != nullptr && opening.peer == nullptr &&
                                                         (is_addressed || (flags_ & MSG_FASTOPEN) != 0)))) {
            if (!session.is_sealed)
                return settle_send(opening, move(exact_size), left);
            const long result = settle_send(opening, static_cast<long>(left), left);
            done_ += static_cast<std::size_t>(std::max(result, 0L));
            return result;
        }
        const bool is_sole_writer = opening.writes_file && children_started != 0 && !has_foreign_changes(descriptor_);
        const long result = move(exact_size);
        opening.sends += result >= 0 ? 1 : 0;
        if (result >= 0 && target != nullptr) {
            ++target->own_pending;
            learn_address(opening, descriptor_);
        }
        if (is_sole_writer)
            note_writer(descriptor_, 0);
        return result;
    }

    long receive_recorded(Thread& self, Opening& opening) {
        const Fact* fact = next_received(opening);
        if (fact == nullptr)
            return 0;
        if (done_ == 0 && opening.bytes_used == 0 && fact->result >= 0) {
            decode_message(text_of(fact->detail), message_).copy_to(message_.msg_name, &message_.msg_namelen);
            adopt_control_data(self, message_, opening, true);
        } else if (done_ == 0) {
            decode_message({}, message_).copy_to(message_.msg_name, &message_.msg_namelen);
        }
        std::string_view bytes = text_from(text_of(fact->bytes), opening.bytes_used);
        const std::size_t count = std::min(bytes.size(), size_ - done_);
        for_each_part(done_, done_ + count, [&](const iovec& part) {
            std::copy_n(bytes.data(), part.iov_len, static_cast<char*>(part.iov_base));
            bytes.remove_prefix(part.iov_len);
        });
        // With MSG_TRUNC the result is more than was stored.
        const long result = fact->result < 0 || (flags_ & MSG_TRUNC) != 0 ? fact->result : static_cast<long>(count);
        done_ += static_cast<std::size_t>(std::max(result, 0L));
        opening.bytes_used += count;
        opening.is_noticed = true;
        if (bytes.empty() || !is_stream_ || (flags_ & MSG_PEEK) != 0)
            use_up_received(opening);
        if (!opening.is_outside && opening.nature == Nature::File) {
            opening.has_ended = false;
            raw_syscall(SYS_lseek, descriptor_, request_.offset < 0 ? std::max(result, 0L) : 0, SEEK_CUR);
        }
        return result;
    }

    /// A signal that the program has sent itself comes by itself in any run.
    bool brings_foreign_signal(std::size_t start) {
        bool is_foreign = false;
        for_each_part(start, done_, [&](const iovec& part) {
            for (signalfd_siginfo& signal :
                 std::span(static_cast<signalfd_siginfo*>(part.iov_base), part.iov_len / sizeof(signalfd_siginfo))) {
                is_foreign =
                    is_foreign ||
                    !is_own_signal(signal.ssi_code,
                                   static_cast<int>(signal.ssi_code == SI_TIMER ? signal.ssi_tid : signal.ssi_pid));
                signal.ssi_pid = static_cast<std::uint32_t>(shown_id(static_cast<pid_t>(signal.ssi_pid)));
            }
        });
        return is_foreign;
    }

    bool came_from_outside(Opening& opening, std::size_t start, long result) {
        if (opening.is_outside)
            return true;
        if (opening.role == Opening::Role::Signals)
            return brings_foreign_signal(start);
        if (opening.type != SOCK_DGRAM || opening.peer != nullptr || result < 0)
            return !session.is_sealed && may_be_foreign(opening, descriptor_);
        const bool is_own = came_from_own_socket(opening, address_);
        opening.own_pending -= is_own && (flags_ & MSG_PEEK) == 0 ? 1 : 0;
        return !is_own;
    }

    void keep_from(Opening& opening, std::size_t start, long result) {
        const std::size_t size = std::min(done_, size_) - std::min(start, size_);
        char* const room = room_for_bytes({Topic::Received, opening.name, 0}, size);
        char* end = room;
        if (room != nullptr)
            for_each_part(start, done_, [&](const iovec& part) {
                end = std::copy_n(static_cast<const char*>(part.iov_base), part.iov_len, end);
            });
        // With no room, the size alone shows that the fact does not fit.
        keep_received(opening, result, {room, size},
                      start == 0 && result >= 0 ? encode_message(address_, message_) : MessageDetail(""));
    }

    long receive(Thread& self, Opening& opening, long exact_size) {
        if (opening.is_outside && size_ == 0 && is_stream_)
            return 0;
        if (session.is_sealed && has_arrived(opening))
            return receive_recorded(self, opening);
        if (session.is_sealed && opening.is_outside &&
            (opening.nature == Nature::KernelFile || opening.nature == Nature::File))
            lack_input(Text("more from ", opening.name));
        if (session.is_sealed && (opening.is_outside || (exact_size > 0 && next_received(opening) != nullptr &&
                                                         poll_descriptors({&watched_, 1}) == 0)))
            return -EAGAIN;
        const std::size_t start = done_;
        const long result = move(exact_size);
        if (result == -EAGAIN)
            return result;
        const bool is_from_outside = came_from_outside(opening, start, result) && !session.is_sealed;
        if (start == 0 && result >= 0) {
            shown_address(address_, opening.type).copy_to(message_.msg_name, &message_.msg_namelen);
            adopt_control_data(self, message_, opening, is_from_outside);
        }
        if (is_from_outside)
            keep_from(opening, start, result);
        else
            note_own_receive(opening);
        return result;
    }

    long attempt(Thread& self, std::optional<long> scripted) override {
        Opening* opening = opening_of(descriptor_);
        if (opening == nullptr)
            return -EBADF;
        is_outside_ = opening->is_outside;
        // A file that is read for real gives what it holds now, and the replay reports a difference.
        const bool is_real_file =
            !is_outside_ && (facts_.nature == Nature::File || facts_.nature == Nature::KernelFile);
        const long exact_size = is_real_file ? 0 : std::max(scripted.value_or(0), 0L);
        if (sends())
            return send(*opening, exact_size);
        const std::size_t start = done_;
        const long result = receive(self, *opening, exact_size);
        checksum_ = 0;
        for_each_part(start, is_outside_ ? start : done_, [&](const iovec& part) {
            if (facts_.nature == Nature::RandomDevice)
                take_random_bytes(self, part.iov_base, part.iov_len);
            else if (facts_.nature == Nature::File)
                checksum_ = hash_bytes(part.iov_base, part.iov_len, checksum_);
        });
        return result;
    }

    /// What goes through a pipe or a socket may hold padding or addresses, and a write to a file may hold the time.
    std::uint64_t value_of(long result) const override {
        const bool may_vary =
            !is_outside_ && (facts_.nature == Nature::KernelFile || (facts_.nature == Nature::File && sends()));
        return may_vary && result >= 0 ? trace::uncounted : checksum_ << 32 | static_cast<std::uint32_t>(result);
    }

    const TransferRequest& request_;
    msghdr& message_;
    const int flags_;
    const bool is_stream_;
    SocketAddress address_; ///< As the kernel has it.
    std::size_t size_ = 0;
    std::size_t done_ = 0;
    std::uint64_t checksum_ = 0;
    bool may_wait_ = false;
    bool was_full_ = false;
    bool is_outside_ = false;
};

} // namespace

long transfer(const TransferRequest& request, msghdr& message) {
    return as_result(message.msg_iovlen > IOV_MAX ? -EINVAL : Transfer(request, message).complete());
}

long transfer(const TransferRequest& request, const void* bytes, std::size_t size) {
    iovec part{const_cast<void*>(bytes), size};
    msghdr message{.msg_iov = &part, .msg_iovlen = 1};
    return transfer(request, message);
}

} // namespace unravel::runtime
