#include "recorder/runtime/hooks/cxx_library.hpp"

#include "recorder/runtime/system/modules.hpp"

#include <cstdlib>
#include <dlfcn.h>
#include <link.h>

namespace unravel::runtime {
namespace {

struct LoadedFile {
    const char* path = nullptr;
    protocol::Range range;
};

/// The path is null past the last one. The loader must not be called from inside its own walk, hence one at a time.
LoadedFile loaded_file(std::size_t index) {
    struct Walk {
        std::size_t left;
        LoadedFile found;
    } walk{index, {}};
    const auto visit = [](dl_phdr_info* info, std::size_t, void* argument) {
        Walk& state = *static_cast<Walk*>(argument);
        if (state.left-- != 0)
            return 0;
        state.found = {info->dlpi_name, range_of_module(*info)};
        return 1;
    };
    ::dl_iterate_phdr(visit, &walk);
    return walk.found;
}

/// Looks in the file and in those that it needs.
void* definition_seen_by(const LoadedFile& file, const char* name) {
    void* const handle = UNRAVEL_REAL(dlopen)(file.path, RTLD_LAZY | RTLD_NOLOAD);
    if (handle == nullptr)
        return nullptr;
    void* const function = ::dlsym(handle, name);
    // The answer is remembered, so the library must stay even if the plugin goes.
    if (Dl_info library; function != nullptr && ::dladdr(function, &library) != 0)
        UNRAVEL_REAL(dlopen)(library.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
    UNRAVEL_REAL(dlclose)(handle);
    return function;
}

PluginDefinition find_plugin_definition(const char* name, Address caller) {
    // The first file is the executable, which has the hook.
    const auto search = [&](auto is_wanted) -> PluginDefinition {
        LoadedFile file;
        for (std::size_t index = 1; (file = loaded_file(index)).path != nullptr; ++index)
            if (void* const function = is_wanted(file) ? definition_seen_by(file, name) : nullptr)
                return {function, file.range};
        return {};
    };
    const PluginDefinition own = search([&](const LoadedFile& file) { return file.range.contains(caller); });
    // After a tail call, the caller is not the one that wanted the function.
    return own.function != nullptr ? own : search([](const LoadedFile&) { return true; });
}

} // namespace

void* hidden_definition(const char* name, Address caller, std::atomic<void*>& for_all, PluginDefinition& for_plugin) {
    if (for_plugin.callers.contains(caller))
        return for_plugin.function;
    if (for_all == nullptr)
        for_all = find_next_symbol(name, nullptr);
    if (for_all != nullptr)
        return for_all;
    for_plugin = find_plugin_definition(name, caller);
    if (for_plugin.function == nullptr)
        std::abort();
    // The program did not make the lookups that failed, and must not hear of them.
    ::dlerror();
    return for_plugin.function;
}

} // namespace unravel::runtime
