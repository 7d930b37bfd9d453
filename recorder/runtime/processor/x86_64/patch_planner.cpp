// A jump takes five bytes, and most of the instructions that need a hook have two. So each moves in a "window" with its
// neighbours, into the middle of which nothing may jump. Where there is no such window, a larger one nearby moves
// instead. That leaves room for two jumps, and the instruction becomes a short jump to the second.
#include "recorder/runtime/processor/patch_planner.hpp"

#include "recorder/runtime/processor/x86_64/function_code.hpp"
#include "recorder/runtime/processor/x86_64/hook_code.hpp"
#include "recorder/runtime/processor/x86_64/polling_loops.hpp"

#include <algorithm>
#include <optional>

namespace unravel::runtime::processor {
namespace {

using Form = PlacedInstruction::Form;
using namespace std::string_view_literals;

constexpr std::uint64_t jump_size = 5;
constexpr std::uint64_t short_jump_size = 2;

/// Instructions from `first` up to `end`.
struct Window {
    std::size_t first = 0;
    std::size_t end = 0;
};

class TrampolineWriter {
public:
    explicit TrampolineWriter(Patch& patch) : patch_(patch), code_(patch.trampolines) {}

    void call_instruction_hook() {
        code_ += hook_call;
        add_distance_to(offsetof(StandInTable, before_instruction));
        code_ += hooked_mark;
    }

    void fence() {
        call_instruction_hook();
        code_ += "\x0f\xae\xf0"; // mfence
    }

    void spin_hint() {
        call_instruction_hook();
        code_ += "\xf3\x90"; // pause
    }

    /// The function's own code has to follow.
    void jump_to_allocator_hook(const protocol::AllocatorCall& call) {
        // 'lea 6(%rip), %r9', the sixth argument, and a jump through memory.
        code_ += "\x4c\x8d\x0d\x06\0\0\0\xff\x25"sv;
        add_distance_to(offsetof(StandInTable, for_allocator));
        code_.append(reinterpret_cast<const char*>(&call), sizeof(call));
    }

    void move(const PlacedInstruction& instruction) {
        switch (instruction.form) {
        case Form::RelativeOperand: {
            const std::string_view rest = instruction.bytes.substr(instruction.distance_offset + sizeof(std::int32_t));
            code_ += instruction.bytes.substr(0, instruction.distance_offset);
            link_to(instruction.target - rest.size());
            code_ += rest;
            break;
        }
        case Form::Branch:
            code_ += {'\x0f', static_cast<char>(0x80 | instruction.condition)};
            link_to(instruction.target);
            break;
        case Form::Call:
            // It is to return to the module: 'push %rax; lea END(%rip), %rax; mov %rax, 8(%rsp); pop %rax', above which
            // another push has made room.
            code_ += "\x50\x50\x48\x8d\x05";
            link_to(instruction.end());
            code_ += "\x48\x89\x44\x24\x08\x58";
            [[fallthrough]];
        case Form::Jump:
            jump_to(instruction.target);
            break;
        default:
            code_ += instruction.bytes;
        }
    }

    void jump_to(std::uint64_t address) {
        code_ += '\xe9';
        link_to(address);
    }

private:
    void add_distance_to(std::uint64_t offset) {
        const auto distance = static_cast<std::uint32_t>(offset - (code_.size() + sizeof(std::uint32_t)));
        code_.append(reinterpret_cast<const char*>(&distance), sizeof(distance));
    }

    void link_to(std::uint64_t address) {
        patch_.links.push_back(static_cast<std::uint32_t>(code_.size()));
        add_distance_to(address);
    }

    Patch& patch_;
    std::string& code_;
};

class FunctionPatcher {
public:
    FunctionPatcher(const ModuleCode& module, std::vector<PlacedInstruction> instructions, Patch& patch)
        : module_(module), code_(std::move(instructions)), is_moved_(code_.size()), patch_(patch) {}

    void patch() {
        // A window for its own sake comes first, since a loan could take what it needs.
        for (const bool borrows : {false, true})
            for (std::size_t index = 0; index < code_.size(); ++index)
                if (is_wanted(index) && !is_moved_[index] && !(borrows ? move_with_loan(index) : move_in_window(index)))
                    patch_.left_out += borrows ? 1 : 0;
        // Few of these are waits, so one that gets no room is no loss to report.
        for (std::size_t index = 0; index < code_.size(); ++index)
            if (code_[index].lacks_spin_hint && !is_moved_[index])
                move_in_window(index);
    }

private:
    bool is_wanted(std::size_t index) const {
        return code_[index].needs_hook || module_.changes_entry(code_[index].address);
    }
    bool can_move(std::size_t index) const {
        return index < code_.size() && !is_moved_[index] && code_[index].form != Form::Fixed;
    }
    std::uint64_t size_of(Window window) const { return code_[window.end - 1].end() - code_[window.first].address; }

    /// Whether this instruction can only be reached from the one before, or not at all. An exception lands after a
    /// jump, a return or a call, where nothing but padding is safe.
    bool is_bound_to_previous(std::size_t index) const {
        std::size_t previous = index - 1;
        while (previous > 0 && code_[previous].is_padding)
            --previous;
        return !code_[index].is_entered &&
               (code_[previous].goes_on ||
                (code_[index].is_padding && code_[previous].form != Form::Call && code_[previous].form != Form::Fixed));
    }

