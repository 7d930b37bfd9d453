// The launcher does the decoding, so that a program needs no library for it. A round trip costs some microseconds, so
// each answer is kept: here for the rest of the run, and in the launcher for the runs that follow.
#include "recorder/runtime/system/instructions.hpp"

#include "recorder/runtime/base/check.hpp"
#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/processor/processor.hpp"
#include "recorder/runtime/system/session.hpp"

#include <algorithm>
#include <cstring>
#include <linux/futex.h>
#include <mutex>
#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

using protocol::CodeFacts;
using protocol::CodeQuery;
using protocol::KnownCode;

constinit SpinLock lock;

/// The key is written last and only once, so threads can read with no lock.
struct Answer {
    std::atomic<std::uint64_t> key;
    CodeFacts facts;
};
std::array<Answer, 4096> answers;
constexpr std::size_t most_probes = 8;

/// It waits by yielding. The monitor would take a thread that sleeps for one that is blocked in code without hooks.
void ask_launcher(CodeQuery& query) {
    UNRAVEL_CHECK(query.state == CodeQuery::Idle);
    query.state = CodeQuery::Asked;
    unravel_trusted_syscall(SYS_futex, as_argument(&query.state), FUTEX_WAKE, 1);
    while (query.state == CodeQuery::Asked)
        unravel_trusted_syscall(SYS_sched_yield);
}

CodeFacts ask_for_facts(Address start, std::size_t size, std::uint64_t key) {
    const auto known = session.channel->view(session.channel->extension().known_code);
    if (const auto found = std::ranges::lower_bound(known, key, {}, &KnownCode::key);
        found != known.end() && found->key == key)
        return found->facts;
    CodeQuery& query = session.channel->extension().code_query;
    UNRAVEL_CHECK(size <= query.code.size());
    std::memcpy(query.code.data(), pointer_to(start), size);
    query.first_module = CodeQuery::no_module;
    query.size = static_cast<std::uint32_t>(size);
    query.answer.key = key;
    ask_launcher(query);
    return query.answer.facts;
}

CodeFacts facts_of(Address start, std::size_t size) {
    const std::uint64_t key = hash_bytes(pointer_to(start), size) | 1;
    const auto place = [=](std::size_t probe) -> Answer& { return answers[(key / 2 + probe) % answers.size()]; };
    for (std::size_t probe = 0; probe < most_probes; ++probe)
        if (place(probe).key.load(std::memory_order_acquire) == key)
            return place(probe).facts;
    const std::lock_guard guard(lock);
    const CodeFacts facts = ask_for_facts(start, size, key);
    for (std::size_t probe = 0; probe < most_probes; ++probe) {
        if (place(probe).key == 0) {
            place(probe).facts = facts;
            place(probe).key.store(key, std::memory_order_release);
            break;
        }
    }
    return facts;
}

} // namespace

CodeFacts facts_of_instruction(Address address) {
    // The next page need not be mapped, unless the instruction reaches into it.
    const std::size_t in_page = page_size - address % page_size;
    if (in_page < processor::longest_instruction)
        if (const CodeFacts facts = facts_of(address, in_page); facts.is_valid)
            return facts;
    return facts_of(address, processor::longest_instruction);
}

const protocol::ModulePatch& ask_for_patch(std::uint32_t first_module) {
    const std::lock_guard guard(lock);
    protocol::Extension& extension = session.channel->extension();
    extension.code_query.first_module = first_module;
    ask_launcher(extension.code_query);
    return extension.patch;
}

bool stores_nothing_between(Address start, Address end, bool frame_stores_count) {
    const CodeFacts facts = facts_of(start, end - start);
    return facts.ends_at_first_branch && !facts.stores_elsewhere && !(frame_stores_count && facts.stores_to_frame);
}

bool takes_outside_input(Address instruction) {
    const CodeFacts facts = facts_of_instruction(instruction);
    return !facts.is_valid || facts.takes_outside_input;
}

bool uses_only_registers(Address instruction) {
    return facts_of_instruction(instruction).uses_only_registers;
}

} // namespace unravel::runtime
