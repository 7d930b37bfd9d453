#include "recorder/runtime/search/unseen_accesses.hpp"

#include "recorder/runtime/backends/fibers.hpp"
#include "recorder/runtime/backends/pages.hpp"
#include "recorder/runtime/backends/watch.hpp"
#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/search/exposure.hpp"
#include "recorder/runtime/search/interner.hpp"
#include "recorder/runtime/search/memory_states.hpp"
#include "recorder/runtime/search/passages.hpp"
#include "recorder/runtime/search/races.hpp"
#include "recorder/runtime/search/reach.hpp"
#include "recorder/runtime/system/instructions.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <tuple>

// The linker defines these for the section of UNRAVEL_SNAPSHOT_DATA.
// NOLINTNEXTLINE(modernize-avoid-c-arrays)
extern "C" const char __start_unravel_snapshot_data[], __stop_unravel_snapshot_data[];

namespace unravel::runtime {
namespace {

using c11::Access;
using protocol::CodeFacts;
using protocol::Range;
using protocol::Zone;

constexpr std::size_t most_in_a_move = 1 << 20;
/// A larger access that has a hook is not stepped through.
constexpr std::uint32_t largest_stepped = 256;

constinit Interner lists;
Access* made = nullptr; ///< The shared ones of the move so far.
std::size_t made_count = 0;

/// Throwing an exception beside exposed locals makes thousands of accesses, and watching them takes as many times as
/// long as a move. What code like that has touched once is taken to be what it touches from the same situation again.
constexpr std::size_t most_accesses_watched_again = 256;

/// What watching has found in a situation.
struct Finding {
    std::uint32_t shared; ///< The number of a list.
    bool has_stored;
    bool is_final;
};
constinit Interner situations;
Finding* findings = nullptr;
std::uint32_t situation = 0;
std::uint32_t repeated = 0; ///< The list of what the code that is running unwatched is taken to do.

Passage passage;
std::uint64_t libraries_before = 0;
bool watches_passage = false;
bool is_watching = false;
bool has_any = false;
bool has_stored = false;

Range range_of(Address address, std::size_t size) {
    return {address, address != 0 ? address + size : 0};
}

/// Whether another thread could be using it too. See exposure.hpp for stacks and the C library.
bool may_be_shared(const Thread& thread, Address address) {
    if (Range{address_of(__start_unravel_snapshot_data), address_of(__stop_unravel_snapshot_data)}.contains(address))
        return false;
    if (protocol::zone_of(address) == Zone::Stack && protocol::slot_of(address) == thread.slot)
        return (known_users_of(address) & ~only(thread.slot)) != 0;
    return protocol::zone_of(address) != Zone::Outside || !is_c_library(address) || known_users_of(address) != 0;
}

void add(const Thread& thread, const Access& access) {
    // Only the parts that may be shared are noted, since noting a word would make it look so.
    constexpr Address word_size = 4;
    const Address end = access.address + access.size;
    for (Address start = access.address; start < end; start = round_up(start + 1, word_size)) {
        if (!may_be_shared(thread, start))
            continue;
        Access part = access;
        part.address = start;
        part.size = static_cast<std::uint32_t>(std::min(end, round_up(start + 1, word_size)) - start);
        has_any = true;
        has_stored = has_stored || part.writes;
        note_address(start, thread.slot);
        if (note_access(thread, start, part.size, part.writes, session.plan().search.reduces))
            continue;
        if (made_count == most_in_a_move)
            halt_search(protocol::Halt::Memory);
        made[made_count++] = part;
        if (session.memory_model == trace::MemoryModel::C11)
            order_unseen_access(thread, part);
    }
}

void take_in(const Thread& thread, const WatchedAccess& seen) {
    const Operation& open = thread.operation;
    const bool is_open = thread.unsettled && trace::is_access(open.kind);
    const bool is_announced = is_open && range_of(open.address, open.size).contains(seen.address);
    if ((is_announced && (open.kind == Kind::Read || open.is_assembly)) ||
        (is_open && range_of(open.source, open.size).contains(seen.address)))
        return;
    // After the hook of an atomic load, clang leaves the load itself in the code, and does not use its result.
    if (open.is_atomic_call && open.kind == Kind::Read && seen.address == open.address && seen.changed.end == 0 &&
        is_instrumented(seen.pc))
        return;
    const CodeFacts facts = facts_of_instruction(seen.pc);
    // A store that has a hook still loads with none, if it is to a bit-field.
    if (is_announced && (facts.memory_use == CodeFacts::Use::Stores || open.source != 0 || !is_instrumented(seen.pc)))
        return;
    // The string functions load whole vectors, and use only the start.
    constexpr std::uint32_t least_vector = 16;
    const bool is_own = is_instrumented(seen.pc);
    Access access{.address = seen.address,
                  .pc = is_own                         ? seen.pc + 1
                        : is_instrumented(seen.caller) ? seen.caller
                                                       : open.pc,
                  .size =
                      is_own || facts.memory_size < least_vector ? std::max<std::uint32_t>(facts.memory_size, 1) : 1,
                  .slot = static_cast<std::uint16_t>(thread.slot),
                  .is_atomic = facts.memory_use == CodeFacts::Use::UpdatesAtomically};
    // A store of what is there already can be lost only to another store, so it counts as a load.
    add(thread, access);
    if (is_announced || seen.changed.end == 0)
        return;
    access.address = seen.changed.start;
    access.size = static_cast<std::uint32_t>(seen.changed.end - seen.changed.start);
    access.writes = true;
    add(thread, access);
}

/// All that tells the code after a hook where to look, but for memory that it has to load with no hook.
std::uint64_t situation_of(const Thread& thread) {
    const Operation& step = thread.operation;
    const bool has_value = trace::is_access(step.kind) && !step.is_atomic_call;
    const std::array inputs{step.address, step.value, static_cast<std::uint64_t>(step.attempt),
                            step.is_atomic_call ? static_cast<std::uint64_t>(thread.atomic.found) : 0,
                            has_value ? digest(step.source != 0 ? step.source : step.address, step.size) : 0};
    const Address top = thread.context.stack_pointer;
    return hash_bytes(pointer_to(top), thread.stack.contains(top) ? thread.stack.end - top : 0,
                      hash_bytes(&thread.context, sizeof(thread.context), hash_bytes(inputs.data(), sizeof(inputs))));
}

void choose_what_to_watch(const Thread& self) {
    for (const Range& range : protected_ranges())
        if (protocol::zone_of(range.start) == Zone::Outside)
            watch_memory(instrumented_part_of(range));
    for (const Address page : exposed_library_pages())
        watch_memory({page, page + page_size});
    for (const Thread* thread : all_threads()) {
        watch_memory({protocol::zone_range(thread->slot, Zone::Mappings).start,
                      protocol::zone_range(thread->slot, Zone::Heap).end});
        if (thread == &self)
            watch_stack(exposed_stack(self.slot).range);
        else if (thread->is_running() && is_stack_in_reach(thread->slot))
            watch_stack({thread->context.stack_pointer, thread->stack.end});
    }
}

} // namespace

void start_unseen_accesses() {
    made = reserve_array<Access>(most_in_a_move);
    lists.clear();
    lists.intern({reinterpret_cast<const char*>(made), 0});
    findings = reserve_array<Finding>(std::size_t{1} << 30);
    situations.clear();
    start_passages();
}

void forget_situations() {
    situations.clear();
}

void begin_passage(const Thread& thread) {
    // With no other thread there is nothing to race with. A step can make or end one, though.
    const bool is_alone = running_thread_count() == 1 && thread.operation.kind != Kind::Spawn;
    passage = is_alone ? Passage{} : Passage{place_of_step(thread), 0, exposure_version(thread.slot)};
    watches_passage = !is_alone && wants_watching(passage);
    has_any = has_stored = false;
}

void end_passage(const Thread& thread) {
    if (passage.from == 0)
        return;
    passage.to = place_of_step(thread);
    if (watches_passage)
        note_watched(passage, has_any);
    else
        note_unwatched(passage);
    passage = {};
    watches_passage = false;
}

void start_watching(const Thread& thread) {
    if (!watches_passage || !thread.is_running())
        return;
    const auto [number, is_new] = situations.intern(bytes_of(situation_of(thread)));
    if (!is_new && findings[number].is_final) {
        has_stored = has_stored || findings[number].has_stored;
        repeated = findings[number].shared;
        return;
    }
    situation = number;
    const Operation& open = thread.operation;
    const std::uint32_t size = thread.unsettled && open.size > largest_stepped ? open.size : 0;
    choose_what_to_watch(thread);
    libraries_before = digest_of_libraries();
    is_watching = true;
    begin_watch({range_of(open.address, size), range_of(open.source, size)});
}

void stop_watching(const Thread& thread) {
    if (repeated != 0)
        for (const Access& access : unseen_accesses(std::exchange(repeated, 0)))
            add(thread, access);
    if (!std::exchange(is_watching, false))
        return;
    const Watched watched = end_watch();
    if (digest_of_libraries() != libraries_before)
        note_library_change();
    const std::size_t shared_before = made_count;
    for (const WatchedAccess& access : watched.accesses)
        take_in(thread, access);
    const std::span shared(made + shared_before, made + made_count);
    Finding& finding = findings[situation] = {
        .has_stored = has_stored, .is_final = shared.empty() || watched.accesses.size() > most_accesses_watched_again};
    if (finding.is_final)
        finding.shared = lists.intern({reinterpret_cast<const char*>(shared.data()), shared.size_bytes()}).id;
    if (!watched.is_whole) {
        const Address caller = watched.accesses.empty() ? 0 : watched.accesses.back().caller;
        session.channel->extension().coverage.unwatched_pc =
            stable_address(is_instrumented(caller) ? caller : thread.operation.pc);
    }
}

void forget_unseen_accesses(Thread& thread) {
    thread.unseen_accesses = 0;
    made_count = 0;
    passage = {};
    watches_passage = has_stored = false;
}

void keep_unseen_accesses(Thread& thread) {
    if (made_count == 0)
        return;
    const std::span all(made, made_count);
    std::ranges::sort(all, {}, [](const Access& access) {
        return std::tuple(access.writes, access.is_atomic, access.address, access.size, access.pc);
    });
    std::size_t count = 0;
    for (const Access& access : all) {
        Access* const last = count != 0 ? &all[count - 1] : nullptr;
        if (last != nullptr && last->writes == access.writes && last->is_atomic == access.is_atomic &&
            access.address <= last->address + last->size)
            last->size = std::max(last->size, static_cast<std::uint32_t>(access.address + access.size - last->address));
        else
            all[count++] = access;
    }
    thread.unseen_accesses = lists.intern({reinterpret_cast<const char*>(made), count * sizeof(Access)}).id;
}

std::span<const Access> unseen_accesses(std::uint32_t number) {
    const Bytes bytes = lists.at(number);
    return {reinterpret_cast<const Access*>(bytes.data()), bytes.size() / sizeof(Access)};
}

bool has_shared_unseen() {
    return made_count != 0;
}

bool has_stored_unseen() {
    return has_stored;
}

} // namespace unravel::runtime
