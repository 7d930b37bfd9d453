#include "recorder/runtime/thread/choices.hpp"

#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/engine.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <cstring>

namespace unravel::runtime {
namespace {

/// Sources have separate cursors, so that a thread that takes another path loses no more inputs than it must.
std::size_t find_input(const Thread& self, InputSource source) {
    const auto scripted = session.channel->view(script_of(self).inputs);
    std::size_t index = self.input_cursors[static_cast<std::size_t>(source)];
    while (index < scripted.size() && scripted[index].source != static_cast<std::uint64_t>(source))
        ++index;
    return index;
}

std::uint32_t decide(Thread& self, std::uint32_t bound, std::uint32_t odds_of_other) {
    if (const std::optional<std::uint32_t> dictated = session.engine->dictate_choice(bound))
        return *dictated;
    const auto scripted = session.channel->view(script_of(self).choices);
    if (self.choices_used < scripted.size())
        return scripted[self.choices_used++] % bound;
    const protocol::Mode mode = session.plan().mode;
    const bool is_random =
        mode == protocol::Mode::Random || (protocol::is_recording(mode) && self.operation.kind == Kind::Choose);
    return is_random && self.random.one_in(odds_of_other) ? static_cast<std::uint32_t>(self.random.below(bound)) : 0;
}

} // namespace

protocol::ScriptedThread script_of(const Thread& self) {
    const auto threads = session.channel->view(session.plan().threads);
    return self.script_index < threads.size() ? threads[self.script_index] : protocol::ScriptedThread{};
}

std::uint32_t make_choice(Thread& self, std::uint32_t bound, std::uint32_t odds_of_other) {
    if (bound <= 1)
        return 0;
    Record& record = self.log.add(RecordType::Choice);
    record.step = self.step;
    record.value = decide(self, bound, odds_of_other);
    record.detail = bound;
    UNRAVEL_CHECK(record.value < bound);
    return static_cast<std::uint32_t>(record.value);
}

bool chooses_spurious(Thread& self) {
    // A random search still gets the ordinary case most of the time.
    if (!session.plan().spurious_wakeups || make_choice(self, 2, 2) == 0)
        return false;
    note_unfair_choice(self);
    return true;
}

void note_unfair_choice(Thread& self) {
    session.engine->note_unfair_choice();
    // A loop that merely retries is not stuck.
    self.spin.reset();
}

std::optional<std::uint64_t> peek_input(const Thread& self, InputSource source) {
    // Only a sealed run keeps a recorded id away from the kernel.
    if (source == InputSource::Process && !session.is_sealed)
        return std::nullopt;
    const auto scripted = session.channel->view(script_of(self).inputs);
    const std::size_t index = find_input(self, source);
    return index < scripted.size() ? std::optional(scripted[index].value) : std::nullopt;
}

std::optional<std::uint64_t> scripted_input(Thread& self, InputSource source) {
    std::size_t& cursor = self.input_cursors[static_cast<std::size_t>(source)];
    cursor = find_input(self, source);
    const auto value = peek_input(self, source);
    cursor += value ? 1 : 0;
    return value;
}

bool follows_script_exactly() {
    return session.plan().mode == protocol::Mode::Exact && !session.has_left_script;
}

std::optional<std::uint64_t> exact_input(Thread& self, InputSource source) {
    return follows_script_exactly() ? scripted_input(self, source) : std::nullopt;
}

std::uint64_t take_input(Thread& self, InputSource source, std::uint64_t natural) {
    const std::uint64_t value = scripted_input(self, source).value_or(natural);
    log_input(self, source, value);
    return value;
}

void take_random_bytes(Thread& self, void* bytes, std::size_t size) {
    session.engine->before_chance(self);
    const bool is_real = protocol::is_recording(session.plan().mode);
    for (std::size_t done = 0; done < size; done += sizeof(std::uint64_t)) {
        const std::size_t piece = std::min(size - done, sizeof(std::uint64_t));
        std::uint64_t word = 0;
        std::memcpy(&word, static_cast<char*>(bytes) + done, piece);
        word = take_input(self, InputSource::Random, is_real ? word : self.random.next());
        std::memcpy(static_cast<char*>(bytes) + done, &word, piece);
    }
}

void log_input(Thread& self, InputSource source, std::uint64_t value) {
    // The number of processors, or a process's id, is the same in every run of a search.
    // What a library's constructor takes for itself, as an allocator does the time, is no input of the program's.
    const bool is_before_program = self.calls.depth() == 0 && has_been_single_threaded();
    if (session.verifies && source != InputSource::Machine && source != InputSource::Process && !is_before_program)
        session.channel->search.took_input = true;
    Record& record = self.log.add(RecordType::Input);
    record.value = value;
    record.detail = static_cast<std::uint64_t>(source);
    self.log.publish();
    self.spin.reset();
}

} // namespace unravel::runtime
