// A trace in memory. unravel.proto documents the fields.
#pragma once

#include "proto/operation.hpp"
#include "proto/topic.hpp"

#include <compare>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace unravel::trace {

using StringId = std::uint32_t;
using FrameId = std::uint32_t;
using SiteId = std::uint32_t;
using TypeId = std::uint32_t;
using ObjectId = std::uint32_t;
using ThreadId = std::uint32_t;
using EventIndex = std::size_t;

struct LockFunction {
    std::string name;
    std::uint64_t address = 0;
    std::uint64_t size = 0;
    bool unlocks = false;
    std::uint32_t object_size = 0;

    bool operator==(const LockFunction&) const = default;
};

struct Suppression {
    std::string origin;
    std::string text;

    bool operator==(const Suppression&) const = default;
};

/// What every run of a program under one command has in common, and so what a replay has to repeat.
struct Rules {
    bool spurious_wakeups = false;
    bool fail_on_race = false;
    std::vector<LockFunction> lock_functions;
    MemoryModel memory_model = MemoryModel::Sc;
    bool reuses_heap = false;
    bool checks_frames = false;
    std::int64_t max_stall_ns = 0; ///< 0 is no limit.
    bool waits_busily = false;
    std::vector<Suppression> suppressions;

    bool operator==(const Rules&) const = default;
};

struct StandardInput {
    enum class Form : std::uint8_t { ClosedPipe, OpenPipe, File, Omitted };

    Form form = Form::ClosedPipe;
    std::string bytes;

    bool operator==(const StandardInput&) const = default;
};

struct Library {
    std::string path;
    std::string hash;
    std::string sha256;

    bool operator==(const Library&) const = default;
};

struct Omissions {
    bool source = false;
    bool values = false;
    bool output = false;
    bool arguments = false;
    bool paths = false;
    bool input = false;
    bool operator==(const Omissions&) const = default;
};

struct Fact {
    Topic topic = Topic::Answer;
    std::string name;
    std::uint64_t ordinal = 0;
    std::int64_t result = 0;
    std::string bytes;
    std::string detail;
    Arrival arrival;

    bool operator==(const Fact&) const = default;
};

/// What a run learnt from outside its process. The runs that start from one trace share it, since it can be large.
struct Outside {
    std::shared_ptr<const std::vector<Fact>>
        facts; ///< Null if none were recorded, as by a program of the first release.
    Gap gap = Gap::None;

    /// Whether a run can do without the real outside.
    bool can_stand_in() const { return facts != nullptr && gap != Gap::SharedWithChild; }
    bool operator==(const Outside& other) const {
        return gap == other.gap && (facts && other.facts ? *facts == *other.facts : facts == other.facts);
    }
};

struct Program {
    std::string path;
    std::vector<std::string> arguments;
    std::string directory;
    std::string hash;
    std::string sha256;
    bool parallel = false;
    std::int64_t realtime_start_ns = 0;
    std::int64_t monotonic_start_ns = 0;
    std::int32_t process_id = 0;
    Rules rules;
    StandardInput input;
    std::vector<Library> libraries;
    Omissions omitted;
    Outside outside;
    bool serial = false;
    std::string default_suppressions;

    bool operator==(const Program&) const = default;
};

struct Choice {
    std::uint32_t value = 0;
    std::uint32_t bound = 0;
    std::uint64_t step = 0;
    bool operator==(const Choice&) const = default;
};

struct Input {
    std::uint32_t source = 0;
    std::uint64_t value = 0;
    bool operator==(const Input&) const = default;
};

struct Sighting {
    std::uint64_t step = 0;
    ThreadId store_thread = 0;
    std::uint64_t store_step = 0;

    bool operator==(const Sighting&) const = default;
};

struct Thread {
    ThreadId parent = 0;
    std::uint32_t ordinal = 0;
    StringId name = 0;
    StringId entry = 0;
    std::uint64_t steps = 0;
    std::vector<Choice> choices;
    std::vector<Input> inputs;
    std::int32_t kernel_id = 0;
    std::vector<Sighting> sightings;
    bool operator==(const Thread&) const = default;
};

