// Which instructions of inline assembly get a hook.
#include "recorder/assembler/inline_assembly.hpp"
#include "support/catch.hpp"

#include <algorithm>

namespace unravel::test {
namespace {

std::string as_inline_assembly(const std::string& text) {
    return "f:\n#APP\n# 1 \"a.c\" 1\n\t" + text + "\n#NO_APP\n\tret\n";
}

TEST_CASE("an atomic instruction on the frame gets a hook that knows its memory") {
    const auto [text, hook] = GENERATE(table<std::string, std::string>({
        {"lock; addl $0,-4(%rsp)", "unravel_inline_mfence"},
        {"lock /* why */ ; # why\n orq $0x0, 8( %rbp )", "unravel_inline_mfence"},
        {"xchg %eax, -8(%rsp)", "unravel_inline_mfence"},
        {"lock orb $1, -0x10(%rbp)", "lea -16(%rbp), %rdi; mov $1, %esi"},
        {"lock subq $1, 8(%rsp)", "lea 152(%rsp), %rdi; mov $8, %esi"},
        {"lock sub %r9w, -8(%rbp)", "mov $2, %esi"},
        {"again: xchg -8(%rbp), %r10d", "mov $4, %esi"},
        {"lock; xchg %rbx, -8(%rbp)", "mov $8, %esi"},
    }));
    const std::string source = as_inline_assembly(text);
    const std::string hooked = assembler::hook_inline_assembly(source);
    CHECK_THAT(hooked, mentions(hook));
    CHECK_THAT(hooked, mentions("; " + text.substr(text.starts_with("again: ") ? 7 : 0) + "\n"));
    CHECK(hooked.find("call") == hooked.rfind("call"));
    CHECK(std::ranges::count(hooked, '\n') == std::ranges::count(source, '\n'));
}

TEST_CASE("other assembly is left as it is") {
    const std::string source = GENERATE(
        as_inline_assembly("lock; addl $0, (%rdi)"), as_inline_assembly("lock; addl $0, (%rsp,%rax,4)"),
        as_inline_assembly("lock; addl $0, %fs:(%rsp)"), as_inline_assembly("lock btsl %eax, -4(%rbp)"),
        as_inline_assembly("lock add dword ptr [rsp], 0"), as_inline_assembly("addl $0, (%rsp)"),
        as_inline_assembly("lock: addl $0, (%rsp)"), as_inline_assembly("lock; 1: xchg %eax, -4(%rbp)"),
        as_inline_assembly(".byte 0xf2; lock addl $0, (%rsp)"), as_inline_assembly("# a; lock addl $0, (%rsp)"),
        as_inline_assembly(R"(.ascii "\"; lock addl $0, (%rsp); ")"), std::string("#APP\n/* open"),
        std::string("#APP\n#NO_APP\nlock addl $0, (%rsp)"));
    CHECK(assembler::hook_inline_assembly(source) == source);
}

} // namespace
} // namespace unravel::test
