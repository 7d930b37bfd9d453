#include "json.hpp"

#include "console.hpp"
#include "replay/explain/cause_text.hpp"
#include "replay/explain/findings.hpp"
#include "replay/inspect/conflict.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "replay/inspect/value.hpp"

#include <cmath>

namespace unravel::cli {
namespace {

using replay::printable;
using trace::Kind;

/// A number where it is one, and else the bytes in hex.
Json value_json(const trace::Trace& trace, const replay::VariablePath& path, const std::string& bytes) {
    if (trace.program.omitted.values)
        return {};
    return std::visit(
        [&]<class T>(T number) -> Json {
            if constexpr (std::is_same_v<T, std::monostate>)
                return replay::to_hex(bytes);
            else
                return std::isfinite(static_cast<double>(number)) ? Json(number) : Json(replay::to_hex(bytes));
        },
        replay::value_number(trace, path, bytes));
}

bool has_plain_value(const trace::Event& event, Kind kind) {
    switch (kind) {
    case Kind::Signal:
        return event.value != trace::no_thread;
    case Kind::Broadcast:
    case Kind::SemWait:
    case Kind::SemPost:
    case Kind::Spawn:
    case Kind::Join:
    case Kind::Detach:
    case Kind::Cancel:
    case Kind::Sleep:
    case Kind::Choose:
    case Kind::Output:
    case Kind::Crash:
    case Kind::Exit:
        return true;
    default:
        return false;
    }
}

Json stack_json(const trace::Trace& trace, trace::FrameId innermost) {
    Json stack = Json::array();
    for (trace::FrameId id = innermost; id != 0; id = trace.frames[id].caller) {
        const trace::Frame& frame = trace.frames[id];
        stack.push_back({{"function", printable(trace.strings[frame.function])},
                         {"file", printable(trace.strings[frame.file])},
                         {"line", frame.line},
                         {"module", printable(trace.strings[frame.module])}});
    }
    return stack;
}

/// An operation that the run did not reach has a place, and nothing else.
Json unreached_json(const trace::Trace& trace, trace::EventIndex index) {
    const trace::Site& site = trace.site(index);
    const std::string variable = replay::variable_path(trace, index).name;
    return {{"index", trace.size()},
            {"reached", false},
            {"thread", trace.event(index).thread},
            {"step", trace.threads[trace.event(index).thread].steps + 1},
            {"kind", replay::kind_name(site)},
            {"variable", variable},
            {"value", Json()},
            {"address", trace.event(index).address},
            {"size", site.size},
            {"text", "was yet to " + replay::purpose_of(trace, index)},
            {"stack", stack_json(trace, site.frame)}};
}

Json side_json(const trace::Trace& trace, trace::EventIndex index, trace::FrameId naming) {
    Json json = index < trace.size() ? event_json(trace, index) : unreached_json(trace, index);
    const trace::Frame& frame = trace.frames[naming];
    json["file"] = frame.line == 0 ? Json() : Json(printable(trace.strings[frame.file]));
    json["line"] = frame.line == 0 ? Json() : Json(frame.line);
    if (const trace::FrameId inner = trace.user_frame_id(trace.site(index).frame); inner != naming && inner != 0)
        json["wrapper"] = stack_json(trace, inner).front();
    return json;
}

Json suspect_json(const trace::Trace& trace, const trace::Suspect& suspect) {
    const trace::Evidence& evidence = suspect.evidence;
    return {{"first", side_json(trace, suspect.pair.first, suspect.first_frame)},
            {"second", side_json(trace, suspect.pair.second, suspect.second_frame)},
            {"pattern", replay::name_of(suspect.pattern)},
            {"evidence",
             {{"failing", evidence.failing},
              {"failing_with", evidence.failing_with},
              {"passing", evidence.passing},
              {"passing_with", evidence.passing_with}}}};
}

Json diagnosis_json(const trace::Trace& trace) {
    const trace::Diagnosis& diagnosis = trace.outcome.diagnosis;
    Json json = suspect_json(trace, diagnosis.suspects.front());
    json["confidence"] = replay::confidence_of(diagnosis);
    json["candidates"] = Json::array();
    for (std::size_t rank = 1; rank < diagnosis.suspects.size(); ++rank)
        json["candidates"].push_back(suspect_json(trace, diagnosis.suspects[rank]));
    return json;
}

} // namespace

Json event_json(const trace::Trace& trace, trace::EventIndex index) {
    const trace::Event& event = trace.event(index);
    const trace::Site& site = trace.site(index);
    const trace::Frame& frame = trace.user_frame(site.frame);
    const replay::VariablePath path = replay::variable_path(trace, index);
    Json json{{"index", index},
              {"thread", event.thread},
              {"kind", replay::kind_name(site)},
              {"variable", path.name.empty() ? Json() : Json(path.name)},
              {"value", has_plain_value(event, site.kind) ? Json(event.value) : Json()},
              {"file", frame.line == 0 ? Json() : Json(printable(trace.strings[frame.file]))},
              {"line", frame.line == 0 ? Json() : Json(frame.line)},
              {"step", event.step}};
    if (site.attempt != trace::Attempt::Done)
        json["operation"] = replay::name_of(site.kind);
    if (site.size != 0) {
        json["address"] = event.address;
        json["size"] = site.size;
    }
    if (const std::string type = replay::type_name(trace, path); !type.empty())
        json["type"] = type;
    if (replay::is_bookkeeping(trace, index))
        json["bookkeeping"] = true;
    if (trace::is_access(site.kind) || site.kind == Kind::Flush || (site.kind == Kind::Spin && site.size != 0)) {
        const std::string bytes = replay::value_bytes(trace, index);
        json["value"] = value_json(trace, path, bytes);
        json["shown"] = trace.program.omitted.values ? Json() : Json(replay::value_text(trace, path, bytes, index));
        json["bytes"] = trace.program.omitted.values ? Json() : Json(replay::to_hex(bytes));
    }
    if (site.kind == Kind::Rmw && event.wide_size == 0)
        json["previous"] = value_json(trace, path, replay::bytes_before(trace, index));
    if (trace::is_access(site.kind) || site.kind == Kind::Fence)
        json["order"] = replay::name_of(site.order);
    if (site.buffered)
        json[replay::enters_buffer(trace, index) ? "buffered" : "overtaken"] = true;
    if (replay::sighting_of(trace, index) != nullptr) {
        const auto store = replay::writer_of(trace, index);
        json["sees"] = store ? Json(*store) : Json();
    }
    if (site.assembly)
        json["assembly"] = true;
    if (site.shared)
        json["shared"] = true;
    if (trace::is_on_descriptor(site.kind) && static_cast<std::int32_t>(event.detail) >= 0)
        json["descriptor"] = static_cast<std::int32_t>(event.detail);
    json["text"] = replay::action_of(trace, index);
    json["stack"] = stack_json(trace, site.frame);
    return json;
}

Json findings_json(const trace::Findings& findings) {
    Json json{{"complete", findings.complete}, {"states", findings.states}};
    if (findings.bypass == trace::Finding::Holds || findings.bypass == trace::Finding::Broken)
        json["max_bypass"] = findings.bypass == trace::Finding::Holds ? Json(findings.max_bypass) : Json("unbounded");
    for (const replay::Requirement& requirement : replay::requirements_of(findings))
        json["requirements"][requirement.key] = replay::name_of(requirement.finding);
    return json;
}

Json outcome_json(const trace::Trace& trace, const replay::Explanation& explanation) {
    const trace::Outcome& outcome = trace.outcome;
    Json json{{"verdict", replay::name_of(outcome.verdict)},
              {"message", explanation.headline},
              {"events", outcome.events},
              {"preemptions", outcome.preemptions},
              {"explanation", Json::array()},
              {"blind_spots", Json::array()},
              {"private_skipped", outcome.private_skipped}};
    for (const replay::Sentence& sentence : explanation.reasons)
        json["explanation"].push_back(sentence.text);
    json["objects"] = explanation.legend;
    for (const std::string& spot : outcome.blind_spots)
        json["blind_spots"].push_back(printable(spot));
    if (!outcome.not_replayed.empty()) {
        json["replayed"] = false;
        json["not_replayed"] = printable(outcome.not_replayed);
    }
    json["memory_model"] = replay::name_of(replay::model_of(trace));
    if (outcome.under_sc != trace::UnderSc::Unchecked)
        json["under_sc"] = std::array{"", "proved", "sampled", "fails"}[static_cast<std::size_t>(outcome.under_sc)];
    if (outcome.cycle)
        json["cycle"] = {{"start", outcome.cycle->start}, {"thread", outcome.cycle->waiter}};
    if (outcome.findings)
        json.update(findings_json(*outcome.findings));
    if (replay::prime_suspect(trace) != nullptr)
        json["cause"] = diagnosis_json(trace);
    else if (outcome.cause)
        json["cause"] = {{"first", event_json(trace, outcome.cause->first)},
                         {"second", event_json(trace, outcome.cause->second)}};
    return json;
}

void print_json(const Json& json) {
    // In ASCII, every character that a terminal might act on is escaped.
    print_raw_line(json.dump(-1, ' ', true, Json::error_handler_t::replace));
}

} // namespace unravel::cli
