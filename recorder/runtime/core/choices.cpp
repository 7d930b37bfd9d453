#include "recorder/runtime/core/choices.hpp"

#include "recorder/runtime/core/session.hpp"

namespace unravel::runtime {
namespace {

protocol::ScriptedThread script_of(const Thread& self) {
    const auto threads = session.channel->view(session.plan().threads);
    return self.script_index < threads.size() ? threads[self.script_index] : protocol::ScriptedThread{};
}

std::uint32_t decide(Thread& self, std::uint32_t bound, std::uint32_t natural) {
    if (protocol::is_parallel(session.plan().mode))
        return natural;
    if (session.plan().mode == protocol::Mode::Random)
        return static_cast<std::uint32_t>(self.random.below(bound));
    const auto scripted = session.channel->view(script_of(self).choices);
    return self.choices_used < scripted.size() ? scripted[self.choices_used++] % bound : 0;
}

} // namespace

std::uint32_t make_choice(Thread& self, std::uint32_t bound, std::uint32_t natural) {
    if (bound <= 1)
        return 0;
    Record& record = self.log.add(RecordType::Choice);
    record.step = self.step;
    record.value = decide(self, bound, natural);
    record.detail = bound;
    return static_cast<std::uint32_t>(record.value);
}

std::optional<std::uint64_t> scripted_input(Thread& self, InputSource source) {
    const auto scripted = session.channel->view(script_of(self).inputs);
    if (self.inputs_used >= scripted.size() || scripted[self.inputs_used].source != static_cast<std::uint64_t>(source))
        return std::nullopt;
    return scripted[self.inputs_used++].value;
}

void log_input(Thread& self, InputSource source, std::uint64_t value) {
    Record& record = self.log.add(RecordType::Input);
    record.value = value;
    record.detail = static_cast<std::uint64_t>(source);
    self.log.publish();
    self.spin.reset();
}

} // namespace unravel::runtime
