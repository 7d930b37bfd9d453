// Which instructions of inline assembly get a hook.
#include "recorder/assembler/inline_assembly.hpp"
#include "support/catch.hpp"

#include <algorithm>

namespace unravel::test {
namespace {

std::string as_inline_assembly(const std::string& text) {
    return "f:\n#APP\n# 1 \"a.c\" 1\n\t" + text + "\n#NO_APP\n\tret\n";
}

TEST_CASE("an instruction that may touch memory gets one hook, before its prefixes") {
    const auto [label, instruction] = GENERATE(table<std::string, std::string>({
        {"", "lock; addl $0,-4(%rsp)"},
        {"", "lock /* why */ ; # why\n orq $0x0, 8( %rbp )"},
        {"", "xacquire lock incl counter"},
        {"", "movl %fs:8, %eax"},
        {"", "rep; nop"},
        {"", "rep movsb"},
        {"", "syscall"},
        {"again: ", "xchg -8(%rbp), %r10d"},
        {".intel_syntax noprefix; mov eax, ebx; ", "lock add dword ptr [rsp], 0"},
        {".macro take place; ", "xchg %eax, \\place; .endm; take (%rdi)"},
    }));
    const std::string source = as_inline_assembly(label + instruction);
    const std::string hooked = assembler::hook_inline_assembly(source);
    CHECK_THAT(hooked, mentions("\t" + label + "nop; "));
    CHECK_THAT(hooked, mentions("; " + instruction + "\n"));
    CHECK(hooked.find("unravel_inline") == hooked.rfind("unravel_inline"));
    CHECK(std::ranges::count(hooked, '\n') == std::ranges::count(source, '\n'));
}

TEST_CASE("other assembly is left as it is") {
    const std::string source = GENERATE(
        as_inline_assembly("addl $1, %eax; nop; jne done; call f; leaq 8(%rdi), %rax"),
        as_inline_assembly("size = (1 + 2)"), as_inline_assembly("lock; 1: xchg %eax, -4(%rbp)"),
        as_inline_assembly(".byte 0xf2; lock addl $0, (%rsp)"), as_inline_assembly("# a; lock addl $0, (%rsp)"),
        as_inline_assembly("syscall; call *%rax; movl $0, (%rdi)"),
        as_inline_assembly(".pushsection __rseq_cs, \"aw\"; .popsection; movq %rax, (%rdi)"),
        as_inline_assembly(R"(.ascii "\"; lock addl $0, (%rsp); ")"), std::string("#APP\n/* open"),
        std::string("#APP\n#NO_APP\nlock addl $0, (%rsp)"));
    CHECK(assembler::hook_inline_assembly(source) == source);
}

} // namespace
} // namespace unravel::test
