// The thread pointer is the base of the fs segment, and a pthread_t is the same address.
//
// Some virtual machines have the wrfsbase instruction while their kernel does not know of it. That kernel may at any
// moment put back the base that it last heard of. So it is told of one around which nothing is mapped: the base is then
// either right, or its first use faults and is mended.
#include "recorder/runtime/processor/thread_pointer.hpp"

#include "recorder/protocol/addresses.hpp"
#include "recorder/runtime/processor/system_call.hpp"

#include <asm/hwcap2.h>
#include <asm/prctl.h>
#include <sys/auxv.h>
#include <sys/syscall.h>

namespace unravel::runtime::processor {

namespace {

constexpr protocol::Range nowhere = protocol::unmapped_range;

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

pthread_t own_handle() {
    pthread_t handle = 0;
    __asm__("mov %%fs:0, %0" : "=r"(handle));
    return handle;
}

void use_storage_of(pthread_t thread) {
    const Address base = thread;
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

bool handle_storage_signal(int signal, const siginfo_t& info, SignalContext context) {
    constexpr int instruction_size = 5;
    if (signal == SIGILL && is_probing) {
        can_write_base = false;
        context.skip(instruction_size);
        return true;
    }
    if (signal != SIGSEGV || !can_write_base || !nowhere.contains(address_of(info.si_addr)))
        return false;
    // A wild pointer of the program's faults again and again, which ends the run as a stall.
    write_base(current_base);
    return true;
}

} // namespace unravel::runtime::processor
