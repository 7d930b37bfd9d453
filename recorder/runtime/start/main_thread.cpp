#include "recorder/runtime/start/main_thread.hpp"

#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/system/unwinder.hpp"

#include <cstdlib>
#include <cstring>

using MainFunction = int (*)(int, char**, char**);
using Finaliser = void (*)();

extern "C" int __libc_start_main(MainFunction main, int count, char** arguments, Finaliser init, Finaliser fini,
                                 Finaliser loader_fini, void* stack_end);

namespace unravel::runtime {
namespace {

struct Start {
    MainFunction main;
    int count;
    char** arguments;
    Finaliser init;
    Finaliser fini;
    Finaliser loader_fini;
    void* stack_end;
};

Start start;
protocol::Range loader_frames;
SignalMask first_mask = 0;
Address waiting_for_entry = 0; ///< Where run_main is suspended while the constructors run.

/// The kernel's copy lies at a random address.
char** copy_arguments(int count, char** arguments) {
    auto** copy = static_cast<char**>(std::calloc(static_cast<std::size_t>(count) + 1, sizeof(char*)));
    for (int index = 0; index < count; ++index) {
        const std::size_t size = std::strlen(arguments[index]) + 1;
        copy[index] = static_cast<char*>(std::memcpy(std::malloc(size), arguments[index], size));
    }
    return copy;
}

/// Returns once the program's entry point has called __libc_start_main.
void run_constructors() {
    // The copy lies clear of the calls that are made here, and is aligned as the original is.
    constexpr std::size_t alignment = 16;
    const std::size_t size = loader_frames.end - loader_frames.start;
    const Address below = address_of(__builtin_frame_address(0)) - 2 * page_size - round_up(size, page_size);
    const Address copy = round_up(below, alignment) + loader_frames.start % alignment;
    std::memcpy(pointer_to(copy), pointer_to(loader_frames.start), size);
    processor::unravel_switch_stack(&waiting_for_entry, copy);
}

} // namespace

void hand_loader_to_main(protocol::Range frames, SignalMask mask) {
    loader_frames = frames;
    first_mask = mask;
}

void* run_main(void* /*argument*/) {
    set_signal_mask(first_mask);
    run_constructors();
    in_runtime([](Thread&) { load_unwinder(); });
    UNRAVEL_REAL(__libc_start_main)
    (start.main, start.count, copy_arguments(start.count, start.arguments), start.init, start.fini, start.loader_fini,
     start.stack_end);
    return nullptr;
}

} // namespace unravel::runtime

UNRAVEL_HOOK int __libc_start_main(MainFunction main, int count, char** arguments, Finaliser init, Finaliser fini,
                                   Finaliser loader_fini, void* stack_end) {
    using namespace unravel::runtime;
    if (waiting_for_entry == 0)
        return UNRAVEL_REAL(__libc_start_main)(main, count, arguments, init, fini, loader_fini, stack_end);
    start = {main, count, arguments, init, fini, loader_fini, stack_end};
    Address unused = 0;
    processor::unravel_switch_stack(&unused, waiting_for_entry);
    __builtin_unreachable();
}
