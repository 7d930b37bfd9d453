#include "recorder/launcher/capture.hpp"

#include "proto/limits.hpp"

#include <algorithm>

namespace unravel::recorder {
namespace {

using protocol::KeyType;
using protocol::Record;
using protocol::RecordType;
using protocol::Zone;
using trace::Kind;

constexpr std::uint64_t granule_size = 16;
constexpr std::size_t cached_granules = 1 << 17;
/// The library can take a few hundred steps to get a thread to its function, as std::async does.
constexpr std::size_t entry_candidates = 512;
/// Both streams go into one frame of the file.
constexpr std::size_t most_output = std::size_t{256} << 20;
/// The events of a short run stay in memory, since a trip through the spool's file would be a tenth of its time.
constexpr std::uint64_t most_held_bytes = std::uint64_t{16} << 20;

/// The limits are only looked at between blocks.
constexpr std::size_t most_threads = trace::max_threads - 65536;

std::size_t mix(std::uint64_t a, std::uint64_t b) {
    const std::uint64_t product = (a ^ b << 32 ^ b >> 32) * 0x9e3779b97f4a7c15;
    return product ^ product >> 32;
}

/// Every thread's heap starts at the same offset in its slot, so the slot has to count too.
std::size_t granule_slot(std::uint64_t address) {
    return (address / granule_size + address / protocol::slot_size * 50'021) % cached_granules;
}

bool is_well_formed(const Record& record, std::size_t threads) {
    return record.thread < threads && record.kind <= trace::last_kind && record.order <= trace::Order::SeqCst &&
           record.attempt <= trace::Attempt::Interrupted;
}

} // namespace

std::size_t Capture::Hash::operator()(const RawFrame& frame) const {
    return mix(frame.pc, frame.caller);
}

std::size_t Capture::Hash::operator()(const SiteKey& key) const {
    return mix(mix(key.pc, key.caller), std::uint64_t{key.size} << 32 | key.flags);
}

std::size_t Capture::Hash::operator()(const RawObject& object) const {
    return mix(object.pc, object.frame_pointer);
}

Capture::Capture(RawRun& run, const RunPlan& plan, const protocol::Plan& shared_plan, Finisher finisher)
    : run_(run), plan_(plan), shared_plan_(shared_plan), finisher_(std::move(finisher)),
      // An event compresses to far less than it takes in memory, so a block cannot overshoot the limit by much.
      block_bytes_(std::clamp<std::uint64_t>(plan.max_size / 8, 4096, events_per_block * sizeof(trace::Event))) {
    recent_sites_.fill({{.flags = UINT32_MAX}, 0});
    for (const protocol::Range& range : plan.also_shared)
        run_.ownership.mark_shared(range.start, static_cast<std::uint32_t>(range.end - range.start));
}

bool Capture::consume(RecordGroup group, std::uint32_t slot) {
    if (!make_room())
        return false;
    if (slot >= slot_owners_.size()) {
        if (slot_owners_.empty())
            run_.set_mode(shared_plan_.mode);
        slot_owners_.resize(slot + 1);
    }
    for (std::size_t index = 0; index < group.size();) {
        const Record& record = group[index++];
        if (!is_well_formed(record, threads_.size())) {
            error_ = Error{"the program wrote over unravel's log; look for a wild pointer with AddressSanitizer"};
            return false;
        }
        slot_owners_[slot] = record.thread;
        if (group.size() == 1 && record.type == RecordType::Operation && record.kind != Kind::Flush)
            return add_operation(record, {});
        data_.clear();
        for (; index < group.size() && group[index].type == RecordType::Data; ++index)
            data_.append(group[index].payload(), Record::payload_size);
        if (!add_record(record, std::string_view(data_).substr(0, std::min(record.size, trace::max_value_size))))
            return false;
    }
    return true;
}

void Capture::expect(std::uint64_t address) {
    if (granules_.empty())
        return;
    __builtin_prefetch(&granules_[granule_slot(address)]);
    run_.ownership.prefetch(address);
}

void Capture::add_output(int descriptor, std::string_view bytes) {
    if (plan_.on_output)
        plan_.on_output(descriptor, bytes);
    if (!reached_size_limit())
        (descriptor == STDOUT_FILENO ? run_.standard_output : run_.standard_error) += bytes;
}

bool Capture::reached_size_limit() const {
    const std::size_t output = run_.standard_output.size() + run_.standard_error.size();
    // The rest is for the last block, the names and the sources.
    return run_.spool.bytes() + output >= plan_.max_size - plan_.max_size / 8 || output >= most_output ||
           threads_.size() >= most_threads;
}

bool Capture::make_room() {
    return run_.recent.items.size() * sizeof(trace::Event) + run_.recent.wide_data.size() < block_bytes_ ||
           spool_block();
}

bool Capture::spool_block() {
    trace::EventList& recent = run_.recent;
    granules_.resize(cached_granules);
    // The last event stays, since a pause may yet be noted on it.
    const trace::Event last = recent.items.back();
    const std::string last_value(recent.wide_value(last));
    recent.items.pop_back();
    const std::size_t count = recent.items.size();
    Result<> added;
    if (finisher_ && all_are_kept_ && !recent.items.empty())
        added = finisher_(recent);
    // The size limit does not see what is held, so that has to stay a small part of it.
    else if (run_.spool.held_bytes() + block_bytes_ <= std::min(most_held_bytes, plan_.max_size / 32))
        run_.spool.hold(recent);
    else
        added = run_.spool.add(recent);
    if (!added)
        error_ = added.error();
    run_.events_before_recent += count;
    recent.clear();
    recent.add(last, last_value);
    const trace::Site& site = run_.sites[last.site];
    all_are_kept_ = !trace::may_be_private(site.kind) || run_.ownership.is_shared(last.address, site.size);
    return !error_ && !reached_size_limit();
}

bool Capture::add_record(const Record& record, std::string_view data) {
    trace::Thread& thread = run_.threads[record.thread].thread;
    switch (record.type) {
    case RecordType::Operation:
        return record.kind == Kind::Flush ? add_flush(record, data) : add_operation(record, data);
    case RecordType::Frame:
        add_frame(record);
        break;
    case RecordType::Pause:
        restore_dropped_step();
        note_wait(run_.recent.items, run_.sites, record.thread);
        break;
    case RecordType::Allocation:
        add_allocation(record);
        break;
    case RecordType::Name:
        add_name(record.address, data);
        break;
    case RecordType::Choice:
        thread.choices.push_back(
            {static_cast<std::uint32_t>(record.value), static_cast<std::uint32_t>(record.detail), record.step});
        break;
    case RecordType::Input:
        thread.inputs.push_back({static_cast<std::uint32_t>(record.detail), record.value});
        break;
    case RecordType::Sighting:
        thread.sightings.push_back({record.step, static_cast<trace::ThreadId>(record.detail), record.value});
        break;
    case RecordType::Identity:
        thread.kernel_id = static_cast<std::int32_t>(record.value);
        run_.threads[record.thread].thread_pointer = record.address;
        break;
    case RecordType::Stretch:
        thread.steps = record.step;
        run_.outcome.private_skipped = true;
        break;
    case RecordType::Takeover:
        if (record.detail < slot_owners_.size())
            run_.ownership.touch(record.address, static_cast<std::uint32_t>(record.value), slot_owners_[record.detail]);
        break;
    case RecordType::BlindWait:
        if (std::ranges::count(run_.blind_waits, threads_[record.thread].last_frame) == 0)
            run_.blind_waits.push_back(threads_[record.thread].last_frame);
        break;
    default:
        break;
    }
    return true;
}

[[gnu::flatten]] bool Capture::add_operation(const Record& record, std::string_view wide_value) {
    const trace::SiteId site_id = intern_site(record);
    const trace::Site& site = run_.sites[site_id];
    const auto event_in = [&](trace::ObjectId object) {
        return trace::Event{record.step, record.address, record.value, record.detail, record.thread, site_id, object};
    };
    ++run_.steps;
    RawThread& thread = run_.threads[record.thread];
    ThreadState& state = threads_[record.thread];
    thread.thread.steps = record.step;
    state.last_frame = site.frame;
    if (record.step <= entry_candidates && (thread.first_frames.empty() || thread.first_frames.back() != site.frame))
        thread.first_frames.push_back(site.frame);

    const bool goes_on = !plan_.observer || plan_.observer(event_in(0), site, wide_value);
    // What a thread spins on, a step that ends a replay and a use of freed memory are worth seeing even if nobody else
    // touched that memory.
    if (record.kind == Kind::Spin || (!goes_on && trace::may_be_private(record.kind)))
        run_.ownership.mark_shared(record.address, std::min(record.size, trace::max_value_size));
    if (record.kind == Kind::Crash && record.value == 0)
        run_.ownership.mark_shared(record.detail, 1);
    if (record.kind == Kind::Free)
        note_free(record.address);
    // A call on a futex may compare its word, so it matters when another thread stores there.
    if (record.size == sizeof(std::uint32_t) && traits_of(record.kind).route == trace::Route::WaitQueue &&
        record.kind != Kind::Wake)
        run_.ownership.touch(record.address, record.size, record.thread);
    const bool follows_switch = !run_.program.parallel && note_switch(record);
    if (trace::may_be_private(record.kind) && is_dropped(record, follows_switch)) {
        run_.outcome.private_skipped = true;
        if (!run_.program.parallel)
            dropped_step_ = event_in(0);
        return true;
    }
    last_step_position_ = run_.events();
    const trace::ObjectId object = object_at(record.address);
    if (wide_value.empty())
        run_.recent.items.emplace_back() = event_in(object);
    else
        run_.recent.add_wide(event_in(object), wide_value);
    if (record.buffered && run_.program.rules.memory_model == trace::MemoryModel::Tso)
        state.buffered.push_back(event_in(object));
    if (record.kind == Kind::Spawn)
        add_thread(record.thread);
    return goes_on;
}

/// A flush is shown at the place of its store.
bool Capture::add_flush(const Record& record, std::string_view wide_value) {
    // Some never reach memory, because that memory's life ends first.
    std::deque<trace::Event>& buffered = threads_[record.thread].buffered;
    while (!buffered.empty() && buffered.front().step < record.step)
        buffered.pop_front();
    if (buffered.empty() || buffered.front().step != record.step)
        return true;
    trace::Event event = buffered.front();
    const auto [entry, added] = flush_sites_.try_emplace(event.site, run_.sites.size());
    if (added) {
        const trace::Site store = run_.sites[event.site];
        run_.sites.push_back({.kind = Kind::Flush, .order = store.order, .size = store.size, .frame = store.frame});
    }
    event.site = entry->second;
    event.value = record.value;
    event.detail = 0;
    run_.recent.add(event, wide_value);
    return !plan_.observer || plan_.observer(event, run_.sites[event.site], wide_value);
}

bool Capture::note_switch(const Record& record) {
    const bool switches = std::exchange(last_to_step_, record.thread) != record.thread;
    if (switches) {
        restore_dropped_step();
        run_.beside_switches.insert(run_.beside_switches.end(), {last_step_position_, run_.events()});
    }
    dropped_step_.reset();
    return switches;
}

void Capture::restore_dropped_step() {
    if (!dropped_step_)
        return;
    last_step_position_ = run_.events();
    const std::uint32_t size = run_.sites[dropped_step_->site].size;
    // Its value is of no interest, but a wide one has to be there.
    run_.recent.add(*dropped_step_,
                    std::string(size > sizeof(std::uint64_t) ? std::min(size, trace::max_value_size) : 0, '\0'));
    dropped_step_.reset();
    all_are_kept_ = false;
}

bool Capture::is_dropped(const Record& record, bool follows_switch) {
    const bool shared = record.kind == Kind::Free
                            ? run_.ownership.touch_used(record.address, record.size, record.thread)
                            : run_.ownership.touch(record.address, record.size, record.thread);
    // Another thread may yet acquire what an atomic store released, and without it the trace would show a race.
    const bool may_release = trace::is_atomic(record.order) && record.kind != Kind::Read;
    const bool drops = ++threads_[record.thread].accesses > protocol::accesses_kept_in_case && !shared &&
                       !may_release && !follows_switch && run_.accesses == Accesses::Shared;
    all_are_kept_ = all_are_kept_ && (shared || drops);
    return drops;
}

[[gnu::noinline]] void Capture::add_thread(trace::ThreadId parent) {
    run_.threads.push_back({.thread = {.parent = parent, .ordinal = threads_[parent].children++}});
    threads_.emplace_back();
}

void Capture::add_frame(const Record& record) {
    std::vector<Level>& levels = threads_[record.thread].levels;
    leave_levels(threads_[record.thread], record.depth);
    if (protocol::zone_of(record.value) != Zone::Stack)
        threads_[record.thread].has_run_coroutine = true;
    const std::uint32_t frame =
        intern_frame(intern_frame(levels.empty() ? 0 : levels.back().frame, record.pc), record.step);
    levels.push_back({frame, record.pc, record.address, record.value, record.detail});
}

void Capture::add_allocation(const Record& record) {
    const std::uint32_t frame = intern_frame(move_to(record), record.pc);
    auto old = heap_.lower_bound(record.address);
    for (; old != heap_.end() && old->first <= record.address + record.value; old = heap_.erase(old))
        if (old->second.id != 0)
            run_.objects[old->second.id].replaced = run_.events();
    heap_[record.address] = {{.storage = trace::Storage::Heap,
                              .thread = record.thread,
                              .address = record.address,
                              .size = record.value,
                              .allocation_frame = frame,
                              .allocation_order = allocations_++,
                              .born = run_.events()}};
    last_block_ = nullptr;
    for (std::uint64_t offset = 0; offset < std::min(record.value, granules_.size() * granule_size);
         offset += granule_size)
        granules_[granule_slot(record.address + offset)].number = 0;
}

[[gnu::noinline]] void Capture::note_free(std::uint64_t address) {
    // A later access to a mapping faults and is no event, so nothing else would show that this one matters.
    if (protocol::zone_of(address) == Zone::Mappings)
        run_.ownership.mark_shared(address, 1);
    if (const auto block = heap_.find(address); block != heap_.end()) {
        std::uint64_t& freed = (block->second.id != 0 ? run_.objects[block->second.id] : block->second.object).freed;
        freed = std::min(freed, run_.events() + 1);
    }
}

void Capture::add_name(std::uint64_t key, std::string_view name) {
    if (protocol::is_key(key, KeyType::Section))
        run_.section_names[key] = name;
    else if (protocol::key_number(key) < run_.threads.size())
        run_.threads[protocol::key_number(key)].name = name;
}

void Capture::leave_levels(ThreadState& state, std::uint16_t depth) {
    if (depth == 0 && !state.levels.empty() && protocol::zone_of(state.levels.front().frame_pointer) == Zone::Stack) {
        state.parked_levels = state.levels;
        state.parked_pc = state.pc;
    }
    state.levels.resize(depth);
}

std::uint32_t Capture::move_to(const Record& record) {
    ThreadState& state = threads_[record.thread];
    leave_levels(state, record.depth);
    state.pc = record.pc;
    return state.levels.empty() ? 0 : state.levels.back().frame;
}

[[gnu::noinline]] std::uint32_t Capture::intern_frame(std::uint32_t caller, std::uint64_t pc) {
    if (pc == 0)
        return caller;
    const auto [entry, added] = frame_ids_.try_emplace({caller, pc}, run_.frames.size());
    if (added)
        run_.frames.push_back(entry->first);
    return entry->second;
}

trace::SiteId Capture::intern_site(const Record& record) {
    const std::uint32_t flags =
        static_cast<std::uint32_t>(record.kind) | static_cast<std::uint32_t>(record.order) << 8 |
        static_cast<std::uint32_t>(record.attempt) << 16 | std::uint32_t{record.shared} << 24 |
        std::uint32_t{record.fused} << 25 | std::uint32_t{record.buffered} << 26 | std::uint32_t{record.assembly} << 27;
    const std::uint32_t caller = move_to(record);
    const SiteKey key{record.pc, caller, record.size, flags};
    auto& [recent_key, recent_site] = recent_sites_[(record.pc + std::uint64_t{caller} * 37) % recent_sites_.size()];
    if (recent_key != key) {
        recent_key = key;
        recent_site = find_site(key, record);
    }
    return recent_site;
}

[[gnu::noinline]] trace::SiteId Capture::find_site(const SiteKey& key, const Record& record) {
    const auto [entry, added] = site_ids_.try_emplace(key, run_.sites.size());
    if (added)
        run_.sites.push_back({record.kind, record.order, record.attempt, record.shared, record.fused, record.size,
                              intern_frame(key.caller, record.pc), record.buffered, record.assembly});
    return entry->second;
}

trace::ObjectId Capture::object_at(std::uint64_t address) {
    switch (protocol::zone_of(address)) {
    case Zone::Stack:
        return stack_object_at(address);
    case Zone::Heap:
    case Zone::LibraryHeap:
        return heap_object_at(address);
    default:
        return 0;
    }
}

trace::ObjectId Capture::heap_object_at(std::uint64_t address) {
    const auto holds = [&](const HeapBlock& block) { return address - block.object.address < block.object.size; };
    Granule unused;
    Granule& cached = granules_.empty() ? unused : granules_[granule_slot(address)];
    if (cached.number == address / granule_size)
        return cached.object;
    if (last_block_ == nullptr || !holds(*last_block_)) {
        const auto after = heap_.upper_bound(address);
        if (after == heap_.begin() || !holds(std::prev(after)->second))
            return 0;
        last_block_ = &std::prev(after)->second;
    }
    if (last_block_->id == 0) {
        last_block_->id = static_cast<trace::ObjectId>(run_.objects.size());
        run_.objects.push_back(last_block_->object);
    }
    cached = {address / granule_size, last_block_->id};
    return last_block_->id;
}

/// The owner's stack is known as of its last record. That is recent enough: another thread can only have the address
/// if the owner has made a step since it entered the frame.
[[gnu::noinline]] trace::ObjectId Capture::stack_object_at(std::uint64_t address) {
    if (protocol::slot_of(address) >= slot_owners_.size())
        return 0;
    RawObject frame{.storage = trace::Storage::Stack, .thread = slot_owners_[protocol::slot_of(address)]};
    const ThreadState& owner = threads_[frame.thread];
    const bool is_elsewhere =
        owner.has_run_coroutine &&
        (owner.levels.empty() || protocol::zone_of(owner.levels.front().frame_pointer) != Zone::Stack);
    const std::vector<Level>& levels = is_elsewhere ? owner.parked_levels : owner.levels;
    std::uint64_t pc = is_elsewhere ? owner.parked_pc : owner.pc;
    for (auto level = levels.rbegin(); level != levels.rend(); pc = level++->call_site) {
        if (address >= level->frame_pointer)
            continue;
        frame.pc = pc != 0 ? pc : level->function;
        frame.frame_pointer = level->frame_pointer;
        frame.stack_pointer = level->stack_pointer;
        break;
    }
    const auto [entry, added] = stack_object_ids_.try_emplace(frame, run_.objects.size());
    if (added)
        run_.objects.push_back(frame);
    return entry->second;
}

} // namespace unravel::recorder
