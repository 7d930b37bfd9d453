// A program can make a system call with an instruction of its own, where no hook is. In a sealed run that could carry a
// recorded id to the kernel, so a seccomp filter turns those calls into a signal, whose handler makes them safely.
#include "recorder/runtime/hooks/identity.hpp"
#include "recorder/runtime/io/files.hpp"
#include "recorder/runtime/processor/signal_context.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/thread/thread.hpp"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <utility>

namespace unravel::runtime {
namespace {

/// SYS_SECCOMP, which the C library's headers lack.
constexpr int sent_by_filter = 1;

struct sigaction on_other_signal;

void on_system_call(int signal, siginfo_t* info, void* raw_context) {
    if (info->si_code != sent_by_filter) {
        on_other_signal.sa_sigaction(signal, info, raw_context);
        return;
    }
    processor::SignalContext context(raw_context);
    SystemCallArguments arguments;
    for (std::size_t index = 0; index < arguments.size(); ++index)
        arguments[index] = context.system_call_argument(index);
    // The recorded run made no step here.
    Thread* const self = std::exchange(current_thread, nullptr);
    const std::optional<long> result = id_system_call(info->si_syscall, arguments, 0);
    context.set_system_call_result(result ? *result : *path_system_call(info->si_syscall, arguments, 0));
    current_thread = self;
}

class Filter {
public:
    void allow_callers_in(protocol::Range code) {
        // The filter's words have 32 bits, so a range is cut where its upper half changes.
        while (code.start < code.end) {
            const std::uint64_t last = std::min(code.end - 1, code.start | UINT32_MAX);
            load(offsetof(seccomp_data, instruction_pointer) + sizeof(std::uint32_t));
            add({BPF_JMP | BPF_JEQ | BPF_K, 0, 4, static_cast<std::uint32_t>(code.start >> 32)});
            load(offsetof(seccomp_data, instruction_pointer));
            add({BPF_JMP | BPF_JGE | BPF_K, 0, 2, static_cast<std::uint32_t>(code.start)});
            add({BPF_JMP | BPF_JGT | BPF_K, 1, 0, static_cast<std::uint32_t>(last)});
            end_with(SECCOMP_RET_ALLOW);
            code.start = last + 1;
        }
    }

    void allow_all_but(std::span<const long> first, std::span<const long> second) {
        std::size_t left = first.size() + second.size();
        load(offsetof(seccomp_data, nr));
        for (const std::span<const long> numbers : {first, second})
            for (const long number : numbers)
                add({BPF_JMP | BPF_JEQ | BPF_K, static_cast<std::uint8_t>(left--), 0,
                     static_cast<std::uint32_t>(number)});
        end_with(SECCOMP_RET_ALLOW);
    }

    void end_with(std::uint32_t action) { add({BPF_RET | BPF_K, 0, 0, action}); }

    void install() {
        const sock_fprog program{count_, instructions_.data()};
        raw_syscall(SYS_prctl, PR_SET_NO_NEW_PRIVS, 1);
        raw_syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_SPEC_ALLOW, as_argument(&program));
    }

private:
    void add(const sock_filter& instruction) { instructions_[count_++] = instruction; }
    void load(std::size_t offset) { add({BPF_LD | BPF_W | BPF_ABS, 0, 0, static_cast<std::uint32_t>(offset)}); }

    std::array<sock_filter, 128> instructions_{};
    unsigned short count_ = 0;
};

} // namespace

void trap_own_system_calls() {
    struct sigaction action {};
    action.sa_sigaction = on_system_call;
    action.sa_flags = SA_SIGINFO | SA_RESTART;
    __sigaction(SIGSYS, &action, &on_other_signal);

    constexpr std::array<long, 2> opening{SYS_open, SYS_openat};
    Filter filter;
    filter.allow_all_but(calls_that_take_ids(), opening);
    // The C library's functions that take an id from the program have hooks, and the others use real ones.
    for (const protocol::Range code : trusted_code())
        filter.allow_callers_in(code);
    filter.end_with(SECCOMP_RET_TRAP);
    filter.install();
}

} // namespace unravel::runtime
