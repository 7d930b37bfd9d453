#include "recorder/runtime/io/message_codec.hpp"

#include "recorder/runtime/thread/ids.hpp"

#include <cstring>
#include <fcntl.h>

namespace unravel::runtime {
namespace {

struct MessageHeader {
    std::int32_t flags = 0;
    std::uint32_t sender_size = 0;
    std::uint32_t control_size = 0;
};

/// Calls `visit` with each item of that type in the control data, which may be a stranger's.
template <class Item, class Visit>
void for_each_item(msghdr& message, int type, Visit visit) {
    const char* const end = static_cast<const char*>(message.msg_control) + message.msg_controllen;
    for (cmsghdr* part = message.msg_control != nullptr ? CMSG_FIRSTHDR(&message) : nullptr; part != nullptr;
         part = CMSG_NXTHDR(&message, part)) {
        const auto* start = reinterpret_cast<const char*>(part);
        const std::size_t size = std::min<std::size_t>(part->cmsg_len, static_cast<std::size_t>(end - start));
        if (part->cmsg_level != SOL_SOCKET || part->cmsg_type != type || size < CMSG_LEN(0))
            continue;
        for (Item& item : std::span(reinterpret_cast<Item*>(CMSG_DATA(part)), (size - CMSG_LEN(0)) / sizeof(Item)))
            visit(item);
    }
}

} // namespace

MessageDetail encode_message(const SocketAddress& sender, const msghdr& message) {
    const MessageHeader header{message.msg_flags, sender.size,
                               static_cast<std::uint32_t>(message.msg_control != nullptr ? message.msg_controllen : 0)};
    if (header.flags == 0 && header.sender_size == 0 && header.control_size == 0)
        return MessageDetail("");
    return MessageDetail(view_of(header), sender.view(),
                         std::string_view(static_cast<const char*>(message.msg_control), header.control_size));
}

SocketAddress decode_message(std::string_view detail, msghdr& message) {
    MessageHeader header;
    if (detail.size() >= sizeof(header))
        std::memcpy(&header, detail.data(), sizeof(header));
    const std::string_view sender = text_from(detail, sizeof(header), header.sender_size);
    const std::string_view control =
        text_from(detail, sizeof(header) + sender.size(), message.msg_control != nullptr ? message.msg_controllen : 0);
    std::ranges::copy(control, static_cast<char*>(message.msg_control));
    message.msg_controllen = control.size();
    message.msg_flags = header.flags;
    for_each_item<int>(message, SCM_RIGHTS,
                       [](int& descriptor) { descriptor = static_cast<int>(open_stand_in(Nature::Socket, O_RDWR)); });
    return {sender.data(), sender.size()};
}

void adopt_control_data(Thread& self, msghdr& message, const Opening& carrier, bool is_from_outside) {
    const Text name("a descriptor from ", carrier.name);
    for_each_item<int>(message, SCM_RIGHTS, [&](int& descriptor) {
        descriptor =
            static_cast<int>(add_opening(self, descriptor, Text(name, " #", ask(Topic::Received, name).ordinal + 1)));
        if (Opening* opening = opening_of(descriptor); opening != nullptr && is_from_outside) {
            opening->is_outside = true;
            opening->nature = Nature::Socket;
        }
    });
    if (!is_from_outside)
        translate_credentials(message, false);
}

void translate_credentials(msghdr& message, bool to_real) {
    for_each_item<ucred>(message, SCM_CREDENTIALS, [=](ucred& sender) {
        sender.pid = to_real ? safe_id(own_process_id(sender.pid), sender.pid) : shown_id(sender.pid);
    });
}

} // namespace unravel::runtime
