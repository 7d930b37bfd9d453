#include "support/hostile.hpp"
#include "support/workspace.hpp"

#include <regex>
#include <set>

namespace unravel::test {

namespace {

/// The page as Chromium has it once `script` has run in it. The browser can resolve no name.
std::string page_after(const Workspace& here, const std::string& file, const std::string& script) {
    here.write("probe.html", "<script>let trouble = 0; addEventListener('error', () => ++trouble, true); "
                             "addEventListener('securitypolicyviolation', () => ++trouble);</script>" +
                                 here.read(file) + "<script>const log = []; " + script +
                                 "; onload = () => { document.title += '|' + log.join('|') + '|' + trouble + ' "
                                 "errors|' + performance.getEntriesByType('resource').length + ' loads'; }</script>");
    return here.must("HOME=\"$PWD\" chromium --headless --no-sandbox --disable-gpu --disable-background-networking "
                     "--user-data-dir=browser "
                     "'--host-resolver-rules=MAP * ~NOTFOUND' --dump-dom \"file://$PWD/probe.html\"");
}

TEST_CASE("the HTML report steps through the run in a browser, and loads nothing") {
    const Workspace here;
    here.build("samples/check_then_set.c");
    here.unravel("explore -o found -- ./check_then_set");
    const Json cause = here.unravel("bisect found -o t")["cause"];
    const std::vector<Json> events = here.events("t");
    here.must("unravel report t -o page.html");
    const std::string page = page_after(here, "page.html", R"(
        const note = () => log.push(document.querySelector('#now').textContent.split(':')[0] + document.querySelector('#source .current').textContent.trim());
        note();
        document.dispatchEvent(new KeyboardEvent('keydown', {key: 'ArrowLeft'}));
        document.querySelector('#step').click();
        note();
        document.querySelector('ol a').click();
        note();
        log.push(document.querySelectorAll('.event.deciding').length, document.querySelectorAll('.band.clash').length))");
    const std::string last = fmt::format("Event {}unravel_enter(\"printer\");", events.size() - 1);
    CHECK_THAT(page, mentions(fmt::format("|{0}|{0}|Event {1}while (flag[1 - me]) {{|2|2|0 errors|0 loads</title>",
                                          last, cause["first"]["index"].get<int>())));
}

TEST_CASE("a trace's text stays text in HTML, in Markdown and in a terminal") {
    const Workspace here;
    write_hostile_trace(here, "t");
    here.must("unravel report t -o page.html && unravel report t -o page.md");
    const std::string page = page_after(
        here, "page.html",
        "log.push(document.images.length + ' images', document.querySelector('#source').textContent.includes('<img "
        "src=x'), document.querySelector('#timeline').textContent.includes('</' + 'script>'))");
    CHECK_THAT(page, mentions("|0 images|true|true|0 errors|0 loads</title>") && !mentions("<title>pwned"));

    const std::string rendered = here.must("cmark-gfm --unsafe -e autolink -e table -e strikethrough page.md");
    CHECK_THAT(rendered, mentions("<h3>mutual-exclusion: ") && mentions("&lt;img"));
    const std::regex tag("<(\\w+)");
    std::set<std::string> tags;
    for (std::sregex_iterator found(rendered.begin(), rendered.end(), tag); found != std::sregex_iterator(); ++found)
        tags.insert((*found)[1]);
    CHECK(tags == std::set<std::string>{"code", "details", "h3", "li", "ol", "p", "pre", "summary"});
    CHECK_THAT(std::regex_replace(rendered, std::regex("<code[^<]*</code>"), ""), !mentions("@c") && !mentions("#1"));

    for (const char* command : {"show --all t", "events t", "show --json t", "diff t plain.unravel", "pack t",
                                "report t -o -", "export t -o /dev/stdout"})
        CHECK_THAT(here.must(std::string("unravel ") + command), !mentions("\x1b"));
}

// The rules are those of the Trace Event Format: complete events on one track nest, and each end of a flow, matched by
// category, name and id, lies within a slice.
TEST_CASE("the export keeps to the Trace Event Format") {
    const Workspace here;
    here.build("gate.c");
    here.unravel("explore -o t -- ./gate");
    const std::string last = GENERATE("", "--last 9");
    here.must("unravel export t -o out.json " + last);
    const Json entries = Json::parse(here.read("out.json")).at("traceEvents");
    std::map<int, std::string> names;
    std::map<int, std::vector<std::pair<double, double>>> slices;
    std::map<std::string, std::vector<Json>> flows;
    std::set<std::string> sections;
    std::size_t events = 0;
    for (const Json& entry : entries) {
        CHECK(entry.at("pid") == 1);
        if (entry.at("ph") == "M" && entry.at("name") == "thread_name") {
            names[entry.at("tid")] = entry.at("args").at("name");
        } else if (entry["ph"] == "X") {
            slices[entry.at("tid")].emplace_back(entry.at("ts"),
                                                 entry.at("ts").get<double>() + entry.at("dur").get<double>());
            events += entry.contains("args") ? 1 : 0;
            if (entry.at("cat") == "inside")
                sections.insert(names.at(entry["tid"]) + " " + entry.at("name").get<std::string>());
        } else if (entry["ph"] != "M") {
            flows[entry.at("cat").dump() + entry.at("name").dump() + entry.at("id").dump()].push_back(entry);
        }
    }
    CHECK(events == (last.empty() ? here.load("t").size() : 9));
    CHECK(sections == std::set<std::string>{"T1 inside room", "T2 inside room"});
    for (const auto& [track, spans] : slices) {
        CHECK(names.contains(track));
        CHECK(std::ranges::adjacent_find(
                  spans, [](const auto& one, const auto& next) { return one.second > next.first; }) == spans.end());
    }
    CHECK((flows.size() >= 3 || !last.empty()));
    for (const auto& [id, ends] : flows) {
        REQUIRE(ends.size() == 2);
        CHECK((ends[0]["ph"] == "s" && ends[1]["ph"] == "f" && ends[1]["bp"] == "e" && ends[0]["ts"] < ends[1]["ts"]));
        for (const Json& end : ends)
            CHECK(std::ranges::any_of(slices[end["tid"]], [&](const auto& span) {
                return span.first < end["ts"] && end["ts"] < span.second;
            }));
    }
}

TEST_CASE("sources show at the right lines however they were saved") {
    const auto [name, start, newline, letter] = GENERATE(table<std::string, std::string, std::string, std::string>(
        {{"CRLF and a byte-order mark", "\xef\xbb\xbf", "\r\n", "\xc3\xa9"},
         {"Latin-1", "", "\n", "\xe9"},
         {"CR", "", "\r", "\xc3\xa9"}}));
    CAPTURE(name);
    const Workspace here;
    here.must("mkdir 'dossier privé'");
    here.write("dossier privé/café noir.c", start + "#include <assert.h>" + newline + newline + "int main(void) {" +
                                                newline + "\tassert(0);\t// caf" + letter + newline + "}" + newline);
    here.must("unravel cc 'dossier privé/café noir.c' -o 'dossier privé/café noir'");
    here.unravel("record -o 'é t' -- 'dossier privé/café noir'");
    here.must(
        "unravel pack 'é t' --with-program -o 'é.zip' && rm -r 'dossier privé' && unravel report é.zip -o page.html");
    const std::string page = here.read("page.html");
    CHECK_THAT(
        page,
        mentions("at café noir.c:4") &&
            mentions(R"("lines":["#include \u003cassert.h>","","int main(void) {","    assert(0);  // café","}"])"));
    here.check_replay("é.zip --trust", "assertion");
}

} // namespace

} // namespace unravel::test
