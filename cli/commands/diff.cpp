#include "replay/explain/diff.hpp"

#include "console.hpp"
#include "json.hpp"
#include "parser.hpp"
#include "replay/attach/attachment.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "running.hpp"

namespace unravel::cli {
namespace {

using Pairs = std::vector<replay::Counterparts>;

constexpr std::size_t most_pairs_shown = 20;

Json event_or_null(const trace::Trace& trace, trace::EventIndex index) {
    return index < trace.size() ? event_json(trace, index) : Json();
}

Json diff_json(const trace::Trace& a, const trace::Trace& b, const replay::Difference& difference) {
    const auto pair_json = [&](const replay::Counterparts& pair) {
        return Json{{"a", event_or_null(a, pair.first)}, {"b", event_or_null(b, pair.second)}};
    };
    Json json{{"same", !difference.parting && a.outcome.verdict == b.outcome.verdict},
              {"verdicts", Json::array({replay::name_of(a.outcome.verdict), replay::name_of(b.outcome.verdict)})},
              {"parting", difference.parting ? pair_json({*difference.parting, *difference.parting}) : Json()},
              {"changed_reads", Json::array()},
              {"forks", Json::array()}};
    for (const auto& pair : difference.changed_reads)
        json["changed_reads"].push_back(pair_json(pair));
    for (const auto& pair : difference.forks)
        json["forks"].push_back(pair_json(pair));
    return json;
}

void print_pairs(const std::string& title, const trace::Trace& a, const trace::Trace& b, const Pairs& pairs) {
    const auto print_side = [](char side, const trace::Trace& trace, trace::EventIndex index) {
        print_line(fmt::format("  {} {:>6}  {}", side, index,
                               index < trace.size() ? replay::clause_of(trace, index) : "(the run has ended)"));
    };
    print_line("\n" + title);
    for (const auto& pair : std::span(pairs).first(std::min(pairs.size(), most_pairs_shown))) {
        print_side('A', a, pair.first);
        print_side('B', b, pair.second);
    }
    if (pairs.size() > most_pairs_shown)
        print_line(fmt::format("  ... and {} more, which --json lists", pairs.size() - most_pairs_shown));
}

void print_diff(const trace::Trace& a, const trace::Trace& b, const replay::Difference& difference) {
    if (a.program.hash != b.program.hash)
        print_line("Note: the traces come from different programs, or different builds.");
    if (!difference.parting) {
        print_line("\nThe runs have the same events, with the same values, in the same order.");
        return;
    }
    print_pairs(fmt::format("The runs part at event {}:", *difference.parting), a, b,
                {{*difference.parting, *difference.parting}});
    const std::size_t changed = difference.changed_reads.size();
    print_pairs(changed == 0 ? "No read that both runs make sees another value."
                             : fmt::format("{} another value:",
                                           replay::counted(changed, "read") + (changed == 1 ? " sees" : " see")),
                a, b, difference.changed_reads);
    if (!difference.forks.empty())
        print_pairs("From here a thread takes another path:", a, b, difference.forks);
}

} // namespace

Result<int> run_diff(const Words& words) {
    Parser parser("diff", "Shows where two runs part, and which reads then see other values.",
                  "unravel diff small.unravel twin.unravel");
    std::string a_path;
    std::string b_path;
    bool json = false;
    parser.required_path("A", a_path, "A trace");
    parser.required_path("B", b_path, "Another trace of the same program");
    parser.flag("--json", json, "Print one JSON object and nothing else");
    if (const auto parsed = parser.parse(words); !parsed || !*parsed)
        return parsed ? Result<int>(0) : fail(parsed);

    const auto a = replay::open_trace(a_path);
    const auto b = a ? replay::open_trace(b_path) : fail(a);
    if (!b)
        return fail(b);
    warn_if_cut_off(*a, a_path);
    warn_if_cut_off(*b, b_path);
    const replay::Difference difference = replay::diff(*a, *b);
    if (json) {
        print_json(diff_json(*a, *b, difference));
    } else {
        print_line(fmt::format("A: {} ({})\nB: {} ({})", a_path, replay::name_of(a->outcome.verdict), b_path,
                               replay::name_of(b->outcome.verdict)));
        print_diff(*a, *b, difference);
    }
    return 0;
}

} // namespace unravel::cli
