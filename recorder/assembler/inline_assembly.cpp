#include "recorder/assembler/inline_assembly.hpp"

#include "recorder/assembler/statements.hpp"
#include "recorder/runtime/processor/x86_64/hooked_mark.hpp"

#include <algorithm>
#include <charconv>
#include <optional>

namespace unravel::assembler {
namespace {

/// The code may keep data this far below the stack pointer.
constexpr long red_zone = 128;

/// A memory operand at a fixed distance from the frame pointer or the stack pointer.
struct FramePlace {
    bool is_from_stack_pointer = false;
    long offset = 0;
};

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
    return std::ranges::find(words, word) != words.end();
}

std::optional<long> number_in(std::string_view text) {
    const bool is_negative = text.starts_with('-');
    text.remove_prefix(is_negative || text.starts_with('+') ? 1 : 0);
    const int base = text.starts_with("0x") ? 16 : text.starts_with('0') ? 8 : 10;
    text.remove_prefix(base == 16 ? 2 : 0);
    int number = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number, base);
    if (error != std::errc() || end != text.data() + text.size())
        return std::nullopt;
    return is_negative ? -long{number} : number;
}

std::optional<FramePlace> frame_place_of(std::string_view operand) {
    if (!operand.ends_with("(%rsp)") && !operand.ends_with("(%rbp)"))
        return std::nullopt;
    const std::string_view displacement = operand.substr(0, operand.rfind('('));
    const std::optional<long> offset = displacement.empty() ? 0 : number_in(displacement);
    return offset ? std::optional(FramePlace{operand.ends_with("(%rsp)"), *offset}) : std::nullopt;
}

int size_of_register(std::string_view name) {
    if (name.ends_with('l') || name.ends_with('h') || name.ends_with('b'))
        return 1;
    if (name.starts_with("%e") || name.ends_with('d'))
        return 4;
    return name.starts_with("%r") && !name.ends_with('w') ? 8 : 2;
}

/// An instruction that reads, changes and writes just the memory that its operand names.
struct Update {
    std::string_view name;
    int size = 0;
};

std::optional<Update> update_in(const Statement& statement) {
    const auto is_update = [](std::string_view name) {
        return is_one_of(name, {"adc", "add", "and", "cmpxchg", "dec", "inc", "neg", "not", "or", "sbb", "sub", "xadd",
                                "xchg", "xor"});
    };
    const std::string_view mnemonic = statement.mnemonic;
    if (is_update(mnemonic)) {
        const auto named = std::ranges::find_if(statement.operands,
                                                [](const std::string& operand) { return operand.starts_with('%'); });
        // With neither a suffix nor a register, the assembler takes 4 bytes.
        return Update{mnemonic, named != statement.operands.end() ? size_of_register(*named) : 4};
    }
    const std::string_view name = mnemonic.substr(0, mnemonic.size() - 1);
    const std::size_t suffix =
        is_update(name) ? std::string_view("bwlq").find(mnemonic.back()) : std::string_view::npos;
    return suffix != std::string_view::npos ? std::optional(Update{name, 1 << suffix}) : std::nullopt;
}

/// Such an update changes no variable, so all that it does is to drain the store buffer.
bool is_only_a_fence(const Statement& statement, const Update& update, const FramePlace& place) {
    const std::string_view source = statement.operands.front();
    return (place.is_from_stack_pointer && place.offset < 0) ||
           (is_one_of(update.name, {"add", "or", "sub", "xor"}) && source.starts_with('$') &&
            number_in(source.substr(1)) == 0);
}

std::string call_of_update_hook(const Update& update, const FramePlace& place) {
    constexpr long two_pushes = 16;
    const std::string address = place.is_from_stack_pointer
                                    ? std::to_string(place.offset + red_zone + two_pushes) + "(%rsp)"
                                    : std::to_string(place.offset) + "(%rbp)";
    return "push %rdi; push %rsi; lea " + address + ", %rdi; mov $" + std::to_string(update.size) +
           ", %esi; call unravel_inline_update@PLT; pop %rsi; pop %rdi";
}

/// What to put in front of an instruction that is atomic, or else nothing. It keeps every register and the flags.
std::string hook_for(const Statement& statement, bool is_locked) {
    const std::optional<Update> update = update_in(statement);
    if (!update || (!is_locked && update->name != "xchg"))
        return "";
    for (const std::string& operand : statement.operands) {
        const std::optional<FramePlace> place = frame_place_of(operand);
        if (!place)
            continue;
        std::string hook = "lea -" + std::to_string(red_zone) + "(%rsp), %rsp; ";
        hook += is_only_a_fence(statement, *update, *place) ? "call unravel_inline_mfence@PLT"
                                                            : call_of_update_hook(*update, *place);
        hook += "; lea " + std::to_string(red_zone) + "(%rsp), %rsp; ";
        for (const char byte : runtime::processor::hooked_mark)
            hook += ".byte " + std::to_string(static_cast<unsigned char>(byte)) + "; ";
        return hook;
    }
    return "";
}

/// A hook must not come between such a statement and the instruction that it belongs to.
bool may_be_prefix(const Statement& statement) {
    return statement.mnemonic.starts_with("rex") ||
           is_one_of(statement.mnemonic, {"lock", ".byte", "xacquire", "xrelease", "rep", "repe", "repz", "repne",
                                          "repnz", "data16", "addr32", "cs", "ds", "es", "fs", "gs", "ss"});
}

} // namespace

std::string hook_inline_assembly(std::string_view source) {
    const std::vector<Statement> statements = inline_statements(source);
    std::string hooked;
    std::size_t copied = 0;
    for (std::size_t index = 0; index < statements.size(); ++index) {
        // A jump to a label between the prefix and its instruction would pass the hook by.
        const bool has_lock = index > 0 && statements[index - 1].mnemonic == "lock" && !statements[index].has_label;
        const std::size_t first = has_lock ? index - 1 : index;
        if (first > 0 && may_be_prefix(statements[first - 1]))
            continue;
        hooked += source.substr(copied, statements[first].offset - copied);
        hooked += hook_for(statements[index], has_lock);
        copied = statements[first].offset;
    }
    return hooked += source.substr(copied);
}

} // namespace unravel::assembler
