// Most machine code is a few kinds of move, sum, comparison and jump. A search through a whole program steps over those
// by a table, which is much faster than decoding them.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace unravel::runtime::processor {

struct CommonOpcode {
    bool is_known = false;
    bool has_modrm = false;
    std::uint8_t immediate_size = 0;
};

/// By opcode, and from 256 on by the byte after 0x0f.
inline constexpr auto common_opcodes = [] {
    std::array<CommonOpcode, 512> table{};
    const auto add = [&](int first, int last, bool has_modrm, std::uint8_t immediate_size) {
        for (int opcode = first; opcode <= last; ++opcode)
            table[opcode] = {true, has_modrm, immediate_size};
    };
    for (int arithmetic = 0; arithmetic < 0x40; arithmetic += 8)
        add(arithmetic, arithmetic + 3, true, 0);
    add(0x50, 0x5f, false, 0);   // push, pop
    add(0x63, 0x63, true, 0);    // movsxd
    add(0x70, 0x7f, false, 1);   // short branches
    add(0x81, 0x81, true, 4);    // arithmetic with a number
    add(0x83, 0x83, true, 1);    // the same with a small one
    add(0x84, 0x85, true, 0);    // test
    add(0x88, 0x8b, true, 0);    // mov
    add(0x8d, 0x8d, true, 0);    // lea
    add(0xc1, 0xc1, true, 1);    // shifts
    add(0xc3, 0xc3, false, 0);   // ret
    add(0xe8, 0xe9, false, 4);   // call, jmp
    add(0xeb, 0xeb, false, 1);   // short jmp
    add(0x180, 0x18f, false, 4); // branches
    add(0x1b6, 0x1b7, true, 0);  // movzx
    return table;
}();

/// The length of the first instruction if it is of a common kind, none of which is atomic. Else 0.
inline std::size_t length_if_common(std::string_view code) {
    // A REX prefix, two bytes of opcode, ModRM, SIB, a displacement and a number.
    constexpr std::size_t longest = 13;
    if (code.size() < longest)
        return 0;
    std::size_t length = (code[0] & 0xf0) == 0x40 ? 1 : 0;
    const auto take = [&] { return static_cast<std::uint8_t>(code[length++]); };
    const int first = take();
    const CommonOpcode& opcode = common_opcodes[first == 0x0f ? 256 + take() : first];
    if (!opcode.is_known)
        return 0;
    if (opcode.has_modrm) {
        const int modrm = take();
        const int mode = modrm >> 6;
        if (mode == 3)
            return first == 0x8d ? 0 : length + opcode.immediate_size;
        const int base = (modrm & 7) == 4 ? take() & 7 : modrm & 7;
        length += mode == 1 ? 1 : mode == 2 || base == 5 ? 4 : 0;
    }
    return length + opcode.immediate_size;
}

} // namespace unravel::runtime::processor
