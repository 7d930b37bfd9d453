#include "recorder/naming/name_tables.hpp"

#include "recorder/naming/area.hpp"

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
    if (protocol::is_key(key, KeyType::FileLocks))
        return "a lock on a file";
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

NameTables::NameTables(RunSymbols& symbols, Symbolizer& symbolizer, trace::Trace& trace)
    : symbols_(symbols), symbolizer_(symbolizer), trace_(trace) {
    follow_run();
    converted_frames_[0] = 0;
}

void NameTables::follow_run() {
    converted_frames_.resize(run().frames.size());
    converted_sites_.resize(run().sites.size());
    last_objects_.resize(run().sites.size());
    converted_blocks_.resize(run().objects.size());
}

trace::StringId NameTables::string(const std::string& text) {
    const auto [entry, added] = strings_.try_emplace(text, trace_.strings.size());
    if (added)
        trace_.strings.push_back(text);
    return entry->second;
}

trace::TypeId NameTables::type(trace::TypeId known) {
    if (const auto found = converted_types_.find(known); found != converted_types_.end())
        return found->second;
    const TypeCatalog& types = symbols_.types();
    trace::Type copy = types[known];
    copy.name = string(types.string(copy.name));
    copy.element = type(copy.element);
    for (trace::Member& member : copy.members) {
        member.name = string(types.string(member.name));
        member.type = type(member.type);
    }
    for (trace::Enumerator& enumerator : copy.enumerators)
        enumerator.name = string(types.string(enumerator.name));
    trace_.types.push_back(std::move(copy));
    return converted_types_[known] = static_cast<trace::TypeId>(trace_.types.size() - 1);
}

trace::FrameId NameTables::add_frame(trace::FrameId caller, const SourceFrame& source, trace::StringId module) {
    const trace::Frame frame{caller,
                             string(source.function),
                             string(source.file),
                             source.line,
                             is_library_file(source.file),
                             source.function_line,
                             string(source.symbol),
                             module};
    if (!frame.library && sources_.insert(frame.file).second)
        if (const auto& text = symbolizer_.source(source.file))
            trace_.sources.push_back({frame.file, *text});
    return intern(frame, frames_, trace_.frames);
}

trace::FrameId NameTables::frame(std::uint32_t raw) {
    std::vector<std::uint32_t> missing;
    for (; !converted_frames_[raw]; raw = run().frames[raw].caller)
        missing.push_back(raw);
    trace::FrameId id = *converted_frames_[raw];
    for (auto next = missing.rbegin(); next != missing.rend(); ++next) {
        const std::uint64_t pc = run().frames[*next].pc;
        const trace::StringId module = string(symbols_.module_name(pc));
        for (const SourceFrame& source : symbols_.source_frames(pc))
            id = add_frame(id, source, module);
        converted_frames_[*next] = id;
    }
    return id;
}

trace::SiteId NameTables::add_site(trace::SiteId raw) {
    trace::Site site = run().sites[raw];
    site.frame = frame(site.frame);
    return converted_sites_[raw].emplace(intern(site, sites_, trace_.sites));
}

trace::SiteId NameTables::site_at_switch(trace::SiteId raw) {
    trace::Site marking = trace_.sites[site(raw)];
    marking.marks_switch = true;
    return intern(marking, sites_, trace_.sites);
}

trace::ObjectId NameTables::find_object(const trace::Event& raw) {
    if (raw.address == 0)
        return 0;
    LastObject& last = last_objects_[raw.site];
    const trace::Object& previous = trace_.objects[last.converted];
    if (last.raw == raw.object && raw.address - previous.address < previous.size &&
        (raw.object == 0 || last.thread == raw.thread))
        return last.converted;

    const RawObject& holder = run().objects[raw.object];
    if (holder.storage == Storage::Heap)
        return block(raw.object);
    // To another thread, an address on a stack may still mean a local that is gone.
    const std::uint64_t is_foreign = raw.object != 0 && raw.thread != holder.thread ? 1 : 0;
    const auto [entry, added] = known_objects_.try_emplace({raw.object, raw.address | is_foreign << 63});
    if (added)
        entry.value() = raw.object != 0 ? stack_object(raw) : keyed_or_static_object(raw.address);
    last = {raw.object, entry->second, raw.thread};
    return entry->second;
}

trace::ObjectId NameTables::variable(const LiveVariable& variable) {
    const trace::ObjectId id = add_object({variable.storage, string(variable.name), variable.address, variable.size,
                                           type(variable.type), variable.thread, string(variable.function)});
    variables_.try_emplace(id, variable);
    return id;
}

trace::ObjectId NameTables::add_object(const trace::Object& object) {
    return intern(object, objects_, trace_.objects);
}

trace::ObjectId NameTables::keyed_or_static_object(std::uint64_t address) {
    if (const auto section = run().section_names.find(address); section != run().section_names.end())
        return add_object({Storage::Section, string(section->second), address, 1});
    if (const auto& functions = run().program.rules.lock_functions;
        address == protocol::lock_function_section && !functions.empty())
        return add_object({Storage::Section, string(functions.front().name), address, 1});
    if (const std::string name = name_of_key(address); !name.empty())
        return add_object(
            {protocol::is_key(address, KeyType::Stream) ? Storage::Stream : Storage::Static, string(name), address, 1});
    const auto found = symbols_.variable_at(0, address);
    if (found)
        return variable(*found);
    const std::uint64_t length = symbols_.literal_at(address).size();
    if (const std::string place = length == 0 ? symbols_.place_in_library(address) : ""; !place.empty())
        return add_object({Storage::Static, string(place), address, 1});
    TypeCatalog& types = symbols_.types();
    return length == 0 ? 0
                       : add_object({Storage::Static, string("(literal)"), address, length + 1,
                                     type(types.array_of(types.character(), length + 1))});
}

