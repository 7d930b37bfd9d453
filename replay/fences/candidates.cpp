#include "replay/fences/candidates.hpp"

#include "replay/inspect/conflict.hpp"
#include "replay/inspect/text.hpp"

namespace unravel::replay {
namespace {

using Change = Advice::Change;
using trace::Order;

/// Without its indentation and any comment at its end. A directive is no code.
std::string code_on(const std::vector<std::string>& lines, std::uint32_t number) {
    std::string code = number - 1 < lines.size() ? lines[number - 1] : "";
    code.erase(std::min({code.find("//"), code.find("/*"), code.size()}));
    code.erase(code.find_last_not_of(' ') + 1);
    code.erase(0, code.find_first_not_of(' '));
    return code.starts_with('#') ? "" : code;
}

bool starts_with_word(std::string_view code, std::initializer_list<std::string_view> words) {
    const std::string_view first =
        code.substr(0, std::max<std::size_t>(code.find_first_not_of("abcdefghijklmnopqrstuvwxyz_0123456789"), 1));
    return std::ranges::count(words, first) != 0;
}

/// The runtime puts a fence right beside the access. A new line of source does the same only at a plain statement.
struct Placement {
    bool before = false;
    bool after = false;
};

Placement placement_at(const std::vector<std::string>& lines, std::uint32_t line) {
    const std::string code = code_on(lines, line);
    std::string previous;
    for (std::uint32_t number = line - 1; number > 0 && number < lines.size() && previous.empty(); --number)
        previous = code_on(lines, number);
    if (code.empty() || starts_with_word(code, {"while", "for", "do", "else", "}", "case"}))
        return {};
    return {previous.ends_with(';') || previous.ends_with('{') || previous.ends_with('}'),
            code.ends_with(';') && !starts_with_word(code, {"return", "if"})};
}

std::vector<Order> stronger_orders(Kind kind, Order order, MemoryModel model) {
    if (!trace::is_atomic(order) || order == Order::SeqCst ||
        (model == MemoryModel::Tso && kind != Kind::Write && kind != Kind::Fence))
        return {};
    std::vector<Order> orders{Order::SeqCst};
    const bool is_relaxed = order == Order::Relaxed;
    if (model == MemoryModel::C11 && kind != Kind::Write && is_relaxed)
        orders.push_back(Order::Acquire);
    if (model == MemoryModel::C11 && kind != Kind::Read && is_relaxed)
        orders.push_back(Order::Release);
    if (model == MemoryModel::C11 && (kind == Kind::Rmw || kind == Kind::Fence) && order != Order::AcqRel)
        orders.push_back(Order::AcqRel);
    return orders;
}

unsigned cost_of(Change change, Order order) {
    return (order == Order::SeqCst ? 16 : order == Order::AcqRel ? 6 : 4) + 2 * static_cast<unsigned>(change);
}

} // namespace

void Candidates::add_for(const Trace& trace, EventIndex index) {
    const Site& site = trace.site(index);
    const trace::Frame& frame = trace.user_frame(site.frame);
    const auto source = std::ranges::find(trace.sources, frame.file, &trace::Source::path);
    const std::vector<std::string> lines = source_lines(source != trace.sources.end() ? source->text : "");
    const auto add = [&](Change change, Order order, unsigned surcharge = 0) {
        Advice advice{trace.strings[frame.file], frame.line, site.kind, change, order, code_on(lines, frame.line)};
        if (std::ranges::count(advice_, advice) != 0)
            return;
        advice_.push_back(std::move(advice));
        costs_.push_back(cost_of(change, order) + surcharge);
    };

    const MemoryModel model = model_of(trace);
    for (const Order order : stronger_orders(site.kind, site.order, model))
        add(Change::Order, order);
    if (site.kind == Kind::Fence ||
        (model == MemoryModel::C11
             ? !trace::is_atomic(site.order)
             : site.kind == Kind::Rmw || (site.kind == Kind::Write && site.order == Order::SeqCst)))
        return;
    // A fence after every store always restores sc, so that one is offered even where it is awkward to write.
    constexpr unsigned awkward = 32;
    const Placement placement = placement_at(lines, frame.line);
    if (stores(site) || (placement.after && model == MemoryModel::C11))
        add(Change::FenceAfter, Order::SeqCst, placement.after ? 0 : awkward);
    if (placement.before && loads(site))
        add(Change::FenceBefore, Order::SeqCst);
    if (model == MemoryModel::C11 && placement.after && loads(site))
        add(Change::FenceAfter, Order::Acquire);
    if (model == MemoryModel::C11 && placement.before && stores(site))
        add(Change::FenceBefore, Order::Release);
}

Result<> Candidates::learn_from(const Trace& failure, Launcher& launcher, const Control& control) {
    Launcher same = launcher.with_rules(failure.program.rules);
    auto run = same.run({.mode = Mode::Exact,
                         .script = prefix_script(failure, failure.size()),
                         .stop_after_script = true,
                         .origin = &failure.program},
                        control);
    if (!run)
        return fail(run);
    std::map<std::pair<ThreadId, std::uint64_t>, EventIndex> by_step;
    std::set<trace::SiteId> sites;
    for (EventIndex index = 0; index < failure.size(); ++index) {
        const Site& site = failure.site(index);
        if ((trace::is_access(site.kind) || site.kind == Kind::Fence) && failure.user_frame(site.frame).line != 0) {
            by_step[{failure.event(index).thread, failure.event(index).step}] = index;
            if (sites.insert(failure.event(index).site).second)
                add_for(failure, index);
        }
    }

    const std::vector<std::string> places = same.places_of(*run);

    return run->for_each_event([&](const Event& raw) {
        const auto shown = by_step.find({raw.thread, raw.step});
        if (shown == by_step.end())
            return;
        // Without inlining, all atomics share a few functions of the library, and the call from the user's line tells.
        const std::uint32_t innermost = run->sites[raw.site].frame;
        std::uint32_t call = innermost;
        while (run->frames[call].caller != 0 && places[run->frames[call].caller] == places[innermost])
            call = run->frames[call].caller;
        const Site& site = failure.site(shown->second);
        const trace::Frame& frame = failure.user_frame(site.frame);
        code_[{failure.strings[frame.file], frame.line, site.kind}].emplace(
            run->frames[innermost].pc, call == innermost ? 0 : run->frames[call].pc);
    });
}

std::vector<protocol::Amendment> Candidates::amendments_for(const IndexSet& chosen) const {
    std::vector<protocol::Amendment> amendments;
    for (const std::size_t index : chosen) {
        const Advice& advice = advice_[index];
        if (const auto code = code_.find({advice.file, advice.line, advice.kind}); code != code_.end())
            for (const auto& [pc, call_site] : code->second)
                amendments.push_back({pc, call_site, advice.kind, advice.change, advice.order});
    }
    return amendments;
}

} // namespace unravel::replay
