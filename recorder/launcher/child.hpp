#pragma once

#include "proto/descriptor.hpp"
#include "proto/result.hpp"
#include "proto/trace.hpp"

#include <array>
#include <chrono>
#include <functional>

namespace unravel::recorder {

/// The user's program while it runs. It does not outlive this object.
class Child {
public:
    using OutputSink = std::function<void(int descriptor, std::string_view bytes)>;

    struct Setting {
        int input = -1;
        int channel = -1;                     ///< With none, it may be any program.
        std::vector<std::string> environment; ///< NAME=VALUE, in place of our own of that name.
        bool has_own_group = false;           ///< Then the terminal's signals do not reach it.
    };

    static Result<Child> start(const trace::Program& program, Setting setting);

    Child(Child&& other) noexcept;
    Child& operator=(Child&&) = delete;
    ~Child() { kill(); }

    /// Waits for output or for the end, and passes on the output. Returns whether the process has ended.
    bool poll(std::chrono::microseconds longest_wait, const OutputSink& sink);
    void kill();
    /// 0 once it has ended.
    pid_t id() const { return id_; }

    /// As from waitpid, once it has ended.
    int status() const { return status_; }

private:
    Child() = default;
    bool reap(int options);

    pid_t id_ = 0; ///< 0 once reaped.
    int status_ = 0;
    Descriptor exit_signal_;
    std::array<Descriptor, 2> outputs_;
};

} // namespace unravel::recorder
