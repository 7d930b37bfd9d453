#include "replay/schedule/preview.hpp"

#include "proto/address_map.hpp"
#include "replay/inspect/conflict.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/value.hpp"
#include "replay/schedule/simulation.hpp"

#include <cstring>
#include <map>

namespace unravel::replay {

namespace {

/// The bytes that the events so far have shown.
class KnownMemory {
public:
    explicit KnownMemory(const Trace& trace) : trace_(trace), buffers_(trace.threads.size()) {}

    static std::string bytes_loaded(const Trace& trace, EventIndex index) {
        return trace.site(index).kind == Kind::Rmw ? bytes_before(trace, index) : value_bytes(trace, index);
    }

    /// What a load finds before any store, is what was there from the start.
    void learn_initial_values() {
        AddressMap<bool> written;
        for (EventIndex index = 0; index < trace_.size(); ++index) {
            const Site& site = trace_.site(index);
            std::uint64_t address = trace_.event(index).address;
            if (loads(site))
                for (const char byte : bytes_loaded(trace_, index))
                    if (!written.contains(address++))
                        bytes_.try_emplace(address - 1, byte);
            for (std::uint32_t offset = 0; stores(site) && offset < std::min(site.size, trace::max_value_size);
                 ++offset)
                written[trace_.event(index).address + offset] = true;
        }
    }

    /// Nothing if a byte is unknown.
    std::optional<std::string> seen_by(EventIndex load) const {
        std::string seen;
        const Event& event = trace_.event(load);
        for (std::uint64_t offset = 0; offset < std::min(trace_.site(load).size, trace::max_value_size); ++offset) {
            const auto byte = byte_at(event.thread, event.address + offset);
            if (!byte)
                return std::nullopt;
            seen += *byte;
        }
        return seen;
    }

    void apply(EventIndex index) {
        const Event& event = trace_.event(index);
        const Site& site = trace_.site(index);
        if (site.kind == Kind::Flush)
            std::erase_if(buffers_[event.thread],
                          [&](EventIndex store) { return trace_.event(store).step <= event.step; });
        if (enters_buffer(trace_, index))
            buffers_[event.thread].push_back(index);
        if (std::uint64_t address = event.address; changes_memory(site))
            for (const char byte : value_bytes(trace_, index))
                bytes_[address++] = byte;
    }

private:
    std::optional<char> byte_at(ThreadId thread, std::uint64_t address) const {
        for (auto store = buffers_[thread].rbegin(); store != buffers_[thread].rend(); ++store)
            if (const std::string bytes = value_bytes(trace_, *store);
                address - trace_.event(*store).address < bytes.size())
                return bytes[address - trace_.event(*store).address];
        const auto known = bytes_.find(address);
        return known != bytes_.end() ? std::optional(known->second) : std::nullopt;
    }

    const Trace& trace_;
    AddressMap<char> bytes_;
    std::vector<std::vector<EventIndex>> buffers_;
};

class Previewer {
public:
    Previewer(const Trace& trace, EventIndex start) : trace_(trace), memory_(trace), simulation_(trace, start) {
        result_.trace = trace;
        result_.trace.events.items.resize(start);
        memory_.learn_initial_values();
        for (EventIndex index = 0; index < trace.size(); ++index) {
            if (index < start)
                note(index);
            else if (const auto key = order_key(index))
                pending_[*key].insert(index);
        }
    }

    /// Returns why the preview ends here, if it does.
    std::optional<std::string> add(EventIndex index) {
        if (loads(trace_.site(index))) {
            const auto seen = sighting_of(trace_, index) == nullptr ? memory_.seen_by(index) : std::nullopt;
            if (seen != KnownMemory::bytes_loaded(trace_, index))
                return changed_load(index, seen);
        }
        if (!is_certain(index))
            return fmt::format("only the program can tell what becomes of \"{}\"", clause_of(trace_, index));
        simulation_.run(index);
        note(index);
        result_.trace.events.items.push_back(trace_.event(index));
        return std::nullopt;
    }

