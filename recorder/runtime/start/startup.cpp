// Attaches to the launcher and starts the run, before any constructor of the program or of its libraries.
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
#include "recorder/runtime/start/main_thread.hpp"
#include "recorder/runtime/step/crash.hpp"
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/system/signals.hpp"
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

extern "C" [[gnu::weak, gnu::visibility("default")]] const char* __tsan_default_suppressions();

namespace unravel::runtime {
namespace {

[[gnu::used, gnu::section(UNRAVEL_MARKER_SECTION), gnu::aligned(4)]] constexpr protocol::Marker marker;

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

/// Races are looked for outside the process, so the launcher needs the text.
void copy_default_suppressions() {
    const char* const text = &__tsan_default_suppressions != nullptr ? __tsan_default_suppressions() : nullptr;
    auto& room = session.channel->extension().default_suppressions;
    if (text != nullptr)
        std::copy_n(text, ::strnlen(text, room.size()), room.begin());
}

/// Returns false if the program was started without unravel.
bool attach(char** arguments, char** environment) {
    char** entry = find_channel_variable(environment);
    if (entry == nullptr)
        return false;
    const int descriptor = static_cast<int>(std::strtol(std::strchr(*entry, '=') + 1, nullptr, 10));
    struct stat file {};
    if (::fstat(descriptor, &file) != 0 ||
        file.st_size < static_cast<off_t>(sizeof(protocol::Channel) + sizeof(protocol::Extension)))
        return false;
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
    return true;
}

[[gnu::used, gnu::section(".preinit_array")]] constexpr auto* start_first = &processor::unravel_preinit;

[[noreturn, gnu::noinline]] void run_program(protocol::Range loader_frames) {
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
    copy_default_suppressions();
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

    hand_loader_to_main(loader_frames, set_signal_mask(all_signals));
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

extern "C" void processor::unravel_before_constructors(int /*count*/, char** arguments, char** environment,
                                                       Address loader) {
    if (!attach(arguments, environment))
        return;
    *static_cast<volatile char*>(__builtin_alloca(room_for_program_entry)) = 0;
    run_program({loader, address_of(arguments)});
}

} // namespace unravel::runtime
