#include "recorder/symbols/name_tables.hpp"

#include <filesystem>
#include <numeric>

namespace unravel::recorder {
namespace {

using protocol::KeyType;
using trace::Storage;

/// Empty if the address is no key that an event names.
std::string name_of_key(std::uint64_t key) {
    constexpr std::array standard_streams{"stdin", "stdout", "stderr"};
    const std::uint64_t number = protocol::key_number(key);
    if (protocol::is_key(key, KeyType::Stream))
        return number < standard_streams.size() ? standard_streams[number]
               : number == UINT32_MAX           ? "a stream"
                                                : fmt::format("stream({})", number);
    if (protocol::is_key(key, KeyType::Loader))
        return "the loader";
    if (protocol::is_key(key, KeyType::Signals))
        return "a signal";
    return protocol::is_key(key, KeyType::Exceptions) ? "an exception" : "";
}

template <class Row, class Id>
Id intern(const Row& row, std::map<Row, Id>& ids, std::vector<Row>& table) {
    const auto [entry, added] = ids.try_emplace(row, static_cast<Id>(table.size()));
    if (added)
        table.push_back(row);
    return entry->second;
}

} // namespace

NameTables::NameTables(const RawRun& run, Symbolizer& symbolizer, trace::Trace& trace)
    : symbolizer_(symbolizer), trace_(trace),
      types_(trace.types, [this](const std::string& text) { return string(text); }) {
    follow(run);
    converted_frames_[0] = 0;
}

void NameTables::follow(const RawRun& run) {
    run_ = &run;
    converted_frames_.resize(run.frames.size());
    converted_sites_.resize(run.sites.size());
    last_objects_.resize(run.sites.size());
    converted_blocks_.resize(run.objects.size());
}

trace::StringId NameTables::string(const std::string& text) {
    const auto [entry, added] = strings_.try_emplace(text, trace_.strings.size());
    if (added)
        trace_.strings.push_back(text);
    return entry->second;
}

NameTables::Located NameTables::locate(std::uint64_t address) {
    const std::uint64_t index = (address - protocol::modules_start) / protocol::module_stride;
    if (address < protocol::modules_start || index >= run_->modules.size())
        return {symbolizer_.module(run_->modules.front().path), address, 0};
    const std::uint64_t bias = protocol::modules_start + index * protocol::module_stride;
    return {symbolizer_.module(run_->modules[index].path), address - bias, bias};
}

const std::vector<SourceFrame>& NameTables::source_frames(std::uint64_t return_address) {
    const Located call = locate(return_address - 1);
    return call.symbols.code.frames_at(call.address);
}

trace::FrameId NameTables::add_frame(trace::FrameId caller, const SourceFrame& source) {
    const trace::Frame frame{caller,      string(source.function),      string(source.file),
                             source.line, is_library_file(source.file), source.function_line};
    if (!frame.library && sources_.insert(frame.file).second)
        if (const auto& text = symbolizer_.source(source.file))
            trace_.sources.push_back({frame.file, *text});
    return intern(frame, frames_, trace_.frames);
}

trace::FrameId NameTables::frame(std::uint32_t raw) {
    std::vector<std::uint32_t> missing;
    for (; !converted_frames_[raw]; raw = run_->frames[raw].caller)
        missing.push_back(raw);
    trace::FrameId id = *converted_frames_[raw];
    for (auto next = missing.rbegin(); next != missing.rend(); ++next) {
        for (const SourceFrame& source : source_frames(run_->frames[*next].pc))
            id = add_frame(id, source);
        converted_frames_[*next] = id;
    }
    return id;
}

trace::SiteId NameTables::add_site(trace::SiteId raw) {
    trace::Site site = run_->sites[raw];
    site.frame = frame(site.frame);
    return converted_sites_[raw].emplace(intern(site, sites_, trace_.sites));
}

trace::StringId NameTables::entry_function(const RawThread& thread) {
    for (const std::uint32_t innermost : thread.first_frames) {
        const SourceFrame* outermost = nullptr;
        for (std::uint32_t raw = innermost; raw != 0; raw = run_->frames[raw].caller) {
            const auto& frames = source_frames(run_->frames[raw].pc);
            const auto own = std::ranges::find_if_not(frames, is_library_file, &SourceFrame::file);
            outermost = own != frames.end() ? &*own : outermost;
        }
        if (outermost != nullptr)
            return string(outermost->function == "operator()" ? "lambda" : outermost->function);
    }
    return 0;
}

std::string NameTables::place(std::uint32_t raw_frame) {
    for (std::uint32_t raw = raw_frame; raw != 0; raw = run_->frames[raw].caller) {
        const auto& frames = source_frames(run_->frames[raw].pc);
        for (auto frame = frames.rbegin(); frame != frames.rend(); ++frame)
            if (!is_library_file(frame->file))
                return fmt::format("{}:{}", std::filesystem::path(frame->file).filename().string(), frame->line);
    }
    return "library code";
}

trace::ObjectId NameTables::find_object(const trace::Event& raw) {
    if (raw.address == 0)
        return 0;
    LastObject& last = last_objects_[raw.site];
    const trace::Object& previous = trace_.objects[last.converted];
    if (last.raw == raw.object && raw.address - previous.address < previous.size)
        return last.converted;

    const RawObject& holder = run_->objects[raw.object];
    if (holder.storage == Storage::Heap)
        return converted_blocks_[raw.object] = heap_object(raw.object);
    const auto [entry, added] = known_objects_.try_emplace({raw.object, raw.address});
    if (added)
        entry.value() = raw.object != 0 ? stack_object(holder, raw.address) : keyed_or_static_object(raw.address);
    last = {raw.object, entry->second};
    return entry->second;
}

trace::ObjectId NameTables::add_object(const trace::Object& object) {
    return intern(object, objects_, trace_.objects);
}

trace::ObjectId NameTables::keyed_or_static_object(std::uint64_t address) {
    if (const auto section = run_->section_names.find(address); section != run_->section_names.end())
        return add_object({Storage::Section, string(section->second), address, 1});
    if (const auto& functions = run_->program.rules.lock_functions;
        address == protocol::lock_function_section && !functions.empty())
        return add_object({Storage::Section, string(functions.front().name), address, 1});
    if (const std::string name = name_of_key(address); !name.empty())
        return add_object(
            {protocol::is_key(address, KeyType::Stream) ? Storage::Stream : Storage::Static, string(name), address, 1});
    if (protocol::zone_of(address) == protocol::Zone::Mappings) {
        const protocol::Range zone = protocol::zone_range(protocol::slot_of(address), protocol::Zone::Mappings);
        return add_object({Storage::Heap, string(fmt::format("mmap#{}", protocol::slot_of(address))), zone.start,
                           zone.end - zone.start});
    }
    const Located located = locate(address);
    const auto variable = located.symbols.variables.static_at(located.address);
    if (!variable)
        return 0;
    return add_object({Storage::Static, string(variable->name), located.bias + variable->address, variable->size,
                       types_.add(variable->type)});
}

trace::ObjectId NameTables::stack_object(const RawObject& raw, std::uint64_t address) {
    trace::Object object{.storage = Storage::Stack, .address = address, .size = 1, .thread = raw.thread};
    if (raw.pc == 0) {
        // Above every frame lies the thread-local storage.
        const std::uint64_t top = protocol::zone_range(protocol::slot_of(address), protocol::Zone::Stack).end;
        object.name = string(fmt::format("thread(T{})-{}", raw.thread, top - address));
        return add_object(object);
    }
    const Located code = locate(raw.pc - 1);
    if (const auto variable =
            code.symbols.variables.local_at({code.address, raw.frame_pointer, raw.stack_pointer}, address)) {
        object.name = string(variable->name);
        object.address = variable->address;
        object.size = variable->size;
        object.type = types_.add(variable->type);
    } else {
        object.name =
            string(fmt::format("frame({})-{}", source_frames(raw.pc).front().function, raw.frame_pointer - address));
    }
    return add_object(object);
}

/// Blocks from one line are numbered in the order of their allocation.
void NameTables::name_heap_blocks() {
    std::vector<trace::ObjectId> blocks(run_->objects.size());
    std::iota(blocks.begin(), blocks.end(), 0);
    std::erase_if(blocks, [&](trace::ObjectId id) { return run_->objects[id].storage != Storage::Heap; });
    std::ranges::sort(blocks, {}, [&](trace::ObjectId id) { return run_->objects[id].allocation_order; });
    heap_names_.resize(run_->objects.size());
    std::unordered_map<std::uint32_t, std::string> places;
    std::unordered_map<std::string, std::uint64_t> counts;
    for (const trace::ObjectId id : blocks) {
        const auto [entry, added] = places.try_emplace(run_->objects[id].allocation_frame);
        if (added)
            entry->second = fmt::format("heap({})", place(entry->first));
        const std::uint64_t number = ++counts[entry->second];
        heap_names_[id] = number == 1 ? entry->second : fmt::format("{}#{}", entry->second, number);
        if (converted_blocks_[id] != 0)
            trace_.objects[converted_blocks_[id]].name = string(heap_names_[id]);
    }
}

trace::TypeId NameTables::heap_type(const RawObject& block) {
    if (block.allocation_frame == 0)
        return 0;
    const auto [entry, added] = allocated_types_.try_emplace(block.allocation_frame);
    if (added) {
        const Located call = locate(run_->frames[block.allocation_frame].pc - 1);
        entry->second = types_.add(call.symbols.variables.allocated_type(call.address));
    }
    const trace::TypeId element = entry->second;
    const std::uint64_t size = trace_.types[element].size;
    if (size == 0 || block.size % size != 0)
        return 0;
    return block.size == size ? element : types_.array_of(element, block.size / size);
}

trace::ObjectId NameTables::heap_object(trace::ObjectId raw) {
    const RawObject& block = run_->objects[raw];
    const trace::TypeId type = heap_type(block);
    trace_.objects.push_back({Storage::Heap, heap_names_.empty() ? 0 : string(heap_names_[raw]), block.address,
                              block.size, type, block.thread});
    return static_cast<trace::ObjectId>(trace_.objects.size() - 1);
}

} // namespace unravel::recorder
