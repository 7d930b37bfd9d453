#include "recorder/runtime/thread/returned_frames.hpp"

#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

namespace unravel::runtime {
namespace {

/// For a thread that waits in a hook. Below this are only the frames of that hook.
Address lowest_live_address(const Thread& owner) {
    const std::uint32_t depth = owner.calls.depth();
    const Address frame = depth != 0 ? owner.calls.at(depth - 1).stack_pointer : 0;
    // Otherwise there is an alloca, or the frame of a library, in between.
    const bool has_called_hook_itself = frame > owner.context.stack_pointer && frame < owner.stack.end &&
                                        processor::return_address_below(frame) == owner.operation.pc;
    return has_called_hook_itself ? frame : owner.context.stack_pointer;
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
