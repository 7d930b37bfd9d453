// dlopen and dlclose. Constructors and destructors run under the loader's lock, and the order of loading decides
// the modules' numbers.
#include "recorder/runtime/primitives/library_locks.hpp"
#include "recorder/runtime/system/modules.hpp"

#include <cstdio>
#include <cstring>
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <utility>

namespace unravel::runtime {
namespace {

constexpr Address loader_key = protocol::make_key(protocol::KeyType::Loader);

/// The copy that came with the program, if there is one. The loader finds a bare name there by itself.
const char* packed_copy_of(const char* file) {
    // The caller holds the loader.
    static std::array<char, 4096> path;
    const std::span<const char> folder = session.channel->view(session.plan().library_folder);
    if (folder.empty() || file == nullptr || std::strchr(file, '/') == nullptr)
        return file;
    std::snprintf(path.data(), path.size(), "%.*s%s", static_cast<int>(folder.size()), folder.data(),
                  std::strrchr(file, '/'));
    return raw_syscall(SYS_faccessat, AT_FDCWD, as_argument(path.data()), R_OK) == 0 ? path.data() : file;
}

template <class Call>
auto with_loader(Call call, Address pc) {
    take_library_lock(&loader_key, loader_key, Wait::for_ever(), pc);
    const bool was_in_loader = std::exchange(is_in_loader, true);
    const auto result = call();
    is_in_loader = was_in_loader;
    in_runtime([](Thread&) {
        forget_unloaded_modules();
        scan_modules();
    });
    release_library_lock(&loader_key, loader_key, pc);
    return result;
}

/// The loader looks in the folders that the module of its caller names, so the call has to seem to come from there.
void* open_for(Address pc, const char* file, int mode) {
    const auto real = UNRAVEL_REAL(dlopen);
    const Address beside = return_instruction_beside(pc);
    return beside == 0 ? real(file, mode)
                       : processor::unravel_call_from(address_of(file), static_cast<std::uint64_t>(mode),
                                                      reinterpret_cast<Address>(real), beside);
}

} // namespace

UNRAVEL_HOOK void* dlopen(const char* file, int mode) noexcept {
    // As a tail call, this keeps the caller.
    if (!is_managed())
        return UNRAVEL_REAL(dlopen)(file, mode);
    const Address pc = UNRAVEL_CALLER;
    return with_loader([=] { return open_for(pc, packed_copy_of(file), mode); }, pc);
}

UNRAVEL_HOOK int dlclose(void* handle) noexcept {
    const auto real = UNRAVEL_REAL(dlclose);
    return is_managed() ? with_loader([=] { return real(handle); }, UNRAVEL_CALLER) : real(handle);
}

} // namespace unravel::runtime
