// The JSON that scripts rely on. docs/json.md lists the fields, and none may change its meaning.
#pragma once

#include "replay/explain/explanation.hpp"

#include <nlohmann/json.hpp>

namespace unravel::cli {

using Json = nlohmann::ordered_json;

Json event_json(const trace::Trace& trace, trace::EventIndex index);

Json findings_json(const trace::Findings& findings);

/// The verdict, the counts and the explanation.
Json outcome_json(const trace::Trace& trace, const replay::Explanation& explanation);

void print_json(const Json& json);

} // namespace unravel::cli
