// Attaches to the launcher before any of the program's code runs.
//
// The program's main thread is a new kernel thread, because only there can the stack and the thread-local storage be
// given fixed addresses. The process's first thread stays behind as the monitor.
#include "recorder/runtime/backends/fibers.hpp"
#include "recorder/runtime/backends/kernel_threads.hpp"
#include "recorder/runtime/backends/monitor.hpp"
#include "recorder/runtime/engines/engines.hpp"
#include "recorder/runtime/hooks/identity.hpp"
#include "recorder/runtime/hooks/program_break.hpp"
#include "recorder/runtime/io/descriptors.hpp"
#include "recorder/runtime/io/openings.hpp"
#include "recorder/runtime/io/stream_steps.hpp"
#include "recorder/runtime/ordering/private_memory.hpp"
#include "recorder/runtime/outside/path.hpp"
#include "recorder/runtime/primitives/lifecycle.hpp"
#include "recorder/runtime/primitives/threads.hpp"
#include "recorder/runtime/search/repeated_runs.hpp"
#include "recorder/runtime/search/state_search.hpp"
#include "recorder/runtime/search/verify_engine.hpp"
#include "recorder/runtime/step/crash.hpp"
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/system/unwinder.hpp"
#include "recorder/runtime/thread/choices.hpp"
#include "recorder/runtime/thread/ending.hpp"
#include "recorder/runtime/thread/engine.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

using MainFunction = int (*)(int, char**, char**);
using Finaliser = void (*)();

extern "C" int __libc_start_main(MainFunction main, int count, char** arguments, Finaliser init, Finaliser fini,
                                 Finaliser loader_fini, void* stack_end);

