#include "proto/frames.hpp"
#include "proto/writer.hpp"
#include "recorder/launcher/file_hash.hpp"
#include "replay/attach/archive.hpp"
#include "replay/attach/attachment.hpp"
#include "replay/attach/whereabouts.hpp"
#include "support/sketch.hpp"
#include "support/workspace.hpp"

namespace unravel::test {

namespace {

std::string refusal_of(const std::string& bytes) {
    const auto opened = replay::parse_attachment(bytes, "t");
    return opened ? "it opened" : opened.error().message;
}

TEST_CASE("a zip with the program replays and bisects once all else is gone, but only when it is trusted") {
    const Workspace here;
    here.must("mkdir project");
    here.write("project/counter.c", "int count;\nvoid add(void) {\n    ++count;\n}\n");
    here.write("project/plugin.c", "void add(void);\nvoid* work(void* unused) { add(); return unused; }\n");
    here.write("project/main.c", R"(#include <assert.h>
#include <dlfcn.h>
#include <pthread.h>
extern int count;
int main(int words, char** word) {
    void* (*work)(void*) = dlsym(dlopen(word[1], RTLD_NOW), "work");
    pthread_t other;
    pthread_create(&other, 0, work, 0);
    work(0);
    pthread_join(other, 0);
    assert(count == 2);
})");
    here.must("cd project && unravel cc -shared -fPIC counter.c -o libcounter.so && unravel cc -shared -fPIC plugin.c "
              "-o plugin.so && "
              "unravel cc main.c -L. -lcounter -Wl,-rpath,\"$PWD\" -o main && { unravel explore -o ../t -- ./main "
              "\"$PWD/plugin.so\"; test $? = 1; }");
    CHECK_THAT(here.must("unravel pack t --with-program -o bug.zip"),
               mentions("program/main, program/libcounter.so, program/plugin.so"));
    here.must("unzip -t bug.zip && rm -r project t");

    for (const char* command : {"show bug.zip", "events bug.zip", "diff bug.zip bug.zip", "report bug.zip",
                                "export bug.zip", "pack bug.zip --with-program -o again.zip"})
        here.must(std::string("unravel ") + command);
    const Output refused = here.shell("unravel replay bug.zip");
    CHECK(refused.status == 2);
    CHECK_THAT(refused.err, mentions("--trust") && mentions("./main "));
    here.check_replay("again.zip --trust", "assertion");
    const std::string bisected = here.shell("unravel bisect bug.zip --trust -o small").out;
    CHECK_THAT(bisected,
               mentions("counter.c:3  ++count;") && mentions("unravel replay small --program bug.zip --trust"));
    here.check_replay("small --program bug.zip --trust", "assertion");
    CHECK(here.shell("unravel replay small --program bug.zip").status == 2);
}

// Never pack this fixture again: it stands for every zip that users hold, and its program has that release's runtime.
TEST_CASE("a zip that release 767625b packed with its program opens, replays, reorders and bisects") {
    const Workspace here;
    std::filesystem::copy(source_path("tests/fixtures/ledger-767625b.zip"), here.path("bug.zip"));
    const Json shown = here.unravel("show bug.zip");
    CHECK(shown["verdict"] == "assertion");
    CHECK(shown["stdout"] == "total 5\n");
    here.check_replay("bug.zip --trust", "assertion");

    const Json small = here.unravel("bisect bug.zip --trust -o small --passing twin");
    INFO(small);
    const Json& read = small.at("cause")["first"];
    const Json& write = small.at("cause")["second"];
    here.check_replay("twin --program bug.zip --trust", "ok");
    CHECK(!here.unravel(fmt::format("reorder small --program bug.zip --trust --move {} --before {}",
                                    write["index"].get<int>(), read["index"].get<int>()))["moved"]
               .is_null());
}

TEST_CASE("a bisected sample packs to under 50 KB") {
    const Workspace here;
    here.unravel("explore -o found -- " + built_sample(GENERATE("check_then_set", "overdraft")));
    here.unravel("bisect found -o t");
    here.must("unravel pack t -o t.zip");
    CHECK(here.read("t.zip").size() < 50'000);
    CHECK(replay::open_trace(here.path("t.zip")).value() == here.load("t"));
}

TEST_CASE("pack lists each kind of private matter, and can leave it out") {
    const Workspace here;
    here.must("mkdir secretfolder");
    here.write("secretfolder/a.c", R"(#include <assert.h>
#include <pthread.h>
#include <stdio.h>
long shared; // secretsource
void* work(void* unused) { shared = 5550000 + getchar(); return unused; }
int main(void) {
    pthread_t other;
    pthread_create(&other, 0, work, 0);
    pthread_join(other, 0);
    printf("secret%s\n", "output");
    assert(shared == 0);
})");
    here.must("unravel cc \"$PWD/secretfolder/a.c\" -o secretfolder/a && cd secretfolder && { echo secretinput | "
              "unravel record -o ../t -- \"$PWD/a\" secretargument; test $? = 1; }");
    const std::map<std::string, std::vector<std::string>> secrets{{"source", {"secretsource"}},
                                                                  {"values", {"5550115", "secretinput"}},
                                                                  {"output", {"secretoutput"}},
                                                                  {"arguments", {"secretargument"}},
                                                                  {"paths", {"secretfolder"}}};
    const std::string omitted = GENERATE("source", "values", "output", "arguments", "paths");
    const Json packed = Json::parse(here.must(fmt::format("unravel pack t --json --no-{} -o t.zip", omitted)));
    const std::string contents =
        here.must("unzip -p t.zip 'report.*' && unzip -p t.zip trace.unravel | zstd -dc && unravel events t.zip");
    for (const auto& [kind, texts] : secrets) {
        CAPTURE(omitted, kind);
        CHECK(packed["private"].contains(kind) == (kind != omitted));
        for (const std::string& text : texts)
            CHECK((contents.find(text) != std::string::npos) == (kind != omitted));
    }
    const Output replayed = here.shell("unravel replay t.zip --program secretfolder/a");
    CHECK(replayed.status == (omitted == "values" || omitted == "arguments" ? 2 : 1));
    CHECK((replayed.err.find("packed without its " + omitted) != std::string::npos) == (replayed.status == 2));
}

TEST_CASE("a trace opens however it was wrapped") {
    const Workspace here;
    std::filesystem::copy(source_path("tests/fixtures/format-1.unravel"), here.path("t"));
    const trace::Trace original = here.load("t");
    here.must("unravel pack t -o t.zip && mkdir 'été 2' __MACOSX && cp t.zip 'été 2/a b.zip' && echo junk "
              ">__MACOSX/._t && cp t copy.txt && gzip -k t && "
              "zip -qr folder.zip 'été 2' __MACOSX && zip -q - t.gz | cat >streamed.zip && tar czf t.tgz 'été 2' && xz "
              "-k t.zip");
    for (const char* name : {"copy.txt", "t.gz", "folder.zip", "streamed.zip", "t.tgz", "t.zip.xz"}) {
        const auto opened = replay::open_trace(here.path(name));
        INFO(name << ": " << (opened ? "" : opened.error().message));
        CHECK((opened && *opened == original));
    }
}

TEST_CASE("an archive that is cut off, damaged or past a limit says so") {
    Sketch sketch(1);
    Dice dice(1);
    for (int events = 0; events < 140'000; ++events)
        sketch.add(0, trace::Kind::Write, 64, dice.below(100));
    const std::string bytes = trace::serialise(sketch.trace).value();
    const std::string zip = replay::make_zip({{"a", bytes}}).value();
    const auto cut = replay::parse_attachment(zip.substr(0, zip.size() * 2 / 3), "t");
    REQUIRE(cut);
    CHECK(cut->trace.size() == 65536);
    CHECK_THAT(cut->trace.outcome.message, mentions("cut off"));

    std::string damaged = zip;
    damaged[zip.size() / 2] ^= 1;
    CHECK_THAT(refusal_of(damaged), mentions("damaged"));
    CHECK_THAT(refusal_of(replay::make_zip({{"a", "text"}}).value()), mentions("holds no unravel trace"));
    CHECK_THAT(refusal_of(replay::make_zip({{"a", bytes}, {"b", bytes + "x"}}).value()),
               mentions("more than one trace"));
    CHECK_THAT(refusal_of(replay::make_zip(std::vector<replay::ArchiveEntry>(10'001, {"a"})).value()),
               mentions("limit of 10000 entries"));
    std::string nested = zip;
    for (int level = 0; level < replay::max_archive_nesting; ++level) {
        CHECK(refusal_of(nested) == "it opened");
        nested = replay::make_zip({{"z", nested}}).value();
    }
    CHECK_THAT(refusal_of(nested), mentions("limit of 4 levels"));

    const Workspace here;
    here.must("truncate -s 3G large && tar cSf large.tar large && echo text >a && zip -qP word locked.zip a");
    CHECK_THAT(refusal_of(here.read("large.tar")), mentions("limit of 2 GiB"));
    CHECK_THAT(refusal_of(here.read("locked.zip")), mentions("encrypted"));
}

TEST_CASE("a trace that is past a limit is refused") {
    Sketch sketch(1);
    trace::Trace& trace = sketch.trace;
    const auto refusal = [&] { return refusal_of(trace::serialise(trace).value()); };
    SECTION("threads") {
        // Field 3, empty.
        std::string threads;
        for (std::size_t thread = 0; thread <= trace::max_threads; ++thread)
            threads += std::string("\x1a\x00", 2);
        CHECK_THAT(refusal_of(trace::compress_frame(std::string("\x08\x01\x12\x00", 4) + threads).value()),
                   mentions("limit of 1000000 threads"));
    }
    SECTION("nesting") {
        for (trace::TypeId type = 0; type <= trace::max_type_nesting; ++type)
            trace.types.push_back({trace::Shape::Array, 1, type});
        CHECK_THAT(refusal(), mentions("limit of 256 levels"));
    }
    SECTION("events") {
        trace.outcome.events = std::uint64_t{1} << 40;
        CHECK_THAT(refusal(), mentions("fits in this machine's memory"));
    }
    SECTION("decompressed size") {
        const std::string whole = trace::serialise(trace).value();
        std::string bomb(trace::find_frames(whole).whole.front());
        const std::string frame = trace::compress_frame(std::string(32 << 20, '\0')).value();
        for (int copies = 0; copies <= 1024; ++copies)
            bomb += frame;
        CHECK_THAT(refusal_of(bomb), mentions("limit of 32 GiB"));
    }
}

TEST_CASE("a trace starts nothing but the instrumented program whose hash it holds") {
    const Workspace here;
    here.write("a.c", "#include <stdio.h>\nint main(void) { puts(\"it has run\"); }\n");
    here.must("unravel cc a.c -o a && cc a.c -o plain");
    here.unravel("record -o t -- ./a");
    trace::Trace trace = here.load("t");
    const auto write_zip = [&](const std::string& entry, const std::string& program) {
        here.write(
            "t.zip",
            replay::make_zip({{"t", trace::serialise(trace).value()}, {entry, here.read(program), true}}).value());
    };
    const auto is_refused = [&](const std::string& arguments) {
        const Output output = here.shell("unravel replay " + arguments);
        return output.status == 2 && output.out.find("it has run") == std::string::npos;
    };
    SECTION("one beside the trace does not run by itself") {
        trace.program.path = GENERATE("a", "./a", "/proc/self/cwd/a");
        REQUIRE(trace::save(trace, here.path("t")));
        CHECK(is_refused("t"));
    }
    SECTION("nor one that is not instrumented, even when trusted") {
        trace.program.path = here.path("plain");
        trace.program.sha256 = recorder::sha256_of(here.read("plain"));
        write_zip("plain", "plain");
        CHECK(is_refused("t.zip --trust"));
    }
    SECTION("nor one that has only the weak hash in common with the recorded one") {
        CHECK(trace.program.sha256 == here.must("sha256sum a").substr(0, 64));
        trace.program.sha256 = recorder::sha256_of("another program");
        REQUIRE(trace::save(trace, here.path("t")));
        write_zip("a", "a");
        CHECK(is_refused("t"));
        CHECK(is_refused("t --program a"));
        CHECK(is_refused("t.zip --trust"));
    }
    SECTION("trust in one zip does not pass to another that has the same program and other libraries") {
        const auto identity_with = [&](const std::string& library) {
            trace.program.libraries = {recorder::describe_file("/gone/plugin.so", library)};
            const auto zip = replay::make_zip(
                {{"t", trace::serialise(trace).value()}, {"a", here.read("a"), true}, {"plugin.so", library, true}});
            return replay::packed_identity(trace, {.packed = replay::parse_attachment(zip.value(), "t").value().files});
        };
        CHECK(identity_with("\177ELF one") == identity_with("\177ELF one"));
        CHECK(identity_with("\177ELF one") != identity_with("\177ELF two"));
    }
    SECTION("names in the zip and the trace lead nowhere") {
        here.must("mkdir -p temporary/deep");
        trace.program.path = "/gone/../../escaped";
        write_zip(GENERATE("../../escaped", "../escaped"), "a");
        CHECK(is_refused("t.zip"));
        CHECK_THAT(here.must("TMPDIR=temporary/deep unravel replay t.zip --trust"), mentions("it has run"));
        CHECK(here.must("find . -name escaped; ls -A temporary/deep").empty());
    }
}

TEST_CASE("a full disk or a kill while writing harms no file") {
    const Workspace here;
    here.build("samples/lost_update.c");
    here.unravel("explore -o t -- ./lost_update");
    here.must("mkdir out && echo old >out/kept");
    for (const char* command : {"report t", "pack t", "export t"}) {
        // The message goes through a pipe, since a file could not take it.
        CHECK_THAT(here.must(fmt::format("(ulimit -f 0; unravel {} -o out/kept 2>&1; echo $?) | cat", command)),
                   mentions("cannot write") && mentions("\n2\n"));
    }
    CHECK_THAT(here.shell("unravel pack t -o /dev/full").err, mentions("No space left"));
    CHECK(here.shell("unravel pack t -o t").status == 2);

    here.write("a.c",
               "#include <signal.h>\n#include <unistd.h>\nint main(void) { kill(getppid(), SIGKILL); pause(); }\n");
    here.must("unravel cc a.c -o a");
    CHECK(here.shell("unravel record -o out/kept -- ./a").status != 0);
    CHECK(here.read("out/kept") == "old\n");
}

} // namespace

} // namespace unravel::test
