// dlopen and dlclose. Constructors and destructors run under the loader's lock, and the order of loading decides
// the modules' numbers.
#include "recorder/runtime/core/modules.hpp"
#include "recorder/runtime/hooks/library_locks.hpp"

#include <dlfcn.h>

namespace unravel::runtime {
namespace {

constexpr Address loader_key = protocol::make_key(protocol::KeyType::Loader);

template <class Call>
auto with_loader(Call call, Address pc) {
    take_library_lock(&loader_key, loader_key, Wait::for_ever(), pc);
    const auto result = call();
    in_runtime([](Thread&) {
        forget_unloaded_modules();
        scan_modules();
    });
    release_library_lock(&loader_key, loader_key, pc);
    return result;
}

} // namespace

UNRAVEL_HOOK void* dlopen(const char* file, int mode) noexcept {
    const auto real = UNRAVEL_REAL(dlopen);
    // The caller's module decides the search path. Ours is the executable; for another, this is a tail call.
    if (!is_managed() || !is_in_executable(UNRAVEL_CALLER))
        return real(file, mode);
    return with_loader([=] { return real(file, mode); }, UNRAVEL_CALLER);
}

UNRAVEL_HOOK int dlclose(void* handle) noexcept {
    const auto real = UNRAVEL_REAL(dlclose);
    return is_managed() ? with_loader([=] { return real(handle); }, UNRAVEL_CALLER) : real(handle);
}

} // namespace unravel::runtime
