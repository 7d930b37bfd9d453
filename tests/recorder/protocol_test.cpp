// The protocol is append-only: see channel.hpp. A failure here means that programs built by a released version would
// break. Add to these tables at a release, and never change what is in them.
#include "recorder/protocol/channel.hpp"
#include "support/workspace.hpp"

#include <bit>
#include <cstring>

namespace unravel::test {
namespace {
namespace released {

using namespace protocol;

template <class Struct>
struct Field {
    /// In the Itanium ABI a pointer to a data member is its offset.
    template <class Member>
    Field(Member Struct::*member, std::size_t offset) : now(std::bit_cast<std::size_t>(member)), released(offset) {}

    std::size_t now;
    std::size_t released;
};

template <class Struct>
void check_layout(std::size_t size, std::initializer_list<Field<Struct>> fields) {
    INFO(typeid(Struct).name());
    CHECK(sizeof(Struct) == size);
    for (const Field<Struct>& field : fields)
        CHECK(field.now == field.released);
}

template <class Enum>
void check_numbers(std::initializer_list<Enum> values, int number = 0) {
    INFO(typeid(Enum).name());
    for (const Enum value : values)
        CHECK(static_cast<int>(value) == number++);
}

TEST_CASE("version 4 of the protocol keeps its layout and its numbers") {
    check_layout<Marker>(24, {{&Marker::name_size, 0},
                              {&Marker::description_size, 4},
                              {&Marker::type, 8},
                              {&Marker::name, 12},
                              {&Marker::protocol_version, 20}});
    check_layout<ScriptedInput>(16, {{&ScriptedInput::source, 0}, {&ScriptedInput::value, 8}});
    check_layout<ScriptedThread>(48, {{&ScriptedThread::parent, 0},
                                      {&ScriptedThread::ordinal, 4},
                                      {&ScriptedThread::kernel_id, 8},
                                      {&ScriptedThread::choices, 16},
                                      {&ScriptedThread::inputs, 32}});
    check_layout<LockFunction>(
        24, {{&LockFunction::code, 0}, {&LockFunction::unlocks, 16}, {&LockFunction::object_size, 20}});
    check_layout<SnapshotSearch>(40, {{&SnapshotSearch::fibers, 0},
                                      {&SnapshotSearch::safety_only, 4},
                                      {&SnapshotSearch::reduces, 5},
                                      {&SnapshotSearch::runs, 8},
                                      {&SnapshotSearch::run_stride, 16},
                                      {&SnapshotSearch::max_states, 24},
                                      {&SnapshotSearch::max_memory, 32}});
    check_layout<Breakpoint>(
        16, {{&Breakpoint::is_set, 0}, {&Breakpoint::at_flush, 1}, {&Breakpoint::thread, 4}, {&Breakpoint::step, 8}});
    check_layout<Stop>(32, {{&Stop::is_waiting, 0},
                            {&Stop::may_go_on, 4},
                            {&Stop::may_go_on_address, 8},
                            {&Stop::thread_pointer, 16},
                            {&Stop::pc, 24}});
    check_layout<Plan>(240, {{&Plan::mode, 0},
                             {&Plan::stop_after_script, 1},
                             {&Plan::names_waits_at_stop, 2},
                             {&Plan::spurious_wakeups, 3},
                             {&Plan::reuses_heap, 4},
                             {&Plan::skips_private, 5},
                             {&Plan::memory_model, 6},
                             {&Plan::strategy, 7},
                             {&Plan::process_id, 8},
                             {&Plan::seed, 16},
                             {&Plan::run, 24},
                             {&Plan::max_steps, 32},
                             {&Plan::realtime_start_ns, 40},
                             {&Plan::monotonic_start_ns, 48},
                             {&Plan::segments, 56},
                             {&Plan::threads, 72},
                             {&Plan::lock_functions, 88},
                             {&Plan::amendments, 104},
                             {&Plan::guidance, 120},
                             {&Plan::search, 168},
                             {&Plan::breakpoint, 208},
                             {&Plan::library_folder, 224}});
    check_layout<Ending>(1032, {{&Ending::claimed, 0},
                                {&Ending::written, 1},
                                {&Ending::verdict, 2},
                                {&Ending::limit, 3},
                                {&Ending::code, 4},
                                {&Ending::assertion, 8}});
    check_layout<Module>(1024, {{&Module::path, 0}, {&Module::instrumented, 1023}});
    check_layout<Channel>(15503197696, {{&Channel::plan, 0},
                                        {&Channel::process_id, 240},
                                        {&Channel::slots_used, 244},
                                        {&Channel::module_count, 248},
                                        {&Channel::wants_input, 252},
                                        {&Channel::took_signal, 253},
                                        {&Channel::ending, 256},
                                        {&Channel::stop, 1288},
                                        {&Channel::search, 1320},
                                        {&Channel::modules, 1528},
                                        {&Channel::rings, 525824},
                                        {&Channel::graph, 8590984704}});
    check_layout<Range>(16, {{&Range::start, 0}, {&Range::end, 8}});
    check_layout<Slice<char>>(16, {{&Slice<char>::offset, 0}, {&Slice<char>::count, 8}});
    check_layout<ContendedSite>(16, {{&ContendedSite::pc, 0}, {&ContendedSite::visits, 8}});
    check_layout<ContendedObject>(32, {{&ContendedObject::memory, 0}, {&ContendedObject::uses, 16}});
    check_layout<Guidance>(48, {{&Guidance::quiet_pcs, 0}, {&Guidance::sites, 16}, {&Guidance::objects, 32}});
    check_layout<Amendment>(24, {{&Amendment::pc, 0},
                                 {&Amendment::call_site, 8},
                                 {&Amendment::kind, 16},
                                 {&Amendment::change, 17},
                                 {&Amendment::order, 18}});
    check_layout<Record>(64, {{&Record::type, 0},
                              {&Record::kind, 1},
                              {&Record::order, 2},
                              {&Record::attempt, 3},
                              {&Record::ends_group, 4},
                              {&Record::depth, 6},
                              {&Record::thread, 8},
                              {&Record::size, 12},
                              {&Record::stripe, 16},
                              {&Record::ticket, 20},
                              {&Record::step, 24},
                              {&Record::pc, 32},
                              {&Record::address, 40},
                              {&Record::value, 48},
                              {&Record::detail, 56}});
    check_layout<Ring>(2097280, {{&Ring::published, 0}, {&Ring::consumed, 64}, {&Ring::records, 128}});
    check_layout<Segment>(32, {{&Segment::thread, 0},
                               {&Segment::until, 4},
                               {&Segment::kind, 5},
                               {&Segment::then_until_wait, 6},
                               {&Segment::count, 8},
                               {&Segment::address, 16},
                               {&Segment::step_limit, 24}});
    check_layout<Move>(48, {{&Move::flushed_address, 0},
                            {&Move::steps, 8},
                            {&Move::overtakes, 12},
                            {&Move::output_start, 16},
                            {&Move::output_size, 20},
                            {&Move::choices, 24},
                            {&Move::choice_count, 40},
                            {&Move::thread, 41},
                            {&Move::spawns, 42},
                            {&Move::enters, 43},
                            {&Move::changes_memory, 44},
                            {&Move::works, 45},
                            {&Move::unfair, 46}});
    check_layout<Edge>(8, {{&Edge::target, 0}, {&Edge::move, 4}});
    check_layout<Node>(16,
                       {{&Node::end_of_edges, 0}, {&Node::enabled, 4}, {&Node::waiting, 8}, {&Node::main_awaits, 12}});
    check_layout<Growth>(16, {{&Growth::address, 0}, {&Growth::records, 8}, {&Growth::edge, 12}});
    check_layout<SearchStatus>(208, {{&SearchStatus::halt, 0},
                                     {&SearchStatus::system_call, 4},
                                     {&SearchStatus::progress, 8},
                                     {&SearchStatus::pauses, 16},
                                     {&SearchStatus::resumptions, 20},
                                     {&SearchStatus::expanded, 24},
                                     {&SearchStatus::move_count, 28},
                                     {&SearchStatus::output_size, 32},
                                     {&SearchStatus::steps_before_start, 40},
                                     {&SearchStatus::took_input, 48},
                                     {&SearchStatus::bounded_model, 49},
                                     {&SearchStatus::unhooked_store_pc, 56},
                                     {&SearchStatus::growth, 64},
                                     {&SearchStatus::local_states, 80}});
    check_layout<StateGraph>(6912212992, {{&StateGraph::nodes, 0},
                                          {&StateGraph::edges, 2147483648},
                                          {&StateGraph::moves, 6442450944},
                                          {&StateGraph::output, 6643777536}});
    check_numbers({Mode::Parallel, Mode::ParallelDelayed, Mode::Exact, Mode::Guided, Mode::Random, Mode::Verify});
    check_numbers({Limit::None, Limit::ScriptEnded, Limit::Steps, Limit::Threads, Limit::Memory, Limit::BlindWait,
                   Limit::OutsideWait});
    check_numbers({Strategy::Rotate, Strategy::Walk, Strategy::Pos, Strategy::Pct, Strategy::Surw, Strategy::Race});
    check_numbers({Amendment::Change::Order, Amendment::Change::FenceAfter, Amendment::Change::FenceBefore});
    check_numbers(
        {Segment::Until::Step, Segment::Until::Landmark, Segment::Until::FlushedStep, Segment::Until::FlushedLandmark});
    check_numbers({RecordType::Operation, RecordType::Data, RecordType::Ticket, RecordType::Frame, RecordType::Pause,
                   RecordType::Allocation, RecordType::Name, RecordType::Choice, RecordType::Input,
                   RecordType::Identity, RecordType::BlindWait, RecordType::Sighting, RecordType::Stretch,
                   RecordType::Takeover});
    check_numbers({Halt::None, Halt::Done, Halt::Failure, Halt::States, Halt::Memory, Halt::Fibers, Halt::SystemCall,
                   Halt::Stall, Halt::OpenWorld, Halt::Unsupported});
    check_numbers({KeyType::Section, KeyType::Stream, KeyType::Thread, KeyType::ThreadTable, KeyType::HeapDepot,
                   KeyType::AtomicRegion, KeyType::Descriptors, KeyType::Signals, KeyType::Loader, KeyType::Exceptions,
                   KeyType::Stretch, KeyType::Membarrier},
                  0xf0);
    CHECK(stripe_count == 8192);
    CHECK(max_call_depth == 4096);
    CHECK(zone_range(1, Zone::Heap).start == 0x1005'8000'0000);
    CHECK(environment_address == 0x6200'0000'0000);
    CHECK(make_key(KeyType::Thread, 3) == 0xf200'0000'0000'00c0);
}

} // namespace released

TEST_CASE("a program of a version that the launcher does not speak is refused by name") {
    const Workspace here;
    here.build("samples/lost_update.c");
    const auto bytes_of = [](const protocol::Marker& marker) {
        return std::string(reinterpret_cast<const char*>(&marker), sizeof(marker));
    };
    const auto [version, complaint] = GENERATE(table<std::uint32_t, std::string>(
        {{protocol::version + 1, "a newer version"}, {protocol::oldest_version - 1, "never released"}}));
    std::string program = here.read("lost_update");
    program.replace(program.find(bytes_of({})), sizeof(protocol::Marker), bytes_of({.protocol_version = version}));
    here.write("lost_update", program);
    const Output refusal = here.shell("unravel record -- ./lost_update");
    CHECK(refusal.status == 2);
    CHECK_THAT(refusal.err, mentions(complaint));
}

} // namespace
} // namespace unravel::test