    /// Grows the window forwards until it has so many bytes. A row of hooked instructions shares one.
    Window grown(Window window, std::uint64_t size) const {
        while (can_move(window.end) && is_bound_to_previous(window.end) &&
               (size_of(window) < size || code_[window.end].needs_hook))
            ++window.end;
        return window;
    }

    bool move_in_window(std::size_t index) {
        Window window = grown({index, index + 1}, jump_size);
        while (size_of(window) < jump_size && window.first > 0 && can_move(window.first - 1) &&
               is_bound_to_previous(window.first))
            --window.first;
        if (!can_move(index) || size_of(window) < jump_size)
            return false;
        add_jump(code_[window.first].address, move(window), false);
        return true;
    }

    bool move_with_loan(std::size_t index) {
        const Window window = grown({index, index + 1}, short_jump_size);
        if (!can_move(index) || size_of(window) < short_jump_size)
            return false;
        const std::optional<Window> lender = find_lender(window);
        if (!lender)
            return false;
        const std::uint64_t start = code_[lender->first].address;
        add_jump(start, move(*lender), false);
        add_jump(start + jump_size, move(window), false);
        add_jump(code_[index].address, start + jump_size, true);
        return true;
    }

    std::optional<Window> find_lender(Window borrower) const {
        for (std::size_t first = 0; first < code_.size(); ++first) {
            const auto distance = static_cast<std::int64_t>(code_[first].address + jump_size -
                                                            (code_[borrower.first].address + short_jump_size));
            if (distance < INT8_MIN || distance > INT8_MAX || !can_move(first))
                continue;
            const Window lender = grown({first, first + 1}, 2 * jump_size);
            if (size_of(lender) >= 2 * jump_size && (lender.end <= borrower.first || lender.first >= borrower.end))
                return lender;
        }
        return std::nullopt;
    }

    /// Returns the offset of its trampoline.
    std::uint64_t move(Window window) {
        const std::uint64_t start = patch_.trampolines.size();
        TrampolineWriter writer(patch_);
        for (std::size_t index = window.first; index < window.end; ++index) {
            if (const auto call = module_.allocator_calls.find(code_[index].address);
                call != module_.allocator_calls.end())
                writer.jump_to_allocator_hook(call->second);
            if (module_.fenced.contains(code_[index].address))
                writer.fence();
            if (code_[index].lacks_spin_hint)
                writer.spin_hint();
            if (code_[index].needs_hook)
                writer.call_instruction_hook();
            writer.move(code_[index]);
            is_moved_[index] = true;
        }
        writer.jump_to(code_[window.end - 1].end());
        return start;
    }

    void add_jump(std::uint64_t from, std::uint64_t to, bool is_short) {
        protocol::Jump& jump = patch_.jumps.emplace_back(protocol::Jump{from, to, is_short});
        std::copy_n(code_.front().bytes.data() + (from - code_.front().address), jump.size(), jump.replaced.begin());
    }

    const ModuleCode& module_;
    std::vector<PlacedInstruction> code_;
    std::vector<bool> is_moved_;
    Patch& patch_;
};

std::string_view bytes_in(const ModuleCode& module, protocol::Range range) {
    for (const auto& [address, bytes] : module.sections)
        if (range.start - address < bytes.size())
            return bytes.substr(range.start - address, range.end - range.start);
    return {};
}

} // namespace

std::set<std::uint64_t> functions_with_unseen_stores(const ModuleCode& module) {
    std::set<std::uint64_t> found;
    for (const protocol::Range function : module.functions)
        if (stores_with_no_hook(bytes_in(module, function)))
            found.insert(function.start);
    return found;
}

Patch plan_patch(const ModuleCode& module) {
    std::vector<protocol::Range> wanted;
    std::vector<std::uint64_t> next_starts;
    for (auto function = module.functions.begin(); function != module.functions.end(); ++function) {
        const std::string_view bytes = bytes_in(module, *function);
        if (!may_need_hook(bytes) && !module.changes_entry(function->start) && !(module.may_wait && may_poll(bytes)))
            continue;
        wanted.push_back(*function);
        next_starts.push_back(std::next(function) != module.functions.end() ? std::next(function)->start
                                                                            : function->end);
    }
    Patch patch{.trampolines = std::string(sizeof(StandInTable), '\0')};
    const std::vector<std::uint64_t> targets =
        wanted.empty() ? std::vector<std::uint64_t>() : far_targets(module, wanted);
    for (std::size_t index = 0; index < wanted.size(); ++index) {
        const std::string_view code = bytes_in(module, {wanted[index].start, next_starts[index]});
        std::vector<PlacedInstruction> instructions = decode_function(module, wanted[index], code, targets);
        if (module.may_wait)
            mark_polling_loops(instructions);
        FunctionPatcher(module, std::move(instructions), patch).patch();
    }
    return patch;
}

} // namespace unravel::runtime::processor