struct Source {
    StringId path = 0;
    std::string text;
    bool operator==(const Source&) const = default;
};

struct Frame {
    FrameId caller = 0;
    StringId function = 0;
    StringId file = 0;
    std::uint32_t line = 0;
    bool library = false;
    std::uint32_t function_line = 0;
    StringId symbol = 0;
    StringId module = 0;
    auto operator<=>(const Frame&) const = default;
};

struct Site {
    Kind kind = Kind::Read;
    Order order = Order::Plain;
    Attempt attempt = Attempt::Done;
    bool shared = false;
    bool fused = false;
    std::uint32_t size = 0;
    FrameId frame = 0;
    bool buffered = false;
    bool assembly = false;
    bool marks_switch = false;

    auto operator<=>(const Site&) const = default;
};

enum class Shape : std::uint8_t { Opaque, Signed, Unsigned, Float, Pointer, Array, Record };

enum class Notation : std::uint8_t { Number, Boolean, Character };
enum class Role : std::uint8_t { Field, Wrapper, Value, Internal, Element };

struct Member {
    StringId name = 0;
    TypeId type = 0;
    std::uint64_t bit_offset = 0;
    std::uint32_t bit_size = 0;
    Role role = Role::Field;
    auto operator<=>(const Member&) const = default;
};

struct Enumerator {
    StringId name = 0;
    std::uint64_t value = 0;
    auto operator<=>(const Enumerator&) const = default;
};

struct Type {
    Shape shape = Shape::Opaque;
    std::uint64_t size = 0;
    TypeId element = 0;
    std::vector<Member> members;
    StringId name = 0;
    Notation notation = Notation::Number;
    std::vector<Enumerator> enumerators;
    std::uint64_t target_size = 0;
    auto operator<=>(const Type&) const = default;
};

enum class Storage : std::uint8_t { Static, Stack, Heap, Section, Stream };

struct Object {
    Storage storage = Storage::Static;
    StringId name = 0;
    std::uint64_t address = 0;
    std::uint64_t size = 0;
    TypeId type = 0;
    ThreadId thread = 0;
    StringId origin = 0;
    bool returned = false;
    auto operator<=>(const Object&) const = default;
};

enum class Style : std::uint8_t { Variable, Pointee, Elements, Slots, Machinery, Bookkeeping };

struct Region {
    ObjectId object = 0;
    std::uint64_t address = 0;
    std::uint64_t size = 0;
    TypeId type = 0;
    Style style = Style::Variable;
    std::string name;
    std::string name_without_keys;
    std::string label;
    std::uint64_t first_index = 0;
    std::uint32_t rows_to_outer = 0;
    bool operator==(const Region&) const = default;
};

struct Pointee {
    std::uint64_t value = 0;
    EventIndex from = 0;
    EventIndex until = SIZE_MAX;
    EventIndex freed = SIZE_MAX;
    ObjectId object = 0;
    std::string literal;
    bool operator==(const Pointee&) const = default;
};

struct Event {
    std::uint64_t step = 0; ///< With the thread, this identifies the event in another schedule.
    std::uint64_t address = 0;
    std::uint64_t value = 0;  ///< If wide_size is set, where the value starts in the list's wide_data.
    std::uint64_t detail = 0; ///< Depends on the kind: see docs/trace-format.md.
    ThreadId thread = 0;
    SiteId site = 0;
    ObjectId object = 0;
    std::uint16_t wide_size = 0;
    bool then_waits = false;
    bool operator==(const Event&) const = default;
};

/// Events together with those of their values that do not fit in them.
struct EventList {
    std::vector<Event> items;
    std::string wide_data;

    void add(const Event& event, std::string_view wide_value = {}) {
        if (wide_value.empty())
            items.emplace_back(event).wide_size = 0;
        else
            add_wide(event, wide_value);
    }
    /// Growing by doubling would take twice the memory for a moment, and small pages make filling it slow.
    void reserve(std::size_t count);
    void add_wide(Event event, std::string_view wide_value);
    std::string_view wide_value(const Event& event) const {
        return event.wide_size == 0 ? std::string_view()
                                    : std::string_view(wide_data).substr(event.value, event.wide_size);
    }
    void clear();
    bool operator==(const EventList&) const = default;
};

