#include "replay/schedule/debugger.hpp"

#include "proto/atomic_file.hpp"
#include "proto/temporary_folder.hpp"
#include "recorder/launcher/executable.hpp"
#include "replay/explain/explanation.hpp"
#include "replay/inspect/text.hpp"

#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

namespace unravel::replay {

namespace {

/// Selects the thread, goes up from the runtime to the frame that called the hook, and on past any library's frames.
std::string gdb_script(const protocol::Stop& stop, std::size_t library_frames) {
    return fmt::format(
        "set language c\n"
        "set var *(int*){0:#x} = 1\n"
        "set $unravel_thread = $_thread\n"
        "thread apply all -q -s set $unravel_thread = (unsigned long)$fs_base == {1:#x} ? $_thread : $unravel_thread\n"
        "set language auto\n"
        "thread $unravel_thread\n"
        "select-frame 0\n"
        "while {2:#x} != 0 && (unsigned long)$pc != {2:#x} && (unsigned long)$pc + 1 != {2:#x}\n"
        "up-silently\n"
        "end\n"
        "up-silently {3}\n"
        "frame\n",
        stop.may_go_on_address, stop.thread_pointer, stop.pc, library_frames);
}

std::size_t library_frames_of(const Trace& trace, EventIndex index) {
    std::size_t count = 0;
    trace::FrameId id = trace.site(index).frame;
    for (; id != 0 && trace.frames[id].library; id = trace.frames[id].caller)
        ++count;
    return id != 0 ? count : 0;
}

class Gdb {
public:
    Gdb() = default;
    Gdb(const Gdb&) = delete;
    Gdb& operator=(const Gdb&) = delete;
    /// The user may go on looking around after the program has ended.
    ~Gdb() {
        while (!has_ended(0)) {
        }
    }

    Result<> start(std::vector<std::string> command) {
        std::vector<char*> words;
        words.reserve(command.size() + 1);
        for (std::string& word : command)
            words.push_back(word.data());
        words.push_back(nullptr);
        pid_t id = 0;
        if (const int error = ::posix_spawnp(&id, words[0], nullptr, nullptr, words.data(), environ); error != 0)
            return fail("cannot start {}: {}", command[0], system_message(error));
        id_ = id;
        return {};
    }

    bool has_ended(int options) {
        if (const pid_t reaped = id_ != 0 ? ::waitpid(id_, nullptr, options) : 0;
            reaped > 0 || (reaped < 0 && errno != EINTR))
            id_ = 0;
        return id_ == 0;
    }

private:
    pid_t id_ = 0;
};

} // namespace

Result<Trace> replay_in_gdb(const Trace& trace, Launcher& launcher, const DebugOptions& options,
                            const Control& control) {
    const EventIndex event = options.event.value_or(failure_point(trace));
    if (event >= trace.size())
        return fail("there is no event {}; the trace has {}", event, counted(trace.size(), "event"));
    if (!recorder::find_in_path(options.gdb.front()))
        return fail("cannot find {}; install it", options.gdb.front());
    const auto folder = TemporaryFolder::create();
    if (!folder)
        return fail(folder);

    Gdb gdb;
    Result<> status;
    bool has_stopped = false;
    // Once gdb has the terminal, Ctrl-C is meant for it, and the user may take any time.
    Control own = control;
    const auto attend = [&](protocol::Channel& channel, bool is_over) {
        if (!is_over && channel.stop.is_waiting && !std::exchange(has_stopped, true)) {
            own = {};
            if (options.on_stop)
                options.on_stop(event);
            const std::string script = folder->path() / "stop.gdb";
            std::vector<std::string> command = options.gdb;
            command.insert(command.begin() + 1, {"-q", "-p", std::to_string(channel.process_id), "-x", script});
            status = write_file(script, gdb_script(channel.stop, library_frames_of(trace, event))).and_then([&] {
                return gdb.start(command);
            });
        }
        if (has_stopped && gdb.has_ended(WNOHANG))
            channel.stop.may_go_on = 1;
        return status.has_value();
    };
    const Event& target = trace.event(event);
    auto run = replay(trace, launcher,
                      {.on_output = options.on_output,
                       .breakpoint = {true, trace.site(event).kind == Kind::Flush, target.thread, target.step},
                       .attendant = attend},
                      own);
    return status ? std::move(run) : fail(status);
}

} // namespace unravel::replay
