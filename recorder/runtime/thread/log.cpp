#include "recorder/runtime/thread/log.hpp"

#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/thread/thread.hpp"

#include <cstring>

namespace unravel::runtime {
namespace {

/// The return address of the call that the function at this level is making, or failing that some place in it.
Address position_in(const Thread& thread, std::uint32_t level) {
    constexpr Address largest_function = 1 << 20;
    const CallFrame& frame = thread.calls.at(level);
    // After a jump, a frame on another stack than the thread's own may be gone.
    if (!thread.stack.contains(frame.stack_pointer) && frame.stack_pointer - thread.context.stack_pointer > page_size)
        return frame.function;
    const Address returns_to = processor::return_address_below(frame.stack_pointer);
    return is_instrumented(returns_to) && returns_to - frame.function < largest_function ? returns_to : frame.function;
}

/// A call that reaches a hook through a library, as std::thread::join does, is logged where it left the user's code.
Address users_pc(const Thread& thread, Address pc) {
    return is_instrumented(pc) || thread.calls.depth() == 0 ? pc : position_in(thread, thread.calls.depth() - 1);
}

/// For a function that a library has called: where the level before went into that library, and where it came out.
[[gnu::noinline]] void note_passage(const Thread& thread, std::uint32_t level, Record& record) {
    const Address call_site = thread.calls.at(level).call_site;
    if (level > 0)
        record.pc = stable_address(position_in(thread, level - 1));
    // Every thread starts in these two.
    if (is_foreign_code(call_site) && (level > 0 || (!is_c_library(call_site) && !is_cxx_library(call_site))))
        record.step = stable_address(call_site);
}

} // namespace

void Log::open(protocol::Ring& ring, std::uint32_t thread) {
    ring_ = &ring;
    thread_ = thread;
    discard();
}

[[gnu::noinline]] void Log::wait_for_room() {
    if (is_muted_) {
        cursor_ = 0;
        room_until_ = 1;
        return;
    }
    while ((room_until_ = ring_->consumed.load(std::memory_order_acquire) + protocol::Ring::capacity) <= cursor_)
        sleep_for(50 * microsecond);
}

[[gnu::noinline]] void Log::add_data(const void* bytes, std::size_t size) {
    for (std::size_t done = 0; done < size; done += Record::payload_size)
        std::memcpy(add(RecordType::Data).payload(), static_cast<const char*>(bytes) + done,
                    std::min(size - done, Record::payload_size));
}

void Log::add_ticket(std::uint32_t stripe, std::uint32_t ticket) {
    Record& record = last().stripe == protocol::no_stripe ? last() : add(RecordType::Ticket);
    record.stripe = stripe;
    record.ticket = ticket;
}

void Log::publish(bool final) {
    if (is_muted_)
        return;
    UNRAVEL_CHECK(cursor_ > ring_->published.load(std::memory_order_relaxed));
    last().ends_group = true;
    last().final = final;
    ring_->published.store(cursor_, std::memory_order_release);
}

Record& log_at(Thread& thread, RecordType type, Address pc) {
    if (thread.log.is_muted())
        return thread.log.add(type);
    const std::uint32_t depth = thread.calls.depth();
    for (std::uint32_t level = thread.calls.logged(); level < depth; ++level) {
        const CallFrame& frame = thread.calls.at(level);
        Record& record = thread.log.add(RecordType::Frame);
        record.depth = static_cast<std::uint16_t>(level);
        if (is_instrumented(frame.call_site))
            record.pc = stable_address(frame.call_site);
        else
            note_passage(thread, level, record);
        record.address = stable_address(frame.function);
        record.value = frame.frame_pointer;
        record.detail = frame.stack_pointer;
    }
    thread.calls.set_logged(depth);
    Record& record = thread.log.add(type);
    record.depth = static_cast<std::uint16_t>(depth);
    pc = users_pc(thread, pc);
    record.pc = is_instrumented(pc) ? stable_address(pc) : 0;
    return record;
}

Record& log_operation(Thread& thread) {
    const Operation& operation = thread.operation;
    Record& record = log_at(thread, RecordType::Operation, operation.pc);
    record.kind = operation.kind;
    record.order = operation.order;
    record.attempt = operation.attempt;
    if (operation.shared)
        record.shared = true;
    if (operation.is_assembly)
        record.assembly = true;
    record.size = operation.size;
    record.step = thread.step;
    record.address = stable_address(operation.address);
    record.value = operation.value;
    record.detail = operation.detail;
    return record;
}

void log_value(Thread& thread, Address address, std::uint32_t size) {
    if (size <= sizeof(std::uint64_t))
        thread.log.last().value = stable_address(load_scalar(address, size));
    else
        thread.log.add_data(pointer_to(address), std::min(size, trace::max_value_size));
}

void log_name(Thread& thread, Address key, const char* name) {
    if (thread.log.is_muted())
        return;
    constexpr std::size_t longest_name = 200;
    const auto size = static_cast<std::uint32_t>(::strnlen(name, longest_name));
    Record& record = thread.log.add(RecordType::Name);
    record.address = key;
    record.size = size;
    thread.log.add_data(name, size);
    thread.log.publish();
}

} // namespace unravel::runtime