trace::ObjectId NameTables::stack_object(const trace::Event& raw) {
    const RawObject& frame = run().objects[raw.object];
    auto local = symbols_.variable_at(raw.object, raw.address);
    if (const trace::ObjectId dead = raw.thread != frame.thread ? dead_local(raw, local) : 0)
        return dead;
    const TypeCatalog& types = symbols_.types();
    const std::string function = frame.pc != 0 ? symbols_.source_frames(frame.pc).front().function : "";
    if (const View view = !local && frame.pc != 0 ? symbols_.view(raw.site) : View{};
        types.is_record(view.type) && !types.is_library_detail(view.type))
        local = {{fmt::format("temporary({})", bare_type_name(types.name(view.type))), raw.address - view.offset,
                  types[view.type].size, view.type},
                 Storage::Stack,
                 frame.thread,
                 function};
    if (local) {
        const trace::ObjectId id = variable(*local);
        if (frame.pc != 0)
            locals_[{local->address, id}] = raw.object;
        return id;
    }
    const std::uint64_t top = protocol::zone_range(protocol::slot_of(raw.address), protocol::Zone::Stack).end;
    const std::string name = frame.pc == 0 ? fmt::format("thread(T{})-{}", frame.thread, top - raw.address)
                                           : fmt::format("frame({})-{}", function.substr(0, function.find('<', 1)),
                                                         frame.frame_pointer - raw.address);
    return add_object({Storage::Stack, string(name), raw.address, 1, 0, frame.thread});
}

/// A local counts as used after its function's return if another frame has taken its place, and the code still takes
/// the memory for what the local had there, which the new frame does not have.
trace::ObjectId NameTables::dead_local(const trace::Event& raw, const std::optional<LiveVariable>& living) {
    // Few locals lie at one address in their time, so looking further back would only cost time.
    constexpr int most_candidates = 16;
    const RawObject& frame = run().objects[raw.object];
    const std::string function = frame.pc != 0 ? symbols_.source_frames(frame.pc).front().function : "";
    auto next = std::make_reverse_iterator(locals_.upper_bound({raw.address, UINT32_MAX}));
    for (int tried = 0; next != locals_.rend() && tried < most_candidates; ++next, ++tried) {
        const LiveVariable& old = variables_.at(next->first.second);
        const RawObject& old_frame = run().objects[next->second];
        if (raw.address - old.address >= old.size || old.thread != frame.thread ||
            (old.function == function && old_frame.frame_pointer == frame.frame_pointer))
            continue;
        const View& view = symbols_.view(raw.site);
        const auto has_it = [&](const LiveVariable& local) {
            return has_part(symbols_.types(), local.type, raw.address - view.offset - local.address, view.type);
        };
        // An unnamed place in a frame that is alive may be a temporary, and bytes may be storage for anything.
        const bool is_taken =
            living ? has_it(*living) || symbols_.types().is_byte(symbols_.part_at(*living, raw.address).type)
                   : frame.pc != 0 && raw.address >= frame.stack_pointer;
        if (view.type == 0 || !has_it(old) || is_taken)
            continue;
        trace::Object dead = trace_.objects[next->first.second];
        dead.returned = true;
        return add_object(dead);
    }
    return 0;
}

/// Blocks from one line are numbered in the order of their allocation.
void NameTables::name_heap_blocks() {
    std::vector<trace::ObjectId> blocks(run().objects.size());
    std::iota(blocks.begin(), blocks.end(), 0);
    std::erase_if(blocks, [&](trace::ObjectId id) { return run().objects[id].storage != Storage::Heap; });
    std::ranges::sort(blocks, {}, [&](trace::ObjectId id) { return run().objects[id].allocation_order; });
    heap_names_.resize(run().objects.size());
    std::unordered_map<std::uint32_t, decltype(blocks_by_place_)::iterator> places;
    for (const trace::ObjectId id : blocks) {
        const auto [entry, added] = places.try_emplace(run().objects[id].allocation_frame);
        if (added)
            entry->second = blocks_by_place_.try_emplace(symbols_.place(entry->first)).first;
        heap_names_[id] = {&entry->second->first, ++entry->second->second};
        name_block(id);
    }
}

trace::ObjectId NameTables::block(trace::ObjectId raw) {
    if (converted_blocks_[raw] == 0) {
        const RawObject& block = run().objects[raw];
        converted_blocks_[raw] = static_cast<trace::ObjectId>(trace_.objects.size());
        trace_.objects.push_back({Storage::Heap, 0, block.address, block.size, 0, block.thread});
        name_block(raw);
    }
    return converted_blocks_[raw];
}

void NameTables::name_block(trace::ObjectId raw) {
    if (heap_names_.empty() || converted_blocks_[raw] == 0)
        return;
    const auto& [place, number] = heap_names_[raw];
    trace::Object& object = trace_.objects[converted_blocks_[raw]];
    object.name = string(number == 1 ? fmt::format("heap({})", *place) : fmt::format("heap({})#{}", *place, number));
    object.origin = string(*place);
}

} // namespace unravel::recorder
