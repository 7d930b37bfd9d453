#include "recorder/launcher/child.hpp"

#include "recorder/protocol/channel.hpp"

#include <algorithm>
#include <csignal>
#include <cstring>
#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/syscall.h>
#include <sys/wait.h>

namespace unravel::recorder {
namespace {

std::vector<char*> pointers_to(std::vector<std::string>& words) {
    std::vector<char*> pointers;
    pointers.reserve(words.size() + 1);
    for (std::string& word : words)
        pointers.push_back(word.data());
    pointers.push_back(nullptr);
    return pointers;
}

std::vector<std::string> environment_with(std::vector<std::string> changes) {
    const std::vector<std::string> own = changes;
    for (char** entry = environ; *entry != nullptr; ++entry) {
        const std::string_view name(*entry, std::strcspn(*entry, "=") + 1);
        if (std::ranges::none_of(own, [&](const std::string& change) { return change.starts_with(name); }))
            changes.emplace_back(*entry);
    }
    return changes;
}

/// Reads a bounded amount, since a process that the program left behind can write for ever.
void drain(Descriptor& pipe, int descriptor, const Child::OutputSink& sink) {
    constexpr int most_reads = 32;
    std::array<char, 65536> buffer;
    for (int reads = 0; pipe && reads < most_reads; ++reads) {
        const ssize_t count = ::read(pipe.get(), buffer.data(), buffer.size());
        if (count == 0)
            pipe = Descriptor();
        if (count <= 0)
            return;
        sink(descriptor, {buffer.data(), static_cast<std::size_t>(count)});
    }
}

} // namespace

Child::Child(Child&& other) noexcept
    : id_(std::exchange(other.id_, 0)), status_(other.status_), exit_signal_(std::move(other.exit_signal_)),
      outputs_(std::move(other.outputs_)) {}

Result<Child> Child::start(const trace::Program& program, Setting setting) {
    Child child;
    std::array<Descriptor, 2> write_ends;
    for (std::size_t stream = 0; stream < write_ends.size(); ++stream) {
        std::array<int, 2> ends{};
        if (::pipe2(ends.data(), O_CLOEXEC) != 0)
            return fail("cannot create a pipe: {}", system_message());
        child.outputs_[stream] = Descriptor(ends[0]);
        write_ends[stream] = Descriptor(ends[1]);
        ::fcntl(ends[0], F_SETFL, O_NONBLOCK);
    }

    posix_spawn_file_actions_t actions;
    ::posix_spawn_file_actions_init(&actions);
    ::posix_spawn_file_actions_adddup2(&actions, setting.input, STDIN_FILENO);
    ::posix_spawn_file_actions_adddup2(&actions, write_ends[0].get(), STDOUT_FILENO);
    ::posix_spawn_file_actions_adddup2(&actions, write_ends[1].get(), STDERR_FILENO);
    // Duplicating a descriptor onto itself makes it survive the exec.
    if (setting.channel >= 0) {
        ::posix_spawn_file_actions_adddup2(&actions, setting.channel, setting.channel);
        setting.environment.push_back(fmt::format("{}={}", protocol::channel_variable, setting.channel));
    }
    ::posix_spawn_file_actions_addchdir_np(&actions, program.directory.c_str());

    std::vector<std::string> arguments = program.arguments;
    std::vector<std::string> environment = environment_with(std::move(setting.environment));
    posix_spawnattr_t attributes;
    ::posix_spawnattr_init(&attributes);
    ::posix_spawnattr_setflags(&attributes, setting.has_own_group ? POSIX_SPAWN_SETPGROUP : 0);
    const int error = ::posix_spawn(&child.id_, program.path.c_str(), &actions, &attributes,
                                    pointers_to(arguments).data(), pointers_to(environment).data());
    ::posix_spawn_file_actions_destroy(&actions);
    ::posix_spawnattr_destroy(&attributes);
    if (error != 0) {
        child.id_ = 0;
        return fail("cannot start {}: {}", program.path, system_message(error));
    }
    // Without this, on an old kernel, the end is only noticed a little later.
    child.exit_signal_ = Descriptor(static_cast<int>(::syscall(SYS_pidfd_open, child.id_, 0)));
    return child;
}

bool Child::poll(std::chrono::microseconds longest_wait, const OutputSink& sink) {
    if (id_ != 0) {
        std::array<pollfd, 3> watched{
            {{exit_signal_.get(), POLLIN, 0}, {outputs_[0].get(), POLLIN, 0}, {outputs_[1].get(), POLLIN, 0}}};
        const timespec timeout{0, std::chrono::nanoseconds(longest_wait).count()};
        ::ppoll(watched.data(), watched.size(), &timeout, nullptr);
    }
    const bool ended = reap(WNOHANG);
    drain(outputs_[0], STDOUT_FILENO, sink);
    drain(outputs_[1], STDERR_FILENO, sink);
    return ended;
}

void Child::kill() {
    if (id_ != 0)
        ::kill(id_, SIGKILL);
    while (!reap(0)) {
    }
}

bool Child::reap(int options) {
    if (id_ == 0)
        return true;
    const pid_t reaped = ::waitpid(id_, &status_, options);
    if (reaped == id_ || (reaped < 0 && errno != EINTR))
        id_ = 0;
    return id_ == 0;
}

} // namespace unravel::recorder