    std::size_t size() const { return result_.trace.size(); }
    bool ends_in_changed_read() const { return result_.ends_in_changed_read; }

    Preview finish(const std::string& reason, std::optional<EventIndex> moved) {
        Trace& made = result_.trace;
        made.standard_output.clear();
        made.standard_error.clear();
        made.outcome = {.message = "it was worked out without the program, and " + reason};
        made.recount();
        result_.moved = moved;
        return std::move(result_);
    }

private:
    /// Events with the same key have results that depend on their order.
    std::optional<std::uint64_t> order_key(EventIndex index) const {
        const Site& site = trace_.site(index);
        if (trace::is_on_descriptor(site.kind) || site.kind == Kind::Spawn)
            return site.kind == Kind::Spawn ? 0 : 1;
        const bool is_weak_store = model_of(trace_) == MemoryModel::C11 && stores(site) && trace::is_atomic(site.order);
        if (trace::is_synchronisation(site.kind) || site.kind == Kind::Heap || is_weak_store)
            return trace_.event(index).address;
        return std::nullopt;
    }

    bool is_certain(EventIndex index) {
        const Event& event = trace_.event(index);
        const Site& site = trace_.site(index);
        if (trace::ends_run(site.kind) || site.kind == Kind::Free || site.attempt == Attempt::Blocked ||
            simulation_.obstacle_to(index))
            return false;
        if (site.kind == Kind::Enter)
            return event.detail == trace::no_thread && std::ranges::none_of(inside_, [&](EventIndex entry) {
                       return trace_.event(entry).address == event.address &&
                              trace_.event(entry).thread != event.thread && !(site.shared && trace_.site(entry).shared);
                   });
        const auto key = order_key(index);
        if (!key)
            return true;
        std::set<EventIndex>& pending = pending_[*key];
        if (*pending.begin() != index)
            disturbed_.insert(*key);
        pending.erase(index);
        // The simulation has vouched for a lock.
        return !disturbed_.contains(*key) ||
               ((site.kind == Kind::Lock || site.kind == Kind::Unlock) && site.attempt == Attempt::Done);
    }

    void note(EventIndex index) {
        memory_.apply(index);
        const Event& event = trace_.event(index);
        if (trace_.site(index).kind == Kind::Enter)
            inside_.push_back(index);
        if (trace_.site(index).kind == Kind::Leave)
            std::erase_if(inside_, [&](EventIndex entry) {
                return trace_.event(entry).address == event.address && trace_.event(entry).thread == event.thread;
            });
    }

    std::string changed_load(EventIndex index, const std::optional<std::string>& seen) {
        Event event = trace_.event(index);
        if (!seen || trace_.site(index).kind != Kind::Read || event.wide_size != 0 ||
            seen->size() > sizeof(event.value))
            return fmt::format("\"{}\" may now see another value", clause_of(trace_, index));
        event.value = 0;
        std::memcpy(&event.value, seen->data(), seen->size());
        result_.trace.events.items.push_back(event);
        result_.ends_in_changed_read = true;
        return fmt::format("at its end {}, where it read {} before", clause_of(result_.trace, size() - 1),
                           value_text(trace_, index));
    }

    const Trace& trace_;
    KnownMemory memory_;
    Simulation simulation_;
    std::map<std::uint64_t, std::set<EventIndex>> pending_;
    std::set<std::uint64_t> disturbed_;
    std::vector<EventIndex> inside_;
    Preview result_;
};

} // namespace

Result<Preview> preview_move(const Trace& trace, const Move& move) {
    const auto order = plan_move(trace, move);
    if (!order)
        return fail(order);
    Previewer previewer(trace, order->start);
    std::optional<EventIndex> moved = move.event < order->start ? std::optional(move.event) : std::nullopt;
    for (const EventIndex index : complete(trace, *order)) {
        const auto reason = previewer.add(index);
        if (index == move.event && (!reason || previewer.ends_in_changed_read()))
            moved = previewer.size() - 1;
        if (reason)
            return previewer.finish(*reason, moved);
    }
    return previewer.finish("the trace has no more events", moved);
}

} // namespace unravel::replay
