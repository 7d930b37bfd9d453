#include "recorder/symbols/run_symbols.hpp"

#include <filesystem>

namespace unravel::recorder {
namespace {

using trace::Shape;
using trace::Storage;
using trace::TypeId;

/// What `allocate` of an allocator returns a pointer to, or what `make_unique` makes.
std::optional<Dwarf_Die> type_allocated_by(const SourceFrame& frame, bool calls_allocator) {
    if (!frame.entry)
        return std::nullopt;
    if (const auto result = frame.function == "allocate" ? type_of(*frame.entry) : std::nullopt)
        return type_of(peeled(*result));
    if (!calls_allocator || !frame.function.starts_with("make_unique"))
        return std::nullopt;
    for (auto entry = frame.entry; entry;) {
        if (auto argument = first_template_argument(*entry))
            return dwarf_tag(&*argument) == DW_TAG_array_type ? type_of(*argument) : argument;
        const auto origin = referred_by(*entry, DW_AT_abstract_origin);
        entry = origin ? origin : referred_by(*entry, DW_AT_specification);
    }
    return std::nullopt;
}

/// clang gives a coroutine a variable of its frame's type.
std::optional<Dwarf_Die> coroutine_frame_of(Dwarf_Die function) {
    std::optional<Dwarf_Die> frame;
    for_each_child(function, [&](Dwarf_Die child) {
        if (is_variable(child) && name_of(child) == "__coro_frame")
            frame = type_of(child);
    });
    return frame;
}

/// A member function's first parameter points at its class.
std::optional<Dwarf_Die> class_of_member(Dwarf_Die function) {
    const auto self = referred_by(function, DW_AT_object_pointer);
    const auto pointer = self ? type_of(*self) : std::nullopt;
    const auto target = pointer ? type_of(peeled(*pointer)) : std::nullopt;
    return target ? std::optional(peeled(*target)) : std::nullopt;
}

} // namespace

std::uint64_t RunSymbols::module_index(std::uint64_t address) const {
    const std::uint64_t index = (address - protocol::modules_start) / protocol::module_stride;
    return address >= protocol::modules_start && index < run_->modules.size() ? index : 0;
}

std::string RunSymbols::module_name(std::uint64_t address) const {
    return std::filesystem::path(run_->modules[module_index(address)].path).filename();
}

RunSymbols::Located RunSymbols::locate(std::uint64_t address) {
    const std::uint64_t index = module_index(address);
    modules_.resize(run_->modules.size());
    if (modules_[index] == nullptr)
        modules_[index] = &symbolizer_.module(run_->modules[index].path);
    const std::uint64_t bias = index != 0 ? protocol::modules_start + index * protocol::module_stride : 0;
    return {*modules_[index], address - bias, bias};
}

const std::vector<SourceFrame>& RunSymbols::source_frames(std::uint64_t return_address) {
    const Located call = locate(return_address - 1);
    if (run_->modules[module_index(return_address)].instrumented)
        return call.symbols.code.frames_at(call.address);
    // With no file, it counts as the library's even if it came with debug information.
    const auto [entry, added] = foreign_frames_.try_emplace(return_address);
    if (added)
        entry->second = {{.function = call.symbols.file.symbol_at(call.address).value_or(ElfSymbol{}).name}};
    return entry->second;
}

std::string RunSymbols::place(std::uint32_t raw_frame) {
    for (std::uint32_t raw = raw_frame; raw != 0; raw = run_->frames[raw].caller) {
        const auto& frames = source_frames(run_->frames[raw].pc);
        for (auto frame = frames.rbegin(); frame != frames.rend(); ++frame)
            if (!is_library_file(frame->file))
                return fmt::format("{}:{}", std::filesystem::path(frame->file).filename().string(), frame->line);
    }
    return "library code";
}

std::string RunSymbols::entry_function(const RawThread& thread) {
    for (const std::uint32_t innermost : thread.first_frames) {
        const SourceFrame* outermost = nullptr;
        for (std::uint32_t raw = innermost; raw != 0; raw = run_->frames[raw].caller) {
            const auto& frames = source_frames(run_->frames[raw].pc);
            const auto own = std::ranges::find_if_not(frames, is_library_file, &SourceFrame::file);
            outermost = own != frames.end() ? &*own : outermost;
        }
        if (outermost == nullptr)
            continue;
        if (!outermost->function.starts_with("operator()"))
            return outermost->function;
        // That is a lambda, or an object that can be called, which goes by its class.
        const auto owner = outermost->entry ? class_of_member(*outermost->entry) : std::nullopt;
        const std::string name = owner && !is_closure(*owner) ? name_of(*owner) : "";
        return name.empty() ? "lambda" : name;
    }
    return "";
}

const View& RunSymbols::view(trace::SiteId raw_site) {
    const trace::Site& site = run_->sites[raw_site];
    const Located call = locate(run_->frames[site.frame].pc);
    return call.symbols.views.view_at(call.address, site);
}

const Allocation& RunSymbols::allocation(std::uint32_t raw_frame) {
    const auto [entry, added] = allocations_.try_emplace(raw_frame);
    if (added)
        entry->second = find_allocation(raw_frame);
    return entry->second;
}

Allocation RunSymbols::find_allocation(std::uint32_t raw_frame) {
    Allocation allocation;
    for (std::uint32_t raw = raw_frame; raw != 0; raw = run_->frames[raw].caller) {
        const Located call = locate(run_->frames[raw].pc - 1);
        TypeNames& names = call.symbols.type_names;
        const std::vector<SourceFrame>& frames = call.symbols.code.frames_at(call.address);
        for (auto frame = frames.rbegin(); frame != frames.rend(); ++frame) {
            if (is_library_file(frame->file)) {
                if (allocation.type == 0)
                    allocation.type = types().add(names, type_allocated_by(*frame, allocation.is_direct));
                allocation.is_direct = false;
                continue;
            }
            if (frame->entry && allocation.is_direct && frame->line == frame->function_line)
                allocation.type = types().add(names, coroutine_frame_of(*frame->entry));
            allocation.function = frame->function;
            if (!frame->entry || find_declaration(call, *frame->entry, frame->line, allocation))
                return allocation;
            // A function that returns untyped memory is a wrapper, whose caller knows more.
            const TypeId result = types().add(names, type_of(*frame->entry));
            if (types()[result].shape != Shape::Pointer || types()[result].target_size > 1)
                return allocation;
        }
    }
    return allocation;
}

bool RunSymbols::find_declaration(const Located& call, Dwarf_Die scope, std::uint32_t line, Allocation& allocation) {
    bool found = false;
    for_each_child(scope, [&](Dwarf_Die child) {
        if (dwarf_tag(&child) == DW_TAG_lexical_block && dwarf_haspc(&child, call.address) == 1)
            found = found || find_declaration(call, child, line, allocation);
        if (dwarf_tag(&child) != DW_TAG_variable || number_of(child, DW_AT_decl_line) != line)
            return;
        const TypeId declared = types().add(call.symbols.type_names, type_of(child));
        const bool is_pointer =
            types()[declared].shape == Shape::Pointer || types().family(declared) == Family::Pointer;
        const TypeId target = is_pointer ? types().target(declared) : 0;
        if (target == 0)
            return;
        // Of two on one line, either could be meant.
        allocation.variable = found ? "" : name_of(child);
        allocation.variable_target = found ? 0 : target;
        found = true;
    });
    return found;
}

std::optional<LiveVariable> RunSymbols::variable_at(trace::ObjectId raw, std::uint64_t address) {
    if (raw != 0)
        return stack_variable_at(run_->objects[raw], address);
    if (protocol::zone_of(address) == protocol::Zone::Mappings) {
        const protocol::Range zone = protocol::zone_range(protocol::slot_of(address), protocol::Zone::Mappings);
        return LiveVariable{{fmt::format("mmap#{}", protocol::slot_of(address)), zone.start, zone.end - zone.start},
                            Storage::Heap};
    }
    const Located located = locate(address);
    auto variable = located.symbols.variables.static_at(located.address);
    if (!variable)
        return std::nullopt;
    variable->address += located.bias;
    return LiveVariable{std::move(*variable)};
}

trace::Part RunSymbols::part_at(const Variable& variable, std::uint64_t address) {
    return trace::find_part(types().layouts(), {.type = variable.type}, address - variable.address, 1);
}

std::optional<LiveVariable> RunSymbols::stack_variable_at(const RawObject& frame, std::uint64_t address) {
    if (frame.pc != 0) {
        const Located code = locate(frame.pc - 1);
        auto local = code.symbols.variables.local_at({code.address, frame.frame_pointer, frame.stack_pointer}, address);
        if (!local)
            return std::nullopt;
        return LiveVariable{std::move(*local), Storage::Stack, frame.thread, source_frames(frame.pc).front().function};
    }
    // Above every frame lies the thread-local storage.
    ModuleSymbols& executable = locate(0).symbols;
    const auto [size, alignment] = executable.file.thread_locals();
    const std::uint64_t start =
        runtime::processor::thread_locals_at(run_->threads[frame.thread].thread_pointer, size, alignment);
    auto variable = address - start < size ? executable.variables.thread_local_at(address - start) : std::nullopt;
    if (!variable)
        return std::nullopt;
    variable->address += start;
    return LiveVariable{std::move(*variable), Storage::Stack, frame.thread};
}

TypeId RunSymbols::class_with_table(std::uint64_t pointer) {
    // By the Itanium C++ ABI, an offset to the object's top and a pointer to its type come before the functions.
    constexpr std::uint64_t table_header = 2 * sizeof(void*);
    const Located table = locate(pointer);
    const ElfSymbol* symbol = find_covering(table.symbols.file.symbols(), table.address);
    if (symbol == nullptr || !symbol->name.starts_with("_ZTV") || table.address != symbol->address + table_header)
        return 0;
    const std::string name = tidy_type_name(demangle(("_Z" + symbol->name.substr(4)).c_str()));
    return types().add(table.symbols.type_names, table.symbols.type_names.record_named(name));
}

std::string RunSymbols::place_in_library(std::uint64_t address) {
    const Located located = locate(address);
    if (located.bias == 0)
        return "";
    const RawModule& library = run_->modules[(located.bias - protocol::modules_start) / protocol::module_stride];
    return fmt::format("{}@{:x}", std::filesystem::path(library.path).filename().string(), located.address);
}

std::string RunSymbols::literal_at(std::uint64_t address) {
    constexpr std::size_t longest = 256;
    const Located located = locate(address);
    const std::string_view bytes = located.symbols.file.constant_bytes(located.address).substr(0, longest);
    return std::string(bytes.substr(0, bytes.find('\0')));
}

} // namespace unravel::recorder
