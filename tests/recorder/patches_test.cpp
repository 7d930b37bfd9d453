// Patched code does what it did before, and every instruction that needs a hook gets one.
#include "support/workspace.hpp"

#include <random>

namespace unravel::test {
namespace {

constexpr int functions = 60;
constexpr int blocks = 12;

/// A function of %rdi, which it mixes in %rbx. It jumps only forwards. %r12 counts the reads of the cycle counter.
std::string random_function(int number, std::mt19937& random) {
    const auto label = [&](int block) { return fmt::format(".L{}_{}", number, block); };
    std::string text =
        fmt::format("f{}: .cfi_startproc\npush %rbx\npush %r12\nmov %rdi, %rbx\nxor %r12d, %r12d\n", number);
    std::string tables;
    for (int block = 0; block < blocks; ++block) {
        const auto later = [&] { return label(block + 1 + static_cast<int>(random() % (blocks - block))); };
        text += label(block) + ":\n";
        for (auto count = 1 + random() % 3; count > 0; --count) {
            const std::string table = fmt::format("{}_{}", label(block), count);
            switch (random() % 9) {
            case 0:
                text += "pause\n";
                break;
            case 1:
                text += "inc %r12\nrdtsc\n";
                break;
            case 2:
                text += fmt::format("test ${}, %bl\npause\njnz {}\n", 1 << random() % 8, later());
                break;
            case 3:
                text += "pause\nimul $33, factor(%rip), %eax\nadd %rax, %rbx\n";
                break;
            case 4:
                text += "inc %r12\n" + table + ": rdtsc\ncall stir\n";
                break;
            case 5:
                text += fmt::format("mov %ebx, %eax\nand $1, %eax\nlea {}(%rip), %rcx\nmovslq (%rcx,%rax,4), %rax\n"
                                    "add %rcx, %rax\njmp *%rax\n",
                                    table);
                tables += fmt::format("{0}: .long {1} - {0}, {2} - {0}\n", table, later(), later());
                break;
            case 6:
                text += fmt::format("pause\njmp {}\n.p2align 4\n", later());
                break;
            default:
                text += fmt::format("lea {}(%rbx,%rbx,2), %rbx\n", random() % 1000);
            }
        }
    }
    return text + label(blocks) + ": add %r12, (%rsi)\nmov %rbx, %rax\npop %r12\npop %rbx\nret\n.cfi_endproc\n" +
           ".section .rodata\n" + tables + fmt::format(".data\n.quad f{}\n.text\n", number);
}

TEST_CASE("random code gives the same results when it is patched, and each read of the cycle counter is recorded") {
    const unsigned seed = GENERATE(1, 2, 3);
    std::mt19937 random(seed);
    std::string source =
        ".section .note.GNU-stack, \"\", @progbits\n.data\nfactor: .long 7\n.globl all\n.type all, @object\n" +
        fmt::format(".size all, {}\nall:\n.text\nstir: rol $5, %rbx\nret\n", 8 * functions);
    for (int number = 0; number < functions; ++number)
        source += random_function(number, random);
    const Workspace here;
    here.write("random.s", source);
    here.write(
        "a.c",
        fmt::format("#include <stdio.h>\nextern unsigned long (*all[{0}])(unsigned long, long*);\n"
                    "int main(void) {{ unsigned long sum = 0; long reads = 0;\n"
                    "for (unsigned long i = 0; i < {0} * 16; i++) sum = sum * 31 + all[i % {0}](i * 37, &reads);\n"
                    "printf(\"%ld %lx\\n\", reads, sum); }}\n",
                    functions));
    const std::string native = here.must("cc -shared random.s -o librandom.so && "
                                         "unravel cc -O1 a.c -o a -L. -lrandom -Wl,-rpath,'$ORIGIN' && ./a");
    CAPTURE(seed);
    REQUIRE(here.unravel("record --serial -o t -- ./a")["verdict"] == "ok");
    const trace::Trace trace = here.load("t");
    CHECK(trace.standard_output == native);
    constexpr std::uint32_t processor_time = 2;
    CHECK(std::ranges::count(trace.threads[0].inputs, processor_time, &trace::Input::source) == std::stol(native));
}

} // namespace
} // namespace unravel::test
