// Hooks on functions of the C++ library, which can be in three places. A shared one that the program links comes after
// the executable in the loader's search. One that only a plugin links is not in that search at all. One that is linked
// statically overrides the hook, so 'unravel cc' has the linker send the calls to a second name, __wrap_NAME.
//
// Each name must be in UNRAVEL_CXX_LIBRARY_HOOKS of recorder/CMakeLists.txt.
#pragma once

#include "recorder/runtime/step/entry.hpp"

namespace unravel::runtime {

/// A definition that only a plugin can see, and the range of that plugin.
struct PluginDefinition {
    void* function = nullptr;
    protocol::Range callers;
};

/// The definition of `name` that the caller would have got without the hook. The last two remember the answer.
void* hidden_definition(const char* name, Address caller, std::atomic<void*>& for_all, PluginDefinition& for_plugin);

// NOLINTBEGIN(bugprone-macro-parentheses): `parameters` is a list in parentheses
/// Defines `name`, which returns `body(real, pc, ...)`. `real` is the library's own function.
#define UNRAVEL_AROUND_CXX_LIBRARY(Result, name, parameters, body, ...)                                                \
    extern "C" [[gnu::weak, gnu::visibility("default")]] Result __real_##name parameters;                              \
    UNRAVEL_HOOK Result __wrap_##name parameters {                                                                     \
        return body(__real_##name, UNRAVEL_CALLER __VA_OPT__(, ) __VA_ARGS__);                                         \
    }                                                                                                                  \
    UNRAVEL_HOOK Result name parameters {                                                                              \
        static constinit std::atomic<void*> for_all;                                                                   \
        [[gnu::tls_model("initial-exec")]] static constinit thread_local PluginDefinition for_plugin;                  \
        void* const real = hidden_definition(#name, UNRAVEL_CALLER, for_all, for_plugin);                              \
        return body(reinterpret_cast<decltype(&name)>(real), UNRAVEL_CALLER __VA_OPT__(, ) __VA_ARGS__);               \
    }
// NOLINTEND(bugprone-macro-parentheses)

/// Defines `name` as `call`, in place of the library's own function.
#define UNRAVEL_INSTEAD_OF_CXX_LIBRARY(Result, name, parameters, call)                                                 \
    UNRAVEL_HOOK Result __wrap_##name parameters {                                                                     \
        return call;                                                                                                   \
    }                                                                                                                  \
    UNRAVEL_HOOK Result name parameters {                                                                              \
        return call;                                                                                                   \
    }

/// Comes before a call in which the library changes `object` atomically, with no hook. The second step stays open
/// during that call, so such calls take turns, and each is ordered after those before it.
inline void order_library_update(Address object, Address pc) {
    announce({.kind = Kind::Release, .pc = pc, .address = object});
    announce({.kind = Kind::Acquire, .pc = pc, .address = object, .deferred = true});
}

} // namespace unravel::runtime
