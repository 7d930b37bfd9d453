#include "recorder/runtime/io/arrivals.hpp"
#include "recorder/runtime/io/message_codec.hpp"
#include "recorder/runtime/io/single_call.hpp"
#include "recorder/runtime/io/transfer.hpp"

namespace unravel::runtime {
namespace {

class Acceptance final : public SingleCall {
public:
    Acceptance(int listener, sockaddr* address, socklen_t* size, int flags)
        : SingleCall(Kind::Receive, listener), address_(address), size_(size), flags_(flags) {}

    long complete(Address pc) {
        const long result = run_as_configured(blocks(), pc);
        release_hold(pc);
        return result;
    }

private:
    long attempt(Thread& self, std::optional<long> /*scripted*/) override {
        Opening* listener = opening_of(descriptor_);
        if (listener == nullptr)
            return -EBADF;
        if (listener->is_outside)
            listener->role = Opening::Role::Listener;
        if (session.is_sealed && (listener->is_outside || has_arrived(*listener)))
            return has_arrived(*listener) ? accept_recorded(self, *listener) : -EAGAIN;
        if (blocks() && !poll_watched())
            return -EAGAIN;
        SocketAddress peer;
        peer.size = sizeof(peer.bytes);
        const long connection =
            raw_syscall(SYS_accept4, descriptor_, as_argument(&peer.bytes), as_argument(&peer.size), flags_);
        if (connection < 0)
            return connection;
        disable_nagle_on_loopback(static_cast<int>(connection));
        const Text name("connection ", listener->receives + 1, " to ", listener->name);
        const bool is_own = came_from_own_socket(*listener, peer, static_cast<int>(connection));
        if (is_own || session.is_sealed) {
            listener->own_pending -= is_own ? 1 : 0;
            note_own_receive(*listener);
            shown_address(peer, listener->type).copy_to(address_, size_);
            const long descriptor = add_opening(self, connection, Text("the program's own ", name));
            pair_with_own_client(*opening_of(static_cast<int>(descriptor)), peer);
            return descriptor;
        }
        keep_received(*listener, 0, {}, encode_message(peer, {}));
        return add_outside_connection(self, connection, name, peer);
    }

    long accept_recorded(Thread& self, Opening& listener) {
        const Fact* fact = next_received(listener);
        if (fact == nullptr)
            return -EINVAL;
        const Text name("connection ", fact->ordinal + 1, " to ", listener.name);
        msghdr unused{};
        const SocketAddress peer = decode_message(text_of(fact->detail), unused);
        use_up_received(listener);
        // One of the same kind takes the same options.
        return add_outside_connection(self, raw_syscall(SYS_socket, listener.family, listener.type | flags_, 0), name,
                                      peer);
    }

    long add_outside_connection(Thread& self, long connection, std::string_view name, const SocketAddress& peer) {
        const long descriptor = add_opening(self, connection, name);
        if (Opening* opening = opening_of(static_cast<int>(descriptor)))
            opening->is_outside = true;
        peer.copy_to(address_, size_);
        return descriptor;
    }

    std::uint64_t value_of(long result) const override {
        return result >= 0 ? trace::uncounted : static_cast<std::uint32_t>(result);
    }

    sockaddr* address_;
    socklen_t* size_;
    int flags_;
};

} // namespace

int accept_connection(int listener, sockaddr* address, socklen_t* size, int flags, Address pc) {
    return static_cast<int>(as_result(Acceptance(listener, address, size, flags).complete(pc)));
}

} // namespace unravel::runtime
