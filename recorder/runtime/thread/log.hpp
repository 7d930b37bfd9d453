#pragma once

#include "recorder/protocol/record.hpp"
#include "recorder/runtime/thread/operation.hpp"

namespace unravel::runtime {

using protocol::Record;
using protocol::RecordType;

/// The writing end of a thread's ring.
class Log {
public:
    void open(protocol::Ring& ring, std::uint32_t thread);
    /// Nobody will read this log. It publishes nothing, and its records overwrite each other. Where filling them in
    /// would cost time, ask first.
    void mute() { is_muted_ = true; }
    bool is_muted() const { return is_muted_; }

    /// Adds a record to the open group. Waits for the launcher if the ring is full.
    Record& add(RecordType type) {
        if (cursor_ >= room_until_)
            wait_for_room();
        // The launcher has read that line, and getting it back would hold up the next locked instruction.
        __builtin_prefetch(&ring_->at(cursor_ + 24), 1);
        return ring_->at(cursor_++) = Record{.type = type, .thread = thread_};
    }
    void add_data(const void* bytes, std::size_t size);
    void add_ticket(std::uint32_t stripe, std::uint32_t ticket);

    Record& last() { return ring_->at(cursor_ - 1); }
    void publish(bool final = false);
    void discard() { cursor_ = ring_->published.load(std::memory_order_relaxed); }

private:
    void wait_for_room();

    protocol::Ring* ring_ = nullptr;
    std::uint64_t cursor_ = 0;
    std::uint64_t room_until_ = 0;
    std::uint32_t thread_ = 0;
    bool is_muted_ = false;
};

/// Adds the thread's call stack, and then a record that says where it is.
Record& log_at(Thread& thread, RecordType type, Address pc);

/// Adds the thread's operation as its current step.
Record& log_operation(Thread& thread);

/// Fills in the last record's value from the memory that it names.
void log_value(Thread& thread, Address address, std::uint32_t size);

/// Publishes a name for a key.
void log_name(Thread& thread, Address key, const char* name);

} // namespace unravel::runtime
