// What an atomic operation computes, whichever store it reads.
#pragma once

#include "recorder/runtime/thread/thread.hpp"

#include <optional>

namespace unravel::runtime {

/// What the call would store after finding this. Nothing for a load, or a compare-exchange that fails.
inline std::optional<Uint128> value_to_store(const AtomicCall& call, Uint128 found, std::uint32_t size) {
    using Change = AtomicCall::Change;
    const Uint128 mask = ~Uint128{0} >> (128 - 8 * size);
    switch (call.change) {
    case Change::None:
        return std::nullopt;
    case Change::Replace:
        return call.operand;
    case Change::Add:
        return (found + call.operand) & mask;
    case Change::Subtract:
        return (found - call.operand) & mask;
    case Change::And:
        return found & call.operand;
    case Change::Or:
        return found | call.operand;
    case Change::Xor:
        return found ^ call.operand;
    case Change::Nand:
        return ~(found & call.operand) & mask;
    default:
        return found == call.expected ? std::optional(call.operand) : std::nullopt;
    }
}

/// Makes the thread's compare-exchange the load that it is when it fails.
inline void fail_exchange(Thread& self, bool spuriously) {
    self.operation.kind = Kind::Read;
    self.operation.order = self.atomic.failure_order;
    self.operation.detail = spuriously ? 1 : 0;
}

} // namespace unravel::runtime
