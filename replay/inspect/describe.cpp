#include "replay/inspect/describe.hpp"

#include "replay/inspect/descriptor_waits.hpp"
#include "replay/inspect/fit.hpp"
#include "replay/inspect/text.hpp"
#include "replay/inspect/value.hpp"

#include <array>
#include <cstring>

namespace unravel::replay {
namespace {

// A template's arguments can run to pages. The JSON has the whole name beside the text.
constexpr std::size_t widest_variable = 80;
constexpr std::size_t widest_role = 40;

std::string spoken_name(const Trace& trace, EventIndex index) {
    return shortened(variable_name(trace, index), widest_variable);
}

template <class Enum, std::size_t count>
const char* pick(Enum value, const std::array<const char*, count>& names) {
    return names[static_cast<std::size_t>(value)];
}

std::string duration_text(std::uint64_t nanoseconds) {
    const double milliseconds = static_cast<double>(nanoseconds) / 1e6;
    return milliseconds >= 1000 ? fmt::format("{:g} s", milliseconds / 1000) : fmt::format("{:g} ms", milliseconds);
}

std::string descriptor_text(const Event& event) {
    const auto descriptor = static_cast<std::int32_t>(event.detail);
    return descriptor == 0  ? "standard input"
           : descriptor < 0 ? "descriptors"
                            : fmt::format("descriptor {}", descriptor);
}

std::string error_text(int error) {
    const char* name = ::strerrorname_np(error);
    return name != nullptr ? name : fmt::format("error {}", error);
}

std::string transfer_action(const Event& event, bool sends) {
    const auto result = static_cast<std::int32_t>(event.value);
    if (result < 0)
        return fmt::format("got {} from {}", error_text(-std::max(result, -INT32_MAX)), descriptor_text(event));
    const std::string amount =
        result == trace::uncounted ? "" : counted(static_cast<std::uint64_t>(result), "byte") + " ";
    if (sends)
        return fmt::format("sent {}to {}", amount, descriptor_text(event));
    const std::string contents = event.value >> 32 == 0 ? "" : fmt::format(" (checksum {:08x})", event.value >> 32);
    return fmt::format("received {}from {}{}", amount, descriptor_text(event), contents);
}

std::string handling_action(const Event& event) {
    const auto handling = static_cast<trace::Handling>(event.value);
    const auto error = static_cast<int>(event.value >> 8);
    if (handling == trace::Handling::StartProcess)
        return "started a process";
    if (trace::is_about_outside(event.value))
        return fmt::format("{}{}", handling == trace::Handling::Ask ? "asked the system" : "changed the file system",
                           error != 0 ? ", and got " + error_text(error) : "");
    if (error != 0)
        return fmt::format("failed to {} a descriptor, with {}", pick(handling, std::array{"open", "close", "set up"}),
                           error_text(error));
    return fmt::format("{} {}", pick(handling, std::array{"opened", "closed", "set up"}), descriptor_text(event));
}

std::string spin_action(const Trace& trace, EventIndex index) {
    if (trace.event(index).address != 0)
        return fmt::format("spins on {} = {}", spoken_name(trace, index), value_text(trace, index));
    return "loops for ever";
}

std::string access_action(const Trace& trace, EventIndex index) {
    VariablePath path = variable_path(trace, index);
    path.name = shortened(path.name, widest_variable);
    const Site& site = trace.site(index);
    if (!has_value_to_show(path))
        return fmt::format("{} inside {}",
                           site.kind == Kind::Read    ? "read"
                           : site.kind == Kind::Write ? "wrote"
                           : site.kind == Kind::Rmw   ? "updated"
                                                      : "flushed a store",
                           path.name);
    const std::string value = value_text(trace, path, value_bytes(trace, index), index);
    if (site.kind == Kind::Read && trace.event(index).detail == 1 && trace::is_atomic(site.order))
        return fmt::format("read {} = {} in a compare-exchange that failed spuriously", path.name, value);
    if (site.kind == Kind::Flush)
        return fmt::format("flushed {} = {} to memory", path.name, value);
    if (site.kind != Kind::Rmw)
        return fmt::format("{} {} = {}", site.kind == Kind::Read ? "read" : "wrote", path.name, value);
    if (trace.event(index).wide_size != 0)
        return fmt::format("updated {} to {}", path.name, value);
    return fmt::format("updated {} from {} to {}", path.name,
                       value_text(trace, path, bytes_before(trace, index), index), value);
}

std::string completed_action(const Trace& trace, EventIndex index) {
    const Event& event = trace.event(index);
    const Site& site = trace.site(index);
    const std::string variable = spoken_name(trace, index);
    switch (site.kind) {
    case Kind::Fence:
        return fmt::format("passed a {} fence", name_of(site.order));
    case Kind::Membarrier:
        return event.value == static_cast<std::uint64_t>(trace::MembarrierStep::Register) ? "registered for membarrier"
               : trace::fences_every_thread(site.kind, event.value) ? "asked every thread for a fence (membarrier)"
                                                                    : "returned from membarrier";
    case Kind::Lock:
        return (site.shared ? "read-locked " : "locked ") + variable;
    case Kind::Unlock:
        return "unlocked " + variable;
    case Kind::Wait:
        return "began to wait at " + variable;
    case Kind::Wake:
        return (event.value == 1 ? "woke spuriously at " : "woke at ") + variable;
    case Kind::Signal:
        return fmt::format("signalled {}, waking {}", variable,
                           event.value == trace::no_thread ? "nobody" : thread_label(event.value));
    case Kind::Broadcast:
        return fmt::format("broadcast {}, waking {}", variable,
                           event.value == 0 ? "nobody" : counted(event.value, "thread"));
    case Kind::SemWait:
        return fmt::format("took from semaphore {}, leaving {}", variable, event.value);
    case Kind::SemPost:
        return fmt::format("posted semaphore {}, making {}", variable, event.value);
    case Kind::Spawn:
        return "created " + thread_label(event.value);
    case Kind::Start:
        return "started";
    case Kind::Finish:
        return "finished";
    case Kind::Join:
        return "joined " + thread_label(event.value);
    case Kind::Detach:
        return "detached " + thread_label(event.value);
    case Kind::Cancel:
        return "cancelled " + thread_label(event.value);
    case Kind::Sleep:
        return event.value == 0 ? "slept" : "slept " + duration_text(event.value);
    case Kind::Yield:
        return "yielded";
    case Kind::Request:
        return fmt::format("asked to enter '{}'", variable);
    case Kind::Enter:
        return fmt::format("entered '{}'{}", variable, site.shared ? " as a reader" : "");
    case Kind::Leave:
        return fmt::format("left '{}'", variable);
    case Kind::Choose:
        return fmt::format("chose {} of {}", event.value, event.detail);
    case Kind::AtomicBegin:
        return "began an atomic region";
    case Kind::AtomicEnd:
        return "ended an atomic region";
    case Kind::Output:
        return fmt::format("printed {} to {}", counted(event.value, "byte"), variable);
    case Kind::Init:
        return "initialised " + variable;
    case Kind::Destroy:
        return "destroyed " + variable;
    case Kind::Heap:
        return "went to the heap's shared lists";
    case Kind::Assert:
        return "failed an assertion";
    case Kind::Crash:
        return event.value == 0 ? "crashed, having used what was gone"
                                : "crashed with " + signal_name(static_cast<int>(event.value));
    case Kind::Free:
        return "freed " + variable;
    case Kind::Receive:
    case Kind::Send:
        return transfer_action(event, site.kind == Kind::Send);
    case Kind::Poll:
        return fmt::format("found {} ready", counted(static_cast<std::uint32_t>(event.value), "descriptor"));
    case Kind::Descriptor:
        return handling_action(event);
    case Kind::Acquire:
        return "acquired " + variable;
    case Kind::Release:
        return "released " + variable;
    case Kind::Ignore:
        if (event.address != 0)
            return "called races on " + variable + " benign";
        return event.value != 0 ? "began to hide its accesses from the race check" : "stopped hiding its accesses";
    case Kind::TestCancel:
        return "checked for a cancellation";
    case Kind::Exit:
        return fmt::format("exited with status {}", event.value);
    default:
        return trace::may_be_private(site.kind) ? access_action(trace, index) : "did " + purpose_of(trace, index);
    }
}

} // namespace

const char* name_of(Verdict verdict) {
    return pick(verdict, std::array{"unfinished", "ok", "assertion", "crash", "exit-status", "mutual-exclusion",
                                    "deadlock", "diverged", "race", "livelock", "starvation"});
}

const char* name_of(Kind kind) {
    return traits_of(kind).name;
}

const char* name_of(trace::Order order) {
    return pick(order,
                std::array{"plain", "volatile", "relaxed", "consume", "acquire", "release", "acq_rel", "seq_cst"});
}

const char* name_of(MemoryModel model) {
    return pick(model, std::array{"sc", "tso", "c11"});
}

const char* kind_name(const Site& site) {
    return pick(site.attempt, std::array{name_of(site.kind), "busy", "timeout", "cancelled", "blocked", "interrupted"});
}

std::string thread_label(std::uint64_t thread) {
    return thread == 0 ? "main" : fmt::format("T{}", thread);
}

std::string thread_role(const Trace& trace, ThreadId thread) {
    const trace::Thread& row = trace.threads[thread];
    const std::string role = printable(trace.strings[row.name != 0 ? row.name : row.entry]);
    return role == thread_label(thread) ? "" : role;
}

std::string thread_title(const Trace& trace, ThreadId thread) {
    const std::string role = thread_role(trace, thread);
    return role.empty() ? thread_label(thread)
                        : fmt::format("{} ({})", thread_label(thread), shortened(role, widest_role));
}

std::string place_of(const Trace& trace, EventIndex index) {
    return place_of(trace, trace.user_frame(trace.site(index).frame));
}

std::string place_of(const Trace& trace, const trace::Frame& frame) {
    const std::string_view path = trace.strings[frame.file];
    return frame.line == 0 ? "" : fmt::format("{}:{}", printable(path.substr(path.rfind('/') + 1)), frame.line);
}

std::string source_line_of(const Trace& trace, EventIndex index) {
    return source_line_of(trace, trace.user_frame(trace.site(index).frame));
}

std::string source_line_of(const Trace& trace, const trace::Frame& frame) {
    for (const trace::Source& source : trace.sources) {
        if (source.path != frame.file)
            continue;
        const std::vector<std::string> lines = source_lines(source.text);
        if (frame.line == 0 || frame.line > lines.size())
            break;
        const std::string& line = lines[frame.line - 1];
        return line.substr(std::min(line.find_first_not_of(' '), line.size()));
    }
    return "";
}

std::string signal_name(int signal) {
    const char* name = ::sigabbrev_np(signal);
    return name != nullptr ? fmt::format("SIG{}", name) : fmt::format("signal {}", signal);
}

std::string purpose_of(const Trace& trace, EventIndex index) {
    const Site& site = trace.site(index);
    const std::string variable = spoken_name(trace, index);
    switch (site.kind) {
    case Kind::Lock:
        return (site.shared ? "read-lock " : "lock ") + variable;
    case Kind::SemWait:
        return "take from semaphore " + variable;
    case Kind::Wake:
        return "be woken at " + variable;
    case Kind::Join:
        return "join " + thread_label(trace.event(index).value);
    case Kind::Receive:
        return "receive from " + descriptor_text(trace.event(index));
    case Kind::Send:
        return "send to " + descriptor_text(trace.event(index));
    case Kind::Poll:
        return "find " + awaited_descriptors(trace, index) + " ready";
    case Kind::Output:
        return "print to " + variable;
    case Kind::Sleep:
        return "end its sleep";
    case Kind::Membarrier:
        return "fence the other threads, not having registered for membarrier";
    case Kind::Rmw:
        return "update " + variable;
    default:
        return name_of(site.kind) + (variable.empty() ? "" : " " + variable);
    }
}

namespace {

std::string attempted_action(const Trace& trace, EventIndex index) {
    const Site& site = trace.site(index);
    if (site.kind == Kind::Spin)
        return spin_action(trace, index);
    switch (site.attempt) {
    case Attempt::Done:
        return completed_action(trace, index);
    case Attempt::Busy:
        return "failed to " + purpose_of(trace, index);
    case Attempt::TimedOut:
        return "timed out waiting to " + purpose_of(trace, index);
    case Attempt::Cancelled:
        return site.kind == Kind::TestCancel ? "was cancelled"
                                             : "was cancelled while it waited to " + purpose_of(trace, index);
    case Attempt::Interrupted:
        return "was interrupted by a signal while it waited to " + purpose_of(trace, index);
    default:
        return "waits to " + purpose_of(trace, index);
    }
}

} // namespace

std::string action_of(const Trace& trace, EventIndex index) {
    const trace::Object& object = trace.objects[trace.event(index).object];
    if (!object.returned)
        return attempted_action(trace, index);
    return fmt::format("{}, in a frame of {}() that has returned", attempted_action(trace, index),
                       printable(trace.strings[object.origin]));
}

std::string clause_of(const Trace& trace, EventIndex index) {
    const std::string place = place_of(trace, index);
    return fmt::format("{} {}{}", thread_label(trace.event(index).thread), action_of(trace, index),
                       place.empty() ? "" : " (" + place + ")");
}

std::string label_of(const Trace& trace, EventIndex index) {
    const Site& site = trace.site(index);
    const std::string variable = spoken_name(trace, index);
    if (trace::is_access(site.kind))
        return fmt::format("{} {}={}",
                           !trace::is_store(site.kind) ? "R"
                           : trace::is_load(site.kind) ? "RMW"
                                                       : "W",
                           variable, value_text(trace, index));
    if (site.kind == Kind::Flush)
        return fmt::format("flush {}={}", variable, value_text(trace, index));
    const std::string kind = site.kind == Kind::Spin            ? name_of(site.kind)
                             : site.attempt == Attempt::Blocked ? "blocked on"
                                                                : kind_name(site);
    if (traits_of(site.kind).has(trace::NamesThread))
        return kind + " " + thread_label(trace.event(index).value);
    if (site.attempt == Attempt::Blocked && trace::is_on_descriptor(site.kind))
        return kind + " " + awaited_descriptors(trace, index);
    return variable.empty() ? kind : kind + " " + variable;
}

} // namespace unravel::replay
