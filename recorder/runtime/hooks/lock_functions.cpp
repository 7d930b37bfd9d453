// --lock-function and --unlock-function. Under --keep-calls, each function of the program first calls __fentry__,
// which notes its first argument, and then these hooks at its start and its end.
#include "recorder/runtime/primitives/sections.hpp"
#include "recorder/runtime/processor/stand_ins.hpp"
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/system/session.hpp"

#include <utility>

namespace unravel::runtime {
namespace {

const protocol::LockFunction* lock_function_at(Address pc) {
    if (!is_managed())
        return nullptr;
    for (const protocol::LockFunction& function : session.channel->view(session.plan().lock_functions))
        if (function.code.contains(stable_address(pc - 1)))
            return &function;
    return nullptr;
}

void section_step(Kind kind, const protocol::LockFunction& function, const void* call_site, void (*apply)(Thread&)) {
    const Address section = current_thread->lock_call_section;
    submit({.kind = kind,
            .pc = address_of(call_site),
            .address = section,
            .size = section != protocol::lock_function_section ? function.object_size : 0,
            .apply = apply});
}

} // namespace

UNRAVEL_HOOK void __cyg_profile_func_enter(const void* /*function*/, const void* call_site) {
    const Address argument = std::exchange(processor::first_argument, 0);
    const protocol::LockFunction* function = lock_function_at(UNRAVEL_CALLER);
    // One overload may call another, and a lock may back off by unlocking. Only the outermost call counts.
    if (function == nullptr || current_thread->lock_call_depth++ > 0)
        return;
    current_thread->lock_call_section =
        function->object_size != 0 && argument != 0 ? argument : protocol::lock_function_section;
    if (function->unlocks)
        section_step(Kind::Leave, *function, call_site, apply_leave_for_anyone);
    else
        section_step(Kind::Request, *function, call_site, apply_request);
}

UNRAVEL_HOOK void __cyg_profile_func_exit(const void* /*function*/, const void* call_site) {
    const protocol::LockFunction* function = lock_function_at(UNRAVEL_CALLER);
    if (function != nullptr && --current_thread->lock_call_depth == 0 && !function->unlocks)
        section_step(Kind::Enter, *function, call_site, apply_enter);
}

} // namespace unravel::runtime
