#include "recorder/launcher/code_service.hpp"

#include "recorder/runtime/processor/decoder.hpp"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace unravel::recorder {

using protocol::CodeQuery;

void CodeAnswers::add(const protocol::KnownCode& answer) {
    const std::lock_guard guard(mutex_);
    facts_[answer.key] = answer.facts;
}

std::vector<protocol::KnownCode> CodeAnswers::all() const {
    const std::lock_guard guard(mutex_);
    std::vector<protocol::KnownCode> known;
    known.reserve(facts_.size());
    for (const auto& [key, facts] : facts_)
        known.push_back({key, facts});
    return known;
}

CodeService::CodeService(CodeQuery& query, CodeAnswers& answers, PatchSource patch_source)
    : query_(query), answers_(answers), patch_source_(std::move(patch_source)), thread_([this] { serve(); }) {}

CodeService::~CodeService() {
    is_closing_ = true;
    query_.state = CodeQuery::Closed;
    ::syscall(SYS_futex, &query_.state, FUTEX_WAKE, 1);
    thread_.join();
}

void CodeService::serve() {
    for (;;) {
        std::uint32_t state = query_.state;
        if (is_closing_)
            return;
        if (state != CodeQuery::Asked) {
            ::syscall(SYS_futex, &query_.state, FUTEX_WAIT, state, nullptr);
            continue;
        }
        if (const std::uint32_t module = query_.first_module; module != CodeQuery::no_module) {
            patch_source_(module);
            query_.state.compare_exchange_strong(state, CodeQuery::Idle);
            continue;
        }
        // The program can write here too, so the size is not trusted.
        const auto code = query_.code;
        const protocol::KnownCode answer{query_.answer.key, runtime::processor::describe_code(std::span(code).first(
                                                                std::min<std::size_t>(query_.size, code.size())))};
        query_.answer = answer;
        query_.state.compare_exchange_strong(state, CodeQuery::Idle);
        answers_.add(answer);
    }
}

} // namespace unravel::recorder
