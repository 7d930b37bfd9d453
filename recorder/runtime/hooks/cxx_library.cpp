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

template <class Test>
LoadedFile first_library_that(Test test, std::size_t file_count = SIZE_MAX) {
    // The first file is the executable.
    for (std::size_t index = 1; index < file_count; ++index)
        if (const LoadedFile file = loaded_file(index); file.path == nullptr || test(file))
            return file;
    return {};
}

LoadedFile library_at(Address address, std::size_t file_count = SIZE_MAX) {
    return first_library_that([=](const LoadedFile& file) { return file.range.contains(address); }, file_count);
}

/// These come first in the loader's list. Every module sees them, and they are never unloaded.
std::size_t files_at_start = 0;

void count_files_at_start() {
    while (loaded_file(files_at_start).path != nullptr)
        ++files_at_start;
}

[[gnu::used, gnu::section(".preinit_array")]] constexpr auto* count_first = &count_files_at_start;

/// Looks in the file and in those that it needs.
void* definition_seen_by(const LoadedFile& file, const char* name) {
    void* const handle = file.path != nullptr ? UNRAVEL_REAL(dlopen)(file.path, RTLD_LAZY | RTLD_NOLOAD) : nullptr;
    if (handle == nullptr)
        return nullptr;
    void* const function = UNRAVEL_REAL(dlsym)(handle, name);
    UNRAVEL_REAL(dlclose)(handle);
    return function;
}

PluginDefinition find_plugin_definition(const char* name, Address caller) {
    const LoadedFile plugin = library_at(caller);
    // As the loader would: first among the libraries that were loaded with RTLD_GLOBAL.
    void* function = UNRAVEL_REAL(dlsym)(RTLD_NEXT, name);
    if (function == nullptr)
        function = definition_seen_by(plugin, name);
    // After a tail call, the caller is not the one that wanted the function.
    if (function == nullptr)
        first_library_that(
            [&](const LoadedFile& file) { return (function = definition_seen_by(file, name)) != nullptr; });
    if (function == nullptr)
        std::abort();
    // The answer is remembered, so its library must stay even if the plugin goes.
    UNRAVEL_REAL(dlopen)(library_at(address_of(function)).path, RTLD_LAZY | RTLD_NOLOAD);
    // The program did not make the lookups that failed, and must not hear of them.
    ::dlerror();
    return {function, plugin.range};
}

} // namespace

void* hidden_definition(const char* name, Address caller, std::atomic<void*>& for_all, PluginDefinition& for_plugin) {
    if (for_all != nullptr)
        return for_all;
    if (!for_plugin.callers.contains(caller)) {
        void* const next = find_next_symbol(name, nullptr);
        if (library_at(address_of(next), files_at_start).path != nullptr)
            return for_all = next;
        for_plugin = find_plugin_definition(name, caller);
    }
    return for_plugin.function;
}

} // namespace unravel::runtime
