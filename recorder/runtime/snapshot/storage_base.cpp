// Some virtual machines have the wrfsbase instruction while their kernel does not know of it. That kernel may at any
// moment put back the base that it last heard of. So it is told of one around which nothing is mapped: the base is then
// either right, or its first use faults and is mended.
#include "recorder/runtime/snapshot/storage_base.hpp"

#include "recorder/runtime/snapshot/scratch.hpp"

#include <asm/hwcap2.h>
#include <asm/prctl.h>
#include <sys/auxv.h>
#include <sys/syscall.h>

namespace unravel::runtime {

namespace {

constexpr protocol::Range nowhere{scratch_range.end + protocol::gibibyte, scratch_range.end + 3 * protocol::gibibyte};

Address current_base = 0;
volatile bool can_write_base = false;
volatile bool is_probing = false;

void write_base(Address base) {
    __asm__ volatile("wrfsbase %0" : : "a"(base) : "memory");
}

void tell_kernel(Address base) {
    unravel_trusted_syscall(SYS_arch_prctl, ARCH_SET_FS, static_cast<long>(base));
}

} // namespace

void use_storage_at(Address base) {
    if (current_base == base)
        return;
    current_base = base;
    can_write_base ? write_base(base) : tell_kernel(base);
}

void speed_up_storage_switches() {
    can_write_base = true;
    if ((::getauxval(AT_HWCAP2) & HWCAP2_FSGSBASE) != 0)
        return;
    is_probing = true;
    write_base(current_base);
    is_probing = false;
    if (can_write_base) {
        tell_kernel(nowhere.start + protocol::gibibyte);
        write_base(current_base);
    }
}

bool handle_storage_signal(int signal, const siginfo_t& info, ucontext_t& context) {
    constexpr int instruction_size = 5;
    if (signal == SIGILL && is_probing) {
        can_write_base = false;
        context.uc_mcontext.gregs[REG_RIP] += instruction_size;
        return true;
    }
    if (signal != SIGSEGV || !can_write_base || !nowhere.contains(address_of(info.si_addr)))
        return false;
    // A wild pointer of the program's faults again and again, which ends the run as a stall.
    write_base(current_base);
    return true;
}

} // namespace unravel::runtime
