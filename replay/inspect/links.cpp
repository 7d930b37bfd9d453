#include "replay/inspect/links.hpp"

#include "proto/address_map.hpp"
#include "replay/inspect/conflict.hpp"

#include <algorithm>
#include <deque>

namespace unravel::replay {

namespace {

/// Everything here is one more than an event's index, so that 0 is none.
class Linker {
public:
    Linker(const Trace& trace, const Lanes& lanes)
        : trace_(trace), lanes_(lanes), buffers_(trace.threads.size()), spawns_(trace.threads.size()),
          finishes_(trace.threads.size()), signals_(trace.threads.size()) {}

    ShortIndex link(EventIndex index) {
        const Event& event = trace_.event(index);
        const Site& site = trace_.site(index);
        if (site.kind == Kind::Flush)
            return flush(index);
        if (trace::drains_buffer(site.kind, site.order, event.value))
            buffers_[event.thread].clear();
        if (trace::is_access(site.kind) || site.kind == Kind::Spin) {
            const ShortIndex source = site.kind != Kind::Write && site.size != 0 ? writer_seen_by(index) : 0;
            if (stores(site) && enters_buffer(trace_, index))
                buffers_[event.thread].push_back(index);
            else if (stores(site))
                note_store(index, index);
            return source;
        }
        return site.attempt == Attempt::Done ? synchronise(index) : 0;
    }

private:
    /// The event that changed a byte, and the store that it came from.
    struct Change {
        ShortIndex when;
        ShortIndex store;
    };

    static ShortIndex mark(std::optional<EventIndex> index) { return index ? static_cast<ShortIndex>(*index + 1) : 0; }

    template <class Visit>
    void for_each_change(EventIndex index, Visit visit) {
        const std::uint64_t address = trace_.event(index).address;
        const std::uint32_t size = trace_.site(index).size;
        for_each_word(address, size, [&](std::uint64_t word) {
            std::array<Change, 8>& changes = memory_[word];
            for (std::uint64_t byte = 0; byte < changes.size(); ++byte)
                if (8 * word + byte - address < size)
                    visit(changes[byte]);
        });
    }

    void note_store(EventIndex index, std::optional<EventIndex> store) {
        for_each_change(index, [&](Change& change) { change = {mark(index), mark(store)}; });
    }

    ShortIndex flush(EventIndex index) {
        const Event& event = trace_.event(index);
        std::deque<EventIndex>& buffer = buffers_[event.thread];
        while (!buffer.empty() && trace_.event(buffer.front()).step <= event.step)
            buffer.pop_front();
        const auto store = lanes_.at_step(event.thread, event.step);
        note_store(index, store < index ? store : std::nullopt);
        return store < index ? mark(store) : 0;
    }

    ShortIndex writer_seen_by(EventIndex read) {
        if (const trace::Sighting* sighting = sighting_of(trace_, read)) {
            const auto store = sighting->store_step != 0 && sighting->store_thread < lanes_.size()
                                   ? lanes_.at_step(sighting->store_thread, sighting->store_step)
                                   : writer_of(trace_, read);
            return store < read ? mark(store) : 0;
        }
        const std::deque<EventIndex>& own = buffers_[trace_.event(read).thread];
        if (const auto newest =
                std::find_if(own.rbegin(), own.rend(), [&](EventIndex store) { return overlap(trace_, store, read); });
            newest != own.rend())
            return mark(*newest);
        Change latest{};
        for_each_change(read, [&](const Change& change) { latest = change.when > latest.when ? change : latest; });
        return latest.store;
    }

