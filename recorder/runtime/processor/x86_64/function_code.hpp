// A function's instructions, with what decides whether each can move to a trampoline.
#pragma once

#include "recorder/runtime/processor/patch_planner.hpp"

namespace unravel::runtime::processor {

struct PlacedInstruction {
    /// How it depends on its own address.
    enum class Form : std::uint8_t { Free, RelativeOperand, Jump, Branch, Call, Fixed };

    std::uint64_t address = 0;
    std::string_view bytes;
    Form form = Form::Free;
    std::uint64_t target = 0;         ///< Of a jump, a branch, a call or a relative operand.
    std::uint8_t distance_offset = 0; ///< Where a relative operand has its distance.
    std::uint8_t condition = 0;       ///< Of a branch.
    bool goes_on = true;              ///< The next one runs after it, and from the same place.
    bool is_padding = false;
    bool is_entered = false; ///< Something may jump to it.
    bool needs_hook = false;
    bool lacks_spin_hint = false; ///< See polling_loops.hpp.

    std::uint64_t end() const { return address + bytes.size(); }
};

/// Whether the bytes could hold an instruction that needs a hook. That is far quicker to tell than where they begin.
bool may_need_hook(std::string_view code);

/// Whether the function has a locked instruction with no hook, or calls nothing and yet stores outside its frame.
bool stores_with_no_hook(std::string_view code);

/// Everywhere that a long jump or a call in the module leads. It takes any bytes that look like one for one.
std::vector<std::uint64_t> far_targets(const ModuleCode& module, const std::vector<protocol::Range>& within);

/// `code` starts with the function, and goes on to the next. The far targets are sorted. Empty if the function is not
/// all instructions.
std::vector<PlacedInstruction> decode_function(const ModuleCode& module, protocol::Range function,
                                               std::string_view code, const std::vector<std::uint64_t>& far_targets);

} // namespace unravel::runtime::processor
