#pragma once

#include "recorder/protocol/record.hpp"
#include "recorder/runtime/system/kernel.hpp"

#include <algorithm>
#include <span>

namespace unravel::runtime {

struct CallFrame {
    Address call_site;
    Address function; ///< Some instruction near its start.
    Address frame_pointer;
    Address stack_pointer;
};

/// The instrumented functions that a thread is in.
class CallStack {
public:
    /// Returns whether the thread has left functions without telling, as longjmp and exceptions through C do.
    bool push(const CallFrame& frame) {
        const std::uint32_t before = depth_;
        while (depth_ > 0 && depth_ <= frames_.size() && frames_[depth_ - 1].frame_pointer <= frame.frame_pointer)
            pop();
        if (depth_ < frames_.size())
            frames_[depth_] = frame;
        return ++depth_ <= before;
    }
    void pop() {
        if (depth_ > 0)
            --depth_;
        logged_ = std::min(logged_, depth_);
    }
    void clear() { depth_ = logged_ = 0; }

    std::uint32_t depth() const { return std::min(depth_, protocol::max_call_depth); }
    /// 0 if it is not known.
    Address innermost_frame_pointer() const {
        return depth_ - 1 < frames_.size() ? frames_[depth_ - 1].frame_pointer : 0;
    }
    const CallFrame& at(std::uint32_t level) const { return frames_[level]; }

    /// The frames as bytes, for a snapshot.
    std::span<const char> bytes() const {
        return {reinterpret_cast<const char*>(frames_.data()), depth() * sizeof(CallFrame)};
    }
    void restore(std::span<const char> bytes) {
        std::ranges::copy(bytes, reinterpret_cast<char*>(frames_.data()));
        depth_ = static_cast<std::uint32_t>(bytes.size() / sizeof(CallFrame));
    }

    /// The launcher already knows the levels below this.
    std::uint32_t logged() const { return logged_; }
    void set_logged(std::uint32_t levels) { logged_ = levels; }

private:
    std::uint32_t depth_ = 0;
    std::uint32_t logged_ = 0;
    std::array<CallFrame, protocol::max_call_depth> frames_;
};

} // namespace unravel::runtime