    ShortIndex synchronise(EventIndex index) {
        const Event& event = trace_.event(index);
        const trace::KindTraits& traits = traits_of(trace_.site(index).kind);
        // All atomic regions have one address, so which of them came last says nothing.
        if (traits.route == trace::Route::Object && traits.subject != trace::Subject::Annotation) {
            ShortIndex& latest = releases_[event.address];
            const ShortIndex source = traits.has(trace::Acquires) ? latest : 0;
            latest = traits.has(trace::Releases) ? mark(index) : latest;
            return source;
        }
        switch (traits.kind) {
        case Kind::Spawn:
            spawns_[event.value] = mark(index);
            return 0;
        case Kind::Start:
            return spawns_[event.thread];
        case Kind::Finish:
            finishes_[event.thread] = mark(index);
            return 0;
        case Kind::Join:
            return finishes_[event.value];
        case Kind::Signal:
            if (event.value < signals_.size())
                signals_[event.value] = mark(index);
            return 0;
        case Kind::Wake:
            if (const ShortIndex signal = std::exchange(signals_[event.thread], 0); signal != 0)
                return signal;
            return event.value == 1 ? 0 : releases_[event.address];
        case Kind::Broadcast:
            releases_[event.address] = mark(index);
            return 0;
        case Kind::Send:
            sends_[event.detail >> 32] = mark(index);
            return 0;
        case Kind::Receive:
            return sends_[event.detail >> 32];
        default:
            return 0;
        }
    }

    const Trace& trace_;
    const Lanes& lanes_;
    AddressMap<std::array<Change, 8>> memory_; ///< By word.
    AddressMap<ShortIndex> releases_;
    AddressMap<ShortIndex> sends_; ///< By channel.
    std::vector<std::deque<EventIndex>> buffers_;
    std::vector<ShortIndex> spawns_;
    std::vector<ShortIndex> finishes_;
    std::vector<ShortIndex> signals_;
};

/// Keeps the accesses to the words that several threads use among the marked events, and that one of them writes.
void drop_idle_accesses(const Trace& trace, std::vector<bool>& marks) {
    struct Use {
        ThreadId thread = trace::no_thread;
        bool is_shared = false;
        bool is_written = false;
    };
    AddressMap<Use> uses;
    const auto for_each_access = [&](auto visit) {
        for (EventIndex index = 0; index < trace.size(); ++index)
            if (marks[index] && trace::may_be_private(trace.site(index).kind))
                visit(index);
    };
    for_each_access([&](EventIndex index) {
        for_each_word(trace, index, [&](std::uint64_t word) {
            Use& use = uses[word];
            const ThreadId thread = trace.event(index).thread;
            use = {thread, use.is_shared || (use.thread != trace::no_thread && use.thread != thread),
                   use.is_written || trace.site(index).kind != Kind::Read};
        });
    });
    for_each_access([&](EventIndex index) {
        bool matters = false;
        for_each_word(trace, index, [&](std::uint64_t word) {
            matters = matters || (uses[word].is_shared && uses[word].is_written);
        });
        marks[index] = matters;
    });
}

} // namespace

Links::Links(const Trace& trace, const Lanes& lanes) : sources_(trace.size()) {
    Linker linker(trace, lanes);
    for (EventIndex index = 0; index < trace.size(); ++index)
        sources_[index] = linker.link(index);
}

std::optional<EventIndex> Links::first_follower_of(const Trace& trace, EventIndex index) const {
    for (EventIndex later = index + 1; later < sources_.size(); ++later)
        if (sources_[later] == index + 1 && trace.site(later).kind != Kind::Flush)
            return later;
    return std::nullopt;
}

std::vector<bool> dependencies_of(const Trace& trace, const Links& links, const std::vector<EventIndex>& targets) {
    std::vector<bool> marks(trace.size());
    for (const EventIndex target : targets)
        marks[target] = true;
    std::vector<bool> needed_threads(trace.threads.size());
    for (EventIndex index = trace.size(); index-- > 0;) {
        const ThreadId thread = trace.event(index).thread;
        if (!marks[index] && !needed_threads[thread])
            continue;
        marks[index] = needed_threads[thread] = true;
        if (const auto source = links.source_of(index))
            marks[*source] = true;
    }
    drop_idle_accesses(trace, marks);
    for (const EventIndex target : targets)
        marks[target] = true;
    return marks;
}

} // namespace unravel::replay