namespace unravel::runtime {
namespace {

[[gnu::used, gnu::section(UNRAVEL_MARKER_SECTION), gnu::aligned(4)]] constexpr protocol::Marker marker;

struct Start {
    MainFunction main;
    int count;
    char** arguments;
    Finaliser init;
    Finaliser fini;
    Finaliser loader_fini;
    void* stack_end;
    sigset_t signal_mask;
};
Start start;
UNRAVEL_SNAPSHOT_DATA std::array<char, 1024> output_buffer;

/// The variable's entry, or null.
char** find_channel_variable(char** environment) {
    const std::size_t length = std::strlen(protocol::channel_variable);
    for (char** entry = environment; *entry != nullptr; ++entry)
        if (std::strncmp(*entry, protocol::channel_variable, length) == 0 && (*entry)[length] == '=')
            return entry;
    return nullptr;
}

/// The kernel puts the libraries below the room that the first stack may need. Under 'ulimit -s unlimited' that is
/// among the slots, so the program starts once more with a lower limit, and gets the real one back afterwards.
void keep_libraries_clear_of_slots(protocol::Extension& extension, char** arguments, char** environment) {
    constexpr rlim_t harmless_limit = 1024 * protocol::gibibyte;
    rlimit stack{};
    ::getrlimit(RLIMIT_STACK, &stack);
    if (stack.rlim_cur > harmless_limit) {
        extension.stack_limit = std::exchange(stack.rlim_cur, harmless_limit);
        if (::setrlimit(RLIMIT_STACK, &stack) == 0)
            raw_syscall(SYS_execve, static_cast<long>(::getauxval(AT_EXECFN)), as_argument(arguments),
                        as_argument(environment));
    }
    if (extension.stack_limit != 0) {
        stack.rlim_cur = extension.stack_limit;
        ::setrlimit(RLIMIT_STACK, &stack);
    }
}

void report_failed_check(const char* text) {
    // This may be inside any hook, so it calls nothing that has one.
    auto& report = session.channel->extension().failed_check;
    std::copy_n(text, std::min(std::strlen(text), report.size() - 1), report.begin());
    exit_process(EXIT_FAILURE);
}

void attach(int /*count*/, char** arguments, char** environment) {
    char** entry = find_channel_variable(environment);
    if (entry == nullptr)
        return;
    const int descriptor = static_cast<int>(std::strtol(std::strchr(*entry, '=') + 1, nullptr, 10));
    struct stat file {};
    if (::fstat(descriptor, &file) != 0 ||
        file.st_size < static_cast<off_t>(sizeof(protocol::Channel) + sizeof(protocol::Extension)))
        return;
    const long mapped = raw_syscall(SYS_mmap, 0, file.st_size, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor);
    if (mapped < 0)
        exit_process(EXIT_FAILURE);
    auto* const channel = pointer_to<protocol::Channel>(static_cast<Address>(mapped));
    keep_libraries_clear_of_slots(channel->extension(), arguments, environment);
    // The program and its children are to see neither of these.
    ::close(descriptor);
    for (; *entry != nullptr; ++entry)
        entry[0] = entry[1];
    ::prctl(PR_SET_PDEATHSIG, SIGKILL);
    session.channel = channel;
    rlimit address_space{};
    session.has_little_address_space =
        ::getrlimit(RLIMIT_AS, &address_space) == 0 && address_space.rlim_cur != RLIM_INFINITY;
    on_failed_check = report_failed_check;
    scan_modules();
    // The kernel puts the environment at the top of the first stack, within the limit on its size.
    constexpr Address most_environment = 8 << 20;
    set_environment_range({address_of(environment), address_of(environment) + most_environment});
}

[[gnu::used, gnu::section(".preinit_array")]] constexpr auto* attach_first = &attach;

/// The kernel's copy lies at a random address.
char** copy_arguments(int count, char** arguments) {
    auto** copy = static_cast<char**>(std::calloc(static_cast<std::size_t>(count) + 1, sizeof(char*)));
    for (int index = 0; index < count; ++index) {
        const std::size_t size = std::strlen(arguments[index]) + 1;
        copy[index] = static_cast<char*>(std::memcpy(std::malloc(size), arguments[index], size));
    }
    return copy;
}

void* run_main(void* /*argument*/) {
    ::pthread_sigmask(SIG_SETMASK, &start.signal_mask, nullptr);
    UNRAVEL_REAL(__libc_start_main)
    (start.main, start.count, copy_arguments(start.count, start.arguments), start.init, start.fini, start.loader_fini,
     start.stack_end);
    return nullptr;
}

[[noreturn]] void run_program() {
    const protocol::Plan& plan = session.plan();
    session.memory_model = plan.memory_model;
    const bool on_fibers = plan.search.fibers != 0;
    session.backend = on_fibers ? &fibers() : &kernel_threads();
    session.verifies = plan.mode == protocol::Mode::Verify;
    session.checks_frames = session.channel->extension().checks_frames && !protocol::is_parallel(plan.mode);
    session.skips_private = plan.skips_private && map_shadow();
    session.runs_freely = plan.mode == protocol::Mode::Parallel;
    session.seed = seed_of_run(plan.run);
    session.engine = session.verifies                   ? &verify_engine()
                     : protocol::is_parallel(plan.mode) ? &parallel_engine()
                                                        : &controlled_engine();
    session.process_id = static_cast<pid_t>(raw_syscall(SYS_getpid));
    session.shown_process_id = shared_facts().is_sealed && plan.process_id > 0 ? plan.process_id : session.process_id;
    session.is_sealed = shared_facts().is_sealed;
    shared_facts().were_kept = true;
    load_unwinder();
    note_standard_descriptors();
    note_working_directory();
    note_inherited_descriptors();
    route_streams_through_hooks();
    install_crash_handlers();
    if (session.is_sealed)
        trap_own_system_calls();
    install_lifecycle_hooks();
    // As on a terminal, so that the output keeps pace with the events. What a buffer keeps would tell states apart.
    std::setvbuf(stdout, session.verifies ? nullptr : output_buffer.data(), session.verifies ? _IONBF : _IOLBF,
                 output_buffer.size());

    sigset_t all;
    ::sigfillset(&all);
    ::pthread_sigmask(SIG_SETMASK, &all, &start.signal_mask);
    session.backend->prepare(run_thread);
    open_break();
    rlimit stack{};
    ::getrlimit(RLIMIT_STACK, &stack);
    Thread& main = create_thread(nullptr, stack.rlim_cur);
    main.routine = run_main;
    if (launch_thread(main, nullptr) != 0)
        give_up(protocol::Limit::Threads);
    if (on_fibers)
        (session.verifies ? search_states : repeat_runs)(main);
    run_monitor();
}

} // namespace
} // namespace unravel::runtime

UNRAVEL_HOOK int __libc_start_main(MainFunction main, int count, char** arguments, Finaliser init, Finaliser fini,
                                   Finaliser loader_fini, void* stack_end) {
    using namespace unravel::runtime;
    if (session.channel == nullptr)
        return UNRAVEL_REAL(__libc_start_main)(main, count, arguments, init, fini, loader_fini, stack_end);
    start = {main, count, arguments, init, fini, loader_fini, stack_end, {}};
    run_program();
}
