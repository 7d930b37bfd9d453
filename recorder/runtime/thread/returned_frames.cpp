#include "recorder/runtime/thread/returned_frames.hpp"

#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

namespace unravel::runtime {
namespace {

/// For a thread that waits in a hook: the stack pointer with which the program called that. If the frame pointers do
/// not lead there, then the one with which the hook entered the runtime.
Address lowest_live_address(const Thread& owner) {
    constexpr int most_frames_of_a_hook = 8;
    processor::CallerFrame frame = processor::caller_frame(owner.context);
    for (int depth = 0; depth < most_frames_of_a_hook; ++depth) {
        if (owner.operation.pc != 0 && processor::return_address_below(frame.stack_pointer) == owner.operation.pc)
            return frame.stack_pointer;
        if (frame.frame_pointer < frame.stack_pointer ||
            frame.frame_pointer > owner.stack.end - processor::frame_record_size)
            break;
        frame = processor::caller_frame(pointer_to(frame.frame_pointer));
    }
    return owner.context.stack_pointer;
}

} // namespace

bool is_in_returned_frame(const Thread& self, Address address) {
    const std::uint32_t slot = protocol::slot_of(address);
    if (protocol::zone_of(address) != protocol::Zone::Stack || slot == self.slot || slot >= all_threads().size())
        return false;
    const Thread& owner = *all_threads()[slot];
    if (!owner.stack.contains(address))
        return false;
    if (!owner.is_running())
        return true;
    if (owner.has_jumped || owner.operation.kind == Kind::Start || Gate::is_in_program(owner.gate.look()) ||
        !owner.stack.contains(owner.context.stack_pointer))
        return false;
    // A new frame may lie where the old one was, but its thread has made no step that could have told another of it.
    // Code with no hooks could have, and only a search of the states, which reuses the heap, watches for that.
    return address < lowest_live_address(owner) || (session.plan().reuses_heap && address < owner.returned_to);
}

} // namespace unravel::runtime
