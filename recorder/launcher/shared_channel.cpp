#include "recorder/launcher/shared_channel.hpp"

#include <algorithm>
#include <cstring>
#include <sys/mman.h>

namespace unravel::recorder {
namespace {

/// The arrays, which follow the channel's extension.
class Tail {
public:
    template <class T>
    protocol::Slice<T> add(const std::vector<T>& items) {
        const protocol::Slice<T> slice{end(), items.size()};
        bytes_.append(reinterpret_cast<const char*>(items.data()), items.size() * sizeof(T));
        bytes_.resize((bytes_.size() + 7) / 8 * 8);
        return slice;
    }
    protocol::Slice<char> add_text(std::string_view text) { return add(std::vector(text.begin(), text.end())); }
    const std::string& bytes() const { return bytes_; }
    /// From the end of the channel.
    std::uint64_t end() const { return sizeof(protocol::Extension) + bytes_.size(); }

private:
    std::string bytes_;
};

protocol::Guidance add_guidance(const Guidance& guidance, Tail& tail) {
    std::vector<protocol::ContendedObject> objects;
    objects.reserve(guidance.objects.size());
    for (const Guidance::Object& object : guidance.objects)
        objects.push_back({object.memory, tail.add(object.uses)});
    return {tail.add(guidance.quiet_pcs), tail.add(guidance.sites), tail.add(objects)};
}

protocol::ScriptedThread add_thread(const trace::Thread& thread, Tail& tail) {
    std::vector<std::uint32_t> choices;
    choices.reserve(thread.choices.size());
    for (const trace::Choice& choice : thread.choices)
        choices.push_back(choice.value);
    std::vector<protocol::ScriptedInput> inputs;
    inputs.reserve(thread.inputs.size());
    for (const trace::Input& input : thread.inputs)
        inputs.push_back({input.source, input.value});
    return {thread.parent, thread.ordinal, thread.kernel_id, tail.add(choices), tail.add(inputs)};
}

protocol::Slice<protocol::Fact> add_facts(const std::vector<trace::Fact>& facts, Tail& tail) {
    std::vector<protocol::Fact> given;
    given.reserve(facts.size());
    for (const trace::Fact& fact : facts)
        given.push_back({protocol::key_of_question(fact.topic, fact.name), fact.ordinal, fact.result, fact.arrival,
                         tail.add_text(fact.name), tail.add_text(fact.bytes), tail.add_text(fact.detail), fact.topic});
    std::ranges::sort(given, {}, [](const protocol::Fact& fact) { return std::pair(fact.key, fact.ordinal); });
    return tail.add(given);
}

} // namespace

void SharedChannel::Unmap::operator()(protocol::Channel* channel) const {
    ::munmap(channel, size);
}

Result<SharedChannel> SharedChannel::create(const RunPlan& plan, const trace::Program& program,
                                            const std::vector<protocol::Amendment>& amendments, const Folders& folders,
                                            const std::vector<protocol::KnownCode>& known_code) {
    Tail tail;
    std::vector<protocol::ScriptedThread> threads;
    threads.reserve(plan.script.threads.size());
    for (const trace::Thread& thread : plan.script.threads)
        threads.push_back(add_thread(thread, tail));
    std::vector<protocol::LockFunction> lock_functions;
    lock_functions.reserve(program.rules.lock_functions.size());
    for (const trace::LockFunction& function : program.rules.lock_functions)
        lock_functions.push_back(
            {{function.address, function.address + function.size}, function.unlocks, function.object_size});
    const protocol::Plan shared_plan{
        .mode = plan.mode,
        .stop_after_script = plan.stop_after_script,
        .names_waits_at_stop = plan.names_waits_at_stop,
        .spurious_wakeups = program.rules.spurious_wakeups,
        .reuses_heap = program.rules.reuses_heap,
        .skips_private = protocol::is_parallel(plan.mode) && accesses_of(plan, program.rules) == Accesses::Shared,
        .memory_model = program.rules.memory_model,
        .strategy = plan.strategy,
        .process_id = program.process_id,
        .seed = plan.seed,
        .run = plan.run,
        .max_steps = protocol::is_recording(plan.mode) ? 0 : plan.max_steps,
        .realtime_start_ns = program.realtime_start_ns,
        .monotonic_start_ns = program.monotonic_start_ns,
        .segments = tail.add(plan.script.segments),
        .threads = tail.add(threads),
        .lock_functions = tail.add(lock_functions),
        .amendments = tail.add(amendments),
        .guidance = plan.guidance != nullptr ? add_guidance(*plan.guidance, tail) : protocol::Guidance{},
        .search = plan.search,
        .breakpoint = plan.breakpoint,
        .library_folder = tail.add_text(folders.libraries)};
    const auto known_code_slice = tail.add(known_code);
    const bool is_sealed = program.outside.can_stand_in();
    const auto given_facts = is_sealed ? add_facts(*program.outside.facts, tail) : protocol::Slice<protocol::Fact>{};
    const auto stage = tail.add_text(folders.stage);
    // Only the pages in use take memory. No trace is made of a run on snapshots.
    const protocol::Slice<char> room{tail.end(), is_sealed || plan.search.fibers != 0 ? 0 : trace::most_fact_bytes};

    const std::size_t size = sizeof(protocol::Channel) + room.offset + room.count;
    Descriptor file(::memfd_create("unravel", MFD_CLOEXEC));
    if (!file || ::ftruncate(file.get(), static_cast<off_t>(size)) != 0)
        return fail("cannot create the memory to share with the program: {}", system_message());
    void* memory = ::mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, file.get(), 0);
    if (memory == MAP_FAILED) // NOLINT(performance-no-int-to-ptr)
        return fail("there is no address space for the memory to share with the program: {}; lift any 'ulimit -v'",
                    system_message());

    Mapping mapping(static_cast<protocol::Channel*>(memory), Unmap{size});
    mapping->plan = shared_plan;
    std::memcpy(reinterpret_cast<char*>(&mapping->extension() + 1), tail.bytes().data(), tail.bytes().size());
    mapping->extension().known_code = known_code_slice;
    mapping->extension().checks_frames = program.rules.checks_frames;
    mapping->extension().screens_races = program.rules.fail_on_race && plan.search.fibers != 0;
    protocol::StallLimit& stall = mapping->extension().stall;
    stall.max_ns = program.rules.max_stall_ns;
    stall.given_segments = plan.script.given_segments;
    stall.waits_busily = program.rules.waits_busily;
    stall.is_in_states = plan.search_limits_stalls;
    protocol::Facts& facts = mapping->extension().facts;
    facts.is_sealed = is_sealed;
    facts.given = given_facts;
    facts.stage = stage;
    facts.room = room;
    return SharedChannel(std::move(file), std::move(mapping));
}

} // namespace unravel::recorder
