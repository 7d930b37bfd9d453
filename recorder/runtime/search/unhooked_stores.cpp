#include "recorder/runtime/search/unhooked_stores.hpp"

#include "recorder/runtime/backends/fibers.hpp"
#include "recorder/runtime/backends/guard.hpp"
#include "recorder/runtime/backends/pages.hpp"
#include "recorder/runtime/search/interner.hpp"
#include "recorder/runtime/search/sharing.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <utility>

namespace unravel::runtime {
namespace {

constexpr int most_writes = 200;

constinit Interner audited;
int writes_left = 0;
bool is_stepping = false;

/// A stack has unhooked stores everywhere.
bool is_audited(Address address) {
    return protocol::zone_of(address) == protocol::Zone::Heap || is_instrumented(address);
}

void set_audited_writable(bool writable) {
    for (Page& page : written_pages())
        if (page.is_writable != writable && is_audited(page.address))
            set_writable(page, writable);
}

void audit_write(Address address, processor::SignalContext context) {
    const Thread* self = running_fiber();
    if (writes_left == 0 || self == nullptr || !is_audited(address))
        return;
    const auto pc = context.pc();
    const Operation& open = self->operation;
    const bool has_hook = self->unsettled && open.kind == Kind::Write && address - open.address < open.size;
    if (is_instrumented(pc) && !has_hook && running_thread_count() > 1)
        note_unhooked_store(*self, address, pc + 1);
    if (--writes_left > 0) {
        is_stepping = true;
        context.set_single_stepping(true);
    }
}

bool audit_trap(processor::SignalContext context) {
    if (!std::exchange(is_stepping, false))
        return false;
    context.set_single_stepping(false);
    if (writes_left > 0)
        set_audited_writable(false);
    return true;
}

} // namespace

bool needs_audit(Address from_pc, Address to_pc) {
    if (audited.size() == 0)
        audited.clear();
    const std::array key{from_pc, to_pc};
    return audited.intern({reinterpret_cast<const char*>(key.data()), sizeof(key)}).is_new;
}

void begin_audit() {
    set_write_auditor({audit_write, audit_trap});
    writes_left = most_writes;
    set_audited_writable(false);
}

void end_audit() {
    writes_left = 0;
    set_audited_writable(true);
}

} // namespace unravel::runtime
