#include "proto/table_codec.hpp"

#include "proto/memory_codec.hpp"
#include "proto/outside_codec.hpp"

#include <span>
#include <unravel.pb.h>
#include <utility>

namespace unravel::trace {
namespace {

namespace pb = ::unravel;

// The overloads here would hide those of memory_codec.hpp.
using trace::decode;
using trace::encode;

static_assert(static_cast<int>(last_kind) == pb::Kind_MAX);
static_assert(static_cast<int>(Order::SeqCst) == pb::Order_MAX);
static_assert(static_cast<int>(Attempt::Interrupted) == pb::Attempt_MAX);
static_assert(static_cast<int>(Verdict::Starvation) == pb::Verdict_MAX);
static_assert(static_cast<int>(BugPattern::StaleRead) == pb::Diagnosis::Pattern_MAX);

void encode(const Thread& thread, pb::Thread& out) {
    out.set_parent(thread.parent);
    out.set_ordinal(thread.ordinal);
    out.set_name(thread.name);
    out.set_entry(thread.entry);
    out.set_steps(thread.steps);
    out.set_kernel_id(thread.kernel_id);
    for (const Choice& choice : thread.choices) {
        out.add_choice_value(choice.value);
        out.add_choice_bound(choice.bound);
        out.add_choice_step(choice.step);
    }
    for (const Sighting& sighting : thread.sightings) {
        out.add_sighting_step(sighting.step);
        out.add_sighting_store_thread(sighting.store_thread);
        out.add_sighting_store_step(sighting.store_step);
    }
    std::uint64_t previous = 0;
    for (const Input& input : thread.inputs) {
        out.add_input_source(input.source);
        out.add_input_delta(static_cast<std::int64_t>(input.value - std::exchange(previous, input.value)));
    }
}

std::optional<Thread> decode(const pb::Thread& in) {
    if (in.choice_bound_size() != in.choice_value_size() || in.choice_step_size() != in.choice_value_size() ||
        in.input_source_size() != in.input_delta_size() || in.sighting_store_thread_size() != in.sighting_step_size() ||
        in.sighting_store_step_size() != in.sighting_step_size())
        return std::nullopt;
    Thread thread{in.parent(), in.ordinal(), in.name(), in.entry(), in.steps(), {}, {}, in.kernel_id()};
    for (int i = 0; i < in.choice_value_size(); ++i)
        thread.choices.push_back({in.choice_value(i), in.choice_bound(i), in.choice_step(i)});
    for (int i = 0; i < in.sighting_step_size(); ++i)
        thread.sightings.push_back({in.sighting_step(i), in.sighting_store_thread(i), in.sighting_store_step(i)});
    std::uint64_t value = 0;
    for (int i = 0; i < in.input_source_size(); ++i)
        thread.inputs.push_back({in.input_source(i), value += static_cast<std::uint64_t>(in.input_delta(i))});
    return thread;
}

void encode(const std::string& text, std::string& out) {
    out = text;
}

std::optional<std::string> decode(const std::string& in) {
    return in;
}

void encode(const Source& source, pb::Source& out) {
    out.set_path(source.path);
    out.set_text(source.text);
}

std::optional<Source> decode(const pb::Source& in) {
    return Source{in.path(), in.text()};
}

void encode(const Frame& frame, pb::Frame& out) {
    out.set_caller(frame.caller);
    out.set_function(frame.function);
    out.set_file(frame.file);
    out.set_line(frame.line);
    out.set_library(frame.library);
    out.set_function_line(frame.function_line);
    out.set_symbol(frame.symbol);
    out.set_module(frame.module);
}

std::optional<Frame> decode(const pb::Frame& in) {
    return Frame{in.caller(),  in.function(),      in.file(),   in.line(),
                 in.library(), in.function_line(), in.symbol(), in.module()};
}

void encode(const Site& site, pb::Site& out) {
    out.set_kind(static_cast<pb::Kind>(site.kind));
    out.set_order(static_cast<pb::Order>(site.order));
    out.set_attempt(static_cast<pb::Attempt>(site.attempt));
    out.set_size(site.size);
    out.set_frame(site.frame);
    out.set_shared(site.shared);
    out.set_fused(site.fused);
    out.set_buffered(site.buffered);
    out.set_assembly(site.assembly);
    out.set_marks_switch(site.marks_switch);
}

std::optional<Site> decode(const pb::Site& in) {
    if (!pb::Kind_IsValid(in.kind()) || !pb::Order_IsValid(in.order()) || !pb::Attempt_IsValid(in.attempt()))
        return std::nullopt;
    return Site{.kind = static_cast<Kind>(in.kind()),
                .order = static_cast<Order>(in.order()),
                .attempt = static_cast<Attempt>(in.attempt()),
                .shared = in.shared(),
                .fused = in.fused(),
                .size = in.size(),
                .frame = in.frame(),
                .buffered = in.buffered(),
                .assembly = in.assembly(),
                .marks_switch = in.marks_switch()};
}

void encode(const LockFunction& function, pb::Rules::LockFunction& out) {
    out.set_name(function.name);
    out.set_address(function.address);
    out.set_size(function.size);
    out.set_unlocks(function.unlocks);
    out.set_object_size(function.object_size);
}

void encode(const Cause& pair, pb::Outcome::Cause& out) {
    out.set_first(pair.first);
    out.set_second(pair.second);
}

void encode(const Diagnosis& diagnosis, pb::Diagnosis& out) {
    out.set_sure(diagnosis.sure);
    for (const Suspect& suspect : diagnosis.suspects) {
        pb::Diagnosis::Suspect& added = *out.add_suspects();
        encode(suspect.pair, *added.mutable_pair());
        added.set_first_frame(suspect.first_frame);
        added.set_second_frame(suspect.second_frame);
        added.set_third(suspect.third ? *suspect.third + 1 : 0);
        added.set_pattern(static_cast<pb::Diagnosis::Pattern>(suspect.pattern));
        added.set_failing(suspect.evidence.failing);
        added.set_failing_with(suspect.evidence.failing_with);
        added.set_passing(suspect.evidence.passing);
        added.set_passing_with(suspect.evidence.passing_with);
        added.set_confirmed(suspect.confirmed);
    }
    for (const Event& event : diagnosis.unreached) {
        pb::Diagnosis::Unreached& added = *out.add_unreached();
        added.set_thread(event.thread);
        added.set_site(event.site);
        added.set_object(event.object);
        added.set_address(event.address);
    }
}

Diagnosis decode(const pb::Diagnosis& in) {
    Diagnosis diagnosis{.sure = in.sure()};
    for (const pb::Diagnosis::Suspect& suspect : in.suspects())
        diagnosis.suspects.push_back(
            {.pair = {suspect.pair().first(), suspect.pair().second()},
             .first_frame = suspect.first_frame(),
             .second_frame = suspect.second_frame(),
             .third = suspect.third() != 0 ? std::optional(suspect.third() - 1) : std::nullopt,
             // Any pattern that a later release adds is still a matter of order.
             .pattern = pb::Diagnosis::Pattern_IsValid(suspect.pattern()) ? static_cast<BugPattern>(suspect.pattern())
                                                                          : BugPattern::Order,
             .evidence = {suspect.failing(), suspect.failing_with(), suspect.passing(), suspect.passing_with()},
             .confirmed = suspect.confirmed()});
    for (const pb::Diagnosis::Unreached& event : in.unreached())
        diagnosis.unreached.push_back(
            {.address = event.address(), .thread = event.thread(), .site = event.site(), .object = event.object()});
    return diagnosis;
}

void encode(const Library& library, pb::Library& out) {
    out.set_path(library.path);
    out.set_hash(library.hash);
    out.set_sha256(library.sha256);
}

void encode(const Findings& findings, pb::Findings& out) {
    const auto coded = [](Finding finding) { return static_cast<pb::Findings::Finding>(finding); };
    out.set_mutual_exclusion(coded(findings.mutual_exclusion));
    out.set_deadlock(coded(findings.deadlock));
    out.set_livelock(coded(findings.livelock));
    out.set_starvation(coded(findings.starvation));
    out.set_bypass(coded(findings.bypass));
    out.set_max_bypass(findings.max_bypass);
    out.set_states(findings.states);
    out.set_complete(findings.complete);
}

Findings decode(const pb::Findings& in) {
    const auto known = [](int finding) {
        return pb::Findings::Finding_IsValid(finding) ? static_cast<Finding>(finding) : Finding::Unknown;
    };
    return {known(in.mutual_exclusion()), known(in.deadlock()), known(in.livelock()), known(in.starvation()),
            known(in.bypass()),           in.max_bypass(),      in.states(),          in.complete()};
}

template <class Row, class Rows>
void encode_table(const std::vector<Row>& table, std::size_t from, Rows* out) {
    for (const Row& row : std::span(table).subspan(from))
        encode(row, *out->Add());
}

template <class Rows, class Row>
bool decode_table(const Rows& in, std::vector<Row>& table) {
    for (const auto& encoded : in) {
        auto row = decode(encoded);
        if (!row)
            return false;
        table.push_back(std::move(*row));
    }
    return true;
}

Rules decode(const pb::Rules& in) {
    Rules rules{in.spurious_wakeups(),
                in.fail_on_race(),
                {},
                static_cast<MemoryModel>(in.memory_model()),
                in.reuses_heap(),
                in.checks_frames(),
                in.max_stall_ns(),
                in.waits_busily()};
    for (const pb::Rules::LockFunction& function : in.lock_functions())
        rules.lock_functions.push_back(
            {function.name(), function.address(), function.size(), function.unlocks(), function.object_size()});
    for (const pb::Rules::Suppression& suppression : in.suppressions())
        rules.suppressions.push_back({suppression.origin(), suppression.text()});
    return rules;
}

Program decode(const pb::Program& in) {
    std::vector<Library> libraries;
    for (const pb::Library& library : in.libraries())
        libraries.push_back({library.path(), library.hash(), library.sha256()});
    return {.path = in.path(),
            .arguments = {in.arguments().begin(), in.arguments().end()},
            .directory = in.directory(),
            .hash = in.hash(),
            .sha256 = in.sha256(),
            .parallel = in.parallel(),
            .realtime_start_ns = in.realtime_start_ns(),
            .monotonic_start_ns = in.monotonic_start_ns(),
            .process_id = in.process_id(),
            .rules = decode(in.rules()),
            .input = {static_cast<StandardInput::Form>(in.input().form()), in.input().bytes()},
            .libraries = std::move(libraries),
            .omitted = {in.omitted().source(), in.omitted().values(), in.omitted().output(), in.omitted().arguments(),
                        in.omitted().paths(), in.omitted().input()},
            .serial = in.serial(),
            .default_suppressions = in.default_suppressions()};
}

Outcome decode(const pb::Outcome& in) {
    std::vector<Cause> confirmed_races;
    for (const pb::Outcome::Cause& pair : in.confirmed_races())
        confirmed_races.push_back({pair.first(), pair.second()});
    return {.verdict = static_cast<Verdict>(in.verdict()),
            .code = in.code(),
            .message = in.message(),
            .events = in.events(),
            .preemptions = in.preemptions(),
            .private_skipped = in.private_skipped(),
            .blind_spots = {in.blind_spots().begin(), in.blind_spots().end()},
            .cause = in.has_cause() ? std::optional(Cause{in.cause().first(), in.cause().second()}) : std::nullopt,
            .race = in.has_race() ? std::optional(Cause{in.race().first(), in.race().second()}) : std::nullopt,
            .hidden_synchronisation = in.hidden_synchronisation(),
            .cycle = in.has_cycle() ? std::optional(Cycle{in.cycle().start(), in.cycle().waiter()}) : std::nullopt,
            .findings = in.has_findings() ? std::optional(decode(in.findings())) : std::nullopt,
            .under_sc = static_cast<UnderSc>(in.under_sc()),
            .diagnosis = decode(in.diagnosis()),
            .waited_unseen = in.waited_unseen(),
            .confirmed_races = std::move(confirmed_races),
            .races_tested = in.races_tested(),
            .not_replayed = in.not_replayed()};
}

} // namespace

TableSizes TableSizes::of(const Trace& trace) {
    return {trace.threads.size(), trace.strings.size(), trace.sources.size(), trace.frames.size(),  trace.sites.size(),
            trace.types.size(),   trace.objects.size(), trace.regions.size(), trace.pointees.size()};
}

void encode_program(const Program& program, Message& message) {
    pb::Program& out = *message.mutable_program();
    out.set_path(program.path);
    encode_table(program.arguments, 0, out.mutable_arguments());
    out.set_directory(program.directory);
    out.set_hash(program.hash);
    out.set_sha256(program.sha256);
    out.set_parallel(program.parallel);
    out.set_serial(program.serial);
    out.set_default_suppressions(program.default_suppressions);
    out.set_realtime_start_ns(program.realtime_start_ns);
    out.set_monotonic_start_ns(program.monotonic_start_ns);
    out.set_process_id(program.process_id);
    out.mutable_input()->set_form(static_cast<pb::StandardInput::Form>(program.input.form));
    out.mutable_input()->set_bytes(program.input.bytes);
    encode_table(program.libraries, 0, out.mutable_libraries());
    pb::Omissions& omitted = *out.mutable_omitted();
    omitted.set_source(program.omitted.source);
    omitted.set_values(program.omitted.values);
    omitted.set_output(program.omitted.output);
    omitted.set_arguments(program.omitted.arguments);
    omitted.set_paths(program.omitted.paths);
    omitted.set_input(program.omitted.input);
    pb::Rules& rules = *out.mutable_rules();
    rules.set_memory_model(static_cast<pb::MemoryModel>(program.rules.memory_model));
    rules.set_reuses_heap(program.rules.reuses_heap);
    rules.set_checks_frames(program.rules.checks_frames);
    rules.set_max_stall_ns(program.rules.max_stall_ns);
    rules.set_waits_busily(program.rules.waits_busily);
    rules.set_spurious_wakeups(program.rules.spurious_wakeups);
    rules.set_fail_on_race(program.rules.fail_on_race);
    encode_table(program.rules.lock_functions, 0, rules.mutable_lock_functions());
    for (const Suppression& suppression : program.rules.suppressions) {
        pb::Rules::Suppression& line = *rules.add_suppressions();
        line.set_origin(suppression.origin);
        line.set_text(suppression.text);
    }
}

void encode_rows(const Trace& trace, const TableSizes& from, Message& message) {
    encode_table(trace.threads, from.threads, message.mutable_threads());
    encode_table(trace.strings, from.strings, message.mutable_strings());
    encode_table(trace.sources, from.sources, message.mutable_sources());
    encode_table(trace.frames, from.frames, message.mutable_frames());
    encode_table(trace.sites, from.sites, message.mutable_sites());
    encode_table(trace.types, from.types, message.mutable_types());
    encode_table(trace.objects, from.objects, message.mutable_objects());
    encode_table(trace.regions, from.regions, message.mutable_regions());
    encode_table(trace.pointees, from.pointees, message.mutable_pointees());
}

void encode_ending(const Trace& trace, Message& message) {
    message.set_standard_output(trace.standard_output);
    message.set_standard_error(trace.standard_error);
    const Outcome& outcome = trace.outcome;
    pb::Outcome& out = *message.mutable_outcome();
    out.set_verdict(static_cast<pb::Verdict>(outcome.verdict));
    out.set_code(outcome.code);
    out.set_message(outcome.message);
    out.set_events(outcome.events);
    out.set_preemptions(outcome.preemptions);
    out.set_private_skipped(outcome.private_skipped);
    encode_table(outcome.blind_spots, 0, out.mutable_blind_spots());
    out.set_hidden_synchronisation(outcome.hidden_synchronisation);
    out.set_waited_unseen(outcome.waited_unseen);
    for (const Cause& pair : outcome.confirmed_races)
        encode(pair, *out.add_confirmed_races());
    out.set_races_tested(outcome.races_tested);
    out.set_not_replayed(outcome.not_replayed);
    out.set_under_sc(static_cast<pb::Outcome::UnderSc>(outcome.under_sc));
    if (outcome.cycle) {
        out.mutable_cycle()->set_start(outcome.cycle->start);
        out.mutable_cycle()->set_waiter(outcome.cycle->waiter);
    }
    if (outcome.findings)
        encode(*outcome.findings, *out.mutable_findings());
    if (outcome.cause)
        encode(*outcome.cause, *out.mutable_cause());
    if (outcome.race)
        encode(*outcome.race, *out.mutable_race());
    if (!outcome.diagnosis.suspects.empty())
        encode(outcome.diagnosis, *out.mutable_diagnosis());
}

Result<> decode_tables(const Message& message, Trace& trace) {
    const bool decoded =
        decode_table(message.threads(), trace.threads) && decode_table(message.strings(), trace.strings) &&
        decode_table(message.sources(), trace.sources) && decode_table(message.frames(), trace.frames) &&
        decode_table(message.sites(), trace.sites) && decode_table(message.types(), trace.types) &&
        decode_table(message.objects(), trace.objects) && decode_table(message.regions(), trace.regions) &&
        decode_table(message.pointees(), trace.pointees);
    if (!decoded || !pb::Verdict_IsValid(message.outcome().verdict()) ||
        !pb::StandardInput::Form_IsValid(message.program().input().form()) ||
        !pb::MemoryModel_IsValid(message.program().rules().memory_model()) ||
        !pb::Outcome::UnderSc_IsValid(message.outcome().under_sc()))
        return fail("a table holds a value that the format does not define");
    if (message.has_program())
        trace.program = decode(message.program());
    if (message.has_outcome()) {
        trace.outcome = decode(message.outcome());
        trace.standard_output = message.standard_output();
        trace.standard_error = message.standard_error();
    }
    return decode_outside(message, trace.program.outside);
}

} // namespace unravel::trace
