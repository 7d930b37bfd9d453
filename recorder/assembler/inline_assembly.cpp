#include "recorder/assembler/inline_assembly.hpp"

#include "recorder/assembler/statements.hpp"
#include "recorder/runtime/processor/x86_64/hook_code.hpp"

#include <algorithm>
#include <set>
#include <span>

namespace unravel::assembler {
namespace {

bool starts_with_any(std::string_view word, std::initializer_list<std::string_view> starts) {
    return std::ranges::any_of(starts, [=](std::string_view start) { return word.starts_with(start); });
}

bool may_be_memory(std::string_view operand, bool is_intel) {
    // A backslash begins the argument of a macro.
    if (operand.find_first_of("([:\\") != std::string_view::npos && !operand.starts_with('$'))
        return true;
    return is_intel ? operand.find("ptr") != std::string_view::npos : !starts_with_any(operand, {"%", "$"});
}

bool needs_hook(const Statement& statement, bool is_repeated) {
    const std::string_view name = statement.mnemonic;
    const bool is_assignment = !statement.operands.empty() && statement.operands.front().starts_with('=');
    if (name.empty() || is_assignment || starts_with_any(name, {".", "j", "loop", "call", "ret", "lea", "prefetch"}))
        return false;
    // That is how older code spells pause.
    if (name.starts_with("nop"))
        return is_repeated;
    return starts_with_any(name,
                           {"syscall", "lfence", "sfence", "rdrand", "rdseed", "rdpid", "tpause", "umwait", "stos"}) ||
           (name.starts_with("movs") && statement.operands.empty()) ||
           std::ranges::any_of(statement.operands,
                               [&](std::string_view operand) { return may_be_memory(operand, statement.is_intel); });
}

/// Such code counts its own bytes, must not be interrupted, or goes on in a thread that it has cloned. Its atomic
/// instructions stay a blind spot.
bool must_stay_as_it_is(std::span<const Statement> block) {
    const auto has = [&](auto test) { return std::ranges::any_of(block, test); };
    const auto is_delicate = [](const Statement& statement) {
        const std::string_view operand = statement.operands.empty() ? "" : std::string_view(statement.operands.front());
        return starts_with_any(statement.mnemonic, {".org", ".code16", ".code32", ".include", "xbegin"}) ||
               (statement.mnemonic.ends_with("section") && operand.starts_with("__rseq")) ||
               (statement.mnemonic.starts_with("jmp") && operand.starts_with("*%"));
    };
    return has(is_delicate) || (has([](const Statement& statement) { return statement.mnemonic == "syscall"; }) &&
                                has([](const Statement& statement) { return statement.mnemonic.starts_with("call"); }));
}

std::string as_data(std::string_view bytes) {
    std::string text = ".byte ";
    for (const char byte : bytes)
        text += std::to_string(static_cast<unsigned char>(byte)) + ",";
    text.back() = ';';
    return text;
}

/// As data it reads the same in both syntaxes. The call goes through the GOT, since lazy binding would change
/// registers.
/// Only an instruction begins a row of the line table, hence the nop.
std::string hook() {
    return "nop; " + as_data(runtime::processor::hook_call) + " .long unravel_inline_instruction@GOTPCREL - 4; " +
           as_data(runtime::processor::hooked_mark) + " ";
}

/// clang puts the padding of an access to a thread-local on lines of its own, of which the assembler warns.
std::string with_padding_as_data(std::string source) {
    constexpr std::string_view padding = "\n\tdata16\n";
    for (std::size_t at = source.find(padding); at != std::string::npos; at = source.find(padding, at + 1))
        source.replace(at, padding.size(), "\n\t.byte 0x66\n");
    return source;
}

/// Where in the source the hooks of one block go. `macros` collects the names that are no instructions.
std::vector<std::size_t> places_of_hooks(std::span<const Statement> block, std::set<std::string>& macros) {
    std::vector<std::size_t> places;
    for (std::size_t index = 0; index < block.size(); ++index) {
        const Statement& statement = block[index];
        if (statement.mnemonic == ".macro" && !statement.operands.empty())
            macros.insert(statement.operands.front());
        if (is_prefix(statement.mnemonic) || macros.contains(statement.mnemonic))
            continue;
        // A jump to a label between a prefix and its instruction would pass the hook by.
        std::size_t first = index;
        while (first > 0 && is_prefix(block[first - 1].mnemonic) && !block[first].has_label)
            --first;
        const bool follows_prefix =
            first > 0 && (is_prefix(block[first - 1].mnemonic) || block[first - 1].mnemonic == ".byte");
        if (!follows_prefix && needs_hook(statement, block[first].mnemonic.starts_with("rep")))
            places.push_back(block[first].offset);
    }
    return must_stay_as_it_is(block) ? std::vector<std::size_t>() : places;
}

} // namespace

std::string hook_inline_assembly(std::string_view source) {
    const std::vector<Statement> statements = inline_statements(source);
    std::set<std::string> macros;
    std::string hooked;
    std::size_t copied = 0;
    for (auto first = statements.begin(), end = first; first != statements.end(); first = end) {
        end = std::find_if(first, statements.end(), [&](const Statement& next) { return next.block != first->block; });
        for (const std::size_t place : places_of_hooks({first, end}, macros)) {
            hooked += source.substr(copied, place - copied);
            hooked += hook();
            copied = place;
        }
    }
    return with_padding_as_data(hooked += source.substr(copied));
}

} // namespace unravel::assembler
