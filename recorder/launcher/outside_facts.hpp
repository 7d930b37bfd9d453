// The launcher's side of recorder/protocol/facts.hpp.
#pragma once

#include "proto/trace.hpp"
#include "recorder/protocol/channel.hpp"

namespace unravel::recorder {

/// What a run that has ended learnt from the real outside.
trace::Outside collect_facts(protocol::Channel& channel);

/// What a replay will lack, each as a blind spot.
std::vector<std::string> gaps_in(const trace::Outside& outside);

} // namespace unravel::recorder
