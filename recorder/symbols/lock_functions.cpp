#include "recorder/symbols/lock_functions.hpp"

#include "recorder/launcher/launcher.hpp"
#include "recorder/symbols/module_symbols.hpp"

#include <dwarf.h>

namespace unravel::recorder {
namespace {

/// "Spin::lock" for "void Spin<int>::lock(int) const".
std::string plain_name(const std::string& symbol) {
    std::string name;
    int depth = 0;
    for (const char character : demangle(symbol.c_str())) {
        if (depth == 0 && character == '(')
            break;
        depth += character == '<' ? 1 : 0;
        if (depth == 0)
            name += character;
        depth -= character == '>' && depth > 0 ? 1 : 0;
    }
    return name.substr(name.rfind(' ') + 1);
}

std::uint32_t first_object_size(Dwarf_Die function) {
    std::optional<Dwarf_Die> first;
    for_each_child(function, [&](Dwarf_Die child) {
        if (!first && dwarf_tag(&child) == DW_TAG_formal_parameter)
            first = child;
    });
    const auto type = first ? type_of(*first) : std::nullopt;
    Dwarf_Die pointer = type ? peeled(*type) : function;
    if (dwarf_tag(&pointer) != DW_TAG_pointer_type && dwarf_tag(&pointer) != DW_TAG_reference_type)
        return 0;
    const auto object = type_of(pointer);
    return static_cast<std::uint32_t>(
        std::clamp<std::uint64_t>(object ? size_of(*object) : 1, 1, trace::max_value_size));
}

/// Under --keep-calls a function starts with a call, direct or through the global offset table.
bool starts_with_call(const DebugFile& file, std::uint64_t address) {
    for (const DebugFile::Code& code : file.code()) {
        if (address - code.address >= code.bytes.size())
            continue;
        std::string_view start = code.bytes.substr(address - code.address);
        if (constexpr std::string_view endbr64 = "\xf3\x0f\x1e\xfa"; start.starts_with(endbr64))
            start.remove_prefix(endbr64.size());
        return start.starts_with('\xe8') || start.starts_with("\x67\xe8") || start.starts_with("\xff\x15");
    }
    return false;
}

Result<std::vector<trace::LockFunction>> find_named(const std::vector<RawModule>& modules, Symbolizer& symbolizer,
                                                    const std::string& name, bool unlocks) {
    std::vector<trace::LockFunction> exact;
    std::vector<trace::LockFunction> in_some_scope;
    for (std::size_t index = 0; index < modules.size(); ++index) {
        if (!modules[index].instrumented)
            continue;
        ModuleSymbols& module = symbolizer.module(modules[index].path);
        const std::uint64_t bias = index == 0 ? 0 : protocol::modules_start + index * protocol::module_stride;
        for (const ElfSymbol& symbol : module.file.symbols()) {
            const std::string plain = plain_name(symbol.name);
            if ((plain != name && !plain.ends_with("::" + name)) || symbol.name.ends_with(".cold"))
                continue;
            const auto function = module.code.function_at(symbol.address);
            if (!function || (plain != name && is_library_file(module.code.frames_at(symbol.address).front().file)))
                continue;
            if (!starts_with_call(module.file, symbol.address))
                return fail("{} was not compiled with --keep-calls; build it again with that option", name);
            (plain == name ? exact : in_some_scope)
                .push_back({name, bias + symbol.address, symbol.size, unlocks, first_object_size(*function)});
        }
    }
    if (exact.empty() && in_some_scope.empty())
        return fail("the program has no function {}; check the name, and compile with 'unravel cc --keep-calls'", name);
    return exact.empty() ? in_some_scope : exact;
}

} // namespace

Result<std::vector<trace::LockFunction>> find_lock_functions(const trace::Program& program,
                                                             const std::vector<std::string>& locks,
                                                             const std::vector<std::string>& unlocks) {
    std::vector<trace::LockFunction> all;
    if (locks.empty() != unlocks.empty())
        return fail("--lock-function and --unlock-function go together; give both");
    if (locks.empty())
        return all;
    const auto start = Launcher(program).run({.stop_after_script = true}, {});
    if (!start)
        return fail(start);
    Symbolizer symbolizer;
    for (const auto* names : {&locks, &unlocks}) {
        for (const std::string& name : *names) {
            if (names == &unlocks && std::ranges::count(locks, name) != 0)
                return fail("{} cannot both lock and unlock", name);
            auto found = find_named(start->modules, symbolizer, name, names == &unlocks);
            if (!found)
                return found;
            all.insert(all.end(), found->begin(), found->end());
        }
    }
    // Entries and leaves have to agree on what the section is.
    const auto takes_pointer = [](const trace::LockFunction& function) { return function.object_size != 0; };
    if (std::ranges::any_of(all, takes_pointer) && !std::ranges::all_of(all, takes_pointer)) {
        if (std::ranges::any_of(all,
                                [&](const auto& function) { return takes_pointer(function) && !function.unlocks; }))
            return fail("only some of the lock and unlock functions take a pointer first, so unravel cannot tell which "
                        "lock they mean; mark the section with <unravel.h> instead");
        for (trace::LockFunction& function : all)
            function.object_size = 0;
    }
    return all;
}

} // namespace unravel::recorder
