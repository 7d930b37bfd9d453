#include "recorder/launcher/shared_channel.hpp"

#include <cstring>
#include <sys/mman.h>

namespace unravel::recorder {
namespace {

/// What follows the channel: room for the extension, and then the arrays.
class Tail {
public:
    template <class T>
    protocol::Slice<T> add(const std::vector<T>& items) {
        const protocol::Slice<T> slice{bytes_.size(), items.size()};
        bytes_.append(reinterpret_cast<const char*>(items.data()), items.size() * sizeof(T));
        bytes_.resize((bytes_.size() + 7) / 8 * 8);
        return slice;
    }
    const std::string& bytes() const { return bytes_; }

private:
    std::string bytes_ = std::string(sizeof(protocol::Extension), '\0');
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

} // namespace

void SharedChannel::Unmap::operator()(protocol::Channel* channel) const {
    ::munmap(channel, size);
}

Result<SharedChannel> SharedChannel::create(const RunPlan& plan, const trace::Program& program,
                                            const std::vector<protocol::Amendment>& amendments,
                                            const std::string& library_folder,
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
        .max_steps = plan.max_steps,
        .realtime_start_ns = program.realtime_start_ns,
        .monotonic_start_ns = program.monotonic_start_ns,
        .segments = tail.add(plan.script.segments),
        .threads = tail.add(threads),
        .lock_functions = tail.add(lock_functions),
        .amendments = tail.add(amendments),
        .guidance = plan.guidance != nullptr ? add_guidance(*plan.guidance, tail) : protocol::Guidance{},
        .search = plan.search,
        .breakpoint = plan.breakpoint,
        .library_folder = tail.add(std::vector(library_folder.begin(), library_folder.end()))};
    const auto known_code_slice = tail.add(known_code);

    const std::size_t size = sizeof(protocol::Channel) + tail.bytes().size();
    Descriptor file(::memfd_create("unravel", MFD_CLOEXEC));
    if (!file || ::ftruncate(file.get(), static_cast<off_t>(size)) != 0)
        return fail("cannot create the memory to share with the program: {}", system_message());
    void* memory = ::mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, file.get(), 0);
    if (memory == MAP_FAILED) // NOLINT(performance-no-int-to-ptr)
        return fail("there is no address space for the memory to share with the program: {}; lift any 'ulimit -v'",
                    system_message());

    Mapping mapping(static_cast<protocol::Channel*>(memory), Unmap{size});
    mapping->plan = shared_plan;
    std::memcpy(static_cast<char*>(memory) + sizeof(protocol::Channel), tail.bytes().data(), tail.bytes().size());
    mapping->extension().known_code = known_code_slice;
    mapping->extension().checks_frames = program.rules.checks_frames;
    protocol::StallLimit& stall = mapping->extension().stall;
    stall.max_ns = program.rules.max_stall_ns;
    stall.given_segments = plan.script.given_segments;
    stall.waits_busily = program.rules.waits_busily;
    stall.is_in_states = plan.search_limits_stalls;
    return SharedChannel(std::move(file), std::move(mapping));
}

} // namespace unravel::recorder
