// What comes with received bytes: their sender and their control data, as the `detail` of a fact.
#pragma once

#include "recorder/runtime/io/sockets.hpp"

namespace unravel::runtime {

struct Thread;

/// Control data past this is cut off. The kernel passes at most 253 descriptors, which take half of it.
using MessageDetail = FixedText<2048 + sizeof(sockaddr_storage)>;

MessageDetail encode_message(const SocketAddress& sender, const msghdr& message);
/// Returns the sender, and fills in the rest of the message. Stand-ins take the place of descriptors that were passed.
SocketAddress decode_message(std::string_view detail, msghdr& message);

/// Notes the descriptors that a message has brought, and shows the sender's process id if that is ours.
void adopt_control_data(Thread& self, msghdr& message, const Opening& carrier, bool is_from_outside);
/// Turns the process id in credentials that are to be sent into the real one, or back.
void translate_credentials(msghdr& message, bool to_real);

} // namespace unravel::runtime