struct Cause {
    EventIndex first = 0;
    EventIndex second = 0;
    bool operator==(const Cause&) const = default;
};

enum class BugPattern : std::uint8_t { Order, Atomicity, LostWakeup, LockOrder, UseAfterFree, StaleRead };

struct Evidence {
    std::uint32_t failing = 0;
    std::uint32_t failing_with = 0;
    std::uint32_t passing = 0;
    std::uint32_t passing_with = 0;

    bool operator==(const Evidence&) const = default;
};

struct Suspect {
    Cause pair; ///< Its second may be past the last event: see Diagnosis::unreached.
    FrameId first_frame = 0;
    FrameId second_frame = 0;
    std::optional<EventIndex> third;
    BugPattern pattern = BugPattern::Order;
    Evidence evidence;
    bool confirmed = false;

    bool operator==(const Suspect&) const = default;
};

struct Diagnosis {
    std::vector<Suspect> suspects; ///< The likeliest first. Empty if the trace has no diagnosis.
    bool sure = false;
    /// Operations that the run ended too soon to make. They are numbered on from its last event, and have no value.
    std::vector<Event> unreached;

    bool operator==(const Diagnosis&) const = default;
};

struct Cycle {
    EventIndex start = 0;
    ThreadId waiter = 0;

    bool operator==(const Cycle&) const = default;
};

enum class Finding : std::uint8_t { Unknown, Holds, Broken, NotApplicable };

struct Findings {
    Finding mutual_exclusion = Finding::Unknown;
    Finding deadlock = Finding::Unknown;
    Finding livelock = Finding::Unknown;
    Finding starvation = Finding::Unknown;
    Finding bypass = Finding::Unknown;
    std::uint64_t max_bypass = 0;
    std::uint64_t states = 0;
    bool complete = false;

    bool operator==(const Findings&) const = default;
};

enum class UnderSc : std::uint8_t { Unchecked, Proved, Sampled, Fails };

struct Outcome {
    Verdict verdict = Verdict::Unfinished;
    int code = 0;
    std::string message;
    std::uint64_t events = 0;
    std::uint64_t preemptions = 0;
    bool private_skipped = false;
    std::vector<std::string> blind_spots;
    std::optional<Cause> cause;
    std::optional<Cause> race;
    bool hidden_synchronisation = false;
    std::optional<Cycle> cycle;
    std::optional<Findings> findings;
    UnderSc under_sc = UnderSc::Unchecked;
    Diagnosis diagnosis;
    bool waited_unseen = false;
    std::vector<Cause> confirmed_races;
    bool races_tested = false;
    std::string not_replayed;
    bool operator==(const Outcome&) const = default;
};

struct Trace {
    Program program;
    std::vector<Thread> threads;
    std::vector<std::string> strings{""};
    std::vector<Source> sources;
    std::vector<Frame> frames{Frame{}};
    std::vector<Site> sites;
    std::vector<Type> types{Type{}};
    std::vector<Object> objects{Object{}};
    std::vector<Region> regions;
    std::vector<Pointee> pointees;
    EventList events;
    std::string standard_output;
    std::string standard_error;
    Outcome outcome;

    std::size_t size() const { return events.items.size(); }
    const Event& event(EventIndex index) const {
        return index < size() ? events.items[index] : outcome.diagnosis.unreached[index - size()];
    }
    const Site& site(EventIndex index) const { return sites[event(index).site]; }

    /// Events of one strand never change places. A thread is one strand, and its store buffer is another.
    std::size_t strand(EventIndex index) const {
        return event(index).thread + (site(index).kind == Kind::Flush ? threads.size() : 0);
    }
    std::size_t strands() const { return 2 * threads.size(); }

    /// After events have been cut off: brings the counts of steps, events and preemptions into line.
    void recount();

    /// The innermost frame in the user's code, or failing that the innermost of all.
    FrameId user_frame_id(FrameId innermost) const;
    const Frame& user_frame(FrameId innermost) const { return frames[user_frame_id(innermost)]; }

    bool operator==(const Trace&) const = default;
};

} // namespace unravel::trace
