#include "proto/outside_codec.hpp"

#include <unravel.pb.h>

namespace unravel::trace {

void encode_outside(const Outside& outside, Message& message) {
    if (!outside.facts)
        return;
    unravel::Outside& encoded = *message.mutable_outside();
    encoded.set_gap(static_cast<unravel::Outside::Gap>(outside.gap));
    for (const Fact& fact : *outside.facts) {
        unravel::Fact& out = *encoded.add_facts();
        out.set_topic(static_cast<unravel::Fact::Topic>(fact.topic));
        out.set_name(fact.name);
        out.set_ordinal(fact.ordinal);
        out.set_result(fact.result);
        out.set_bytes(fact.bytes);
        out.set_detail(fact.detail);
        out.set_time_ns(fact.arrival.time_ns);
        out.set_after(fact.arrival.after);
        out.set_looks(fact.arrival.looks);
        out.set_follows_reply(fact.arrival.follows_reply);
    }
}

Result<> decode_outside(const Message& message, Outside& outside) {
    if (!message.has_outside())
        return {};
    if (!unravel::Outside::Gap_IsValid(message.outside().gap()))
        return fail("its input from outside has a gap that the format does not define");
    std::vector<Fact> facts;
    facts.reserve(static_cast<std::size_t>(message.outside().facts_size()));
    for (const unravel::Fact& in : message.outside().facts()) {
        if (!unravel::Fact::Topic_IsValid(in.topic()))
            return fail("its input from outside has a topic that the format does not define");
        facts.push_back({static_cast<Topic>(in.topic()),
                         in.name(),
                         in.ordinal(),
                         in.result(),
                         in.bytes(),
                         in.detail(),
                         {in.time_ns(), in.after(), in.looks(), in.follows_reply()}});
    }
    outside = {std::make_shared<const std::vector<Fact>>(std::move(facts)), static_cast<Gap>(message.outside().gap())};
    return {};
}

} // namespace unravel::trace
