#include "support/c11_axioms.hpp"

#include <bit>

namespace unravel::test {
namespace {

/// From each read to the other writes that come after the one that it read.
Relation reads_before(const Execution& execution) {
    Relation rb;
    for (std::size_t write = 0; write < most_events; ++write) {
        for (EventSet left = execution.rf.after[write]; left != 0; left &= left - 1) {
            const auto read = static_cast<std::size_t>(std::countr_zero(left));
            rb.after[read] = execution.mo.after[write] & ~only(read);
        }
    }
    return rb;
}

/// From a write to the reads of its release sequence. In C++20 only read-modify-writes continue one.
Relation read_in_sequence(const Execution& execution) {
    return (execution.rf * Relation::on(execution.reads & execution.writes)).closure().optional() * execution.rf;
}

} // namespace

Relation Relation::on(EventSet events) {
    Relation identity;
    for (std::size_t event = 0; event < most_events; ++event)
        identity.after[event] = events & only(event);
    return identity;
}

Relation Relation::operator|(Relation other) const {
    for (std::size_t event = 0; event < most_events; ++event)
        other.after[event] |= after[event];
    return other;
}

Relation Relation::operator*(const Relation& other) const {
    Relation both;
    for (std::size_t from = 0; from < most_events; ++from)
        for (EventSet via = after[from]; via != 0; via &= via - 1)
            both.after[from] |= other.after[std::countr_zero(via)];
    return both;
}

Relation Relation::optional() const {
    return *this | on(~EventSet{0});
}

Relation Relation::closure() const {
    Relation closed = *this;
    for (std::size_t via = 0; via < most_events; ++via)
        if (const EventSet beyond = closed.after[via]; beyond != 0)
            for (EventSet& reached : closed.after)
                reached |= (reached & only(via)) != 0 ? beyond : 0;
    return closed;
}

bool Relation::is_irreflexive() const {
    for (std::size_t event = 0; event < most_events; ++event)
        if (has(event, event))
            return false;
    return true;
}

Relation Execution::happens_before() const {
    const Relation fence = Relation::on(fences);
    const Relation sw = Relation::on(releases) * (fence * sb).optional() * read_in_sequence(*this) *
                        (sb * fence).optional() * Relation::on(acquires);
    return (sb | sw | library_sw).closure();
}

bool Execution::is_consistent() const {
    const Relation rb = reads_before(*this);
    const Relation eco = (rf | mo | rb).closure();
    if (!(sb * eco).is_irreflexive() || !(sb | rf).closure().is_irreflexive() || !(rb * mo).is_irreflexive())
        return false;
    const Relation hb = happens_before();
    if (!(hb * eco.optional()).is_irreflexive())
        return false;
    if (sc == 0)
        return true;
    // This is RC11's psc, but for three things. As in C++20, sb;hb;sb has no regard to location, and a fence is ordered
    // with whatever it happens before or is coherence-ordered after. Of hb on one location, only sw counts.
    const Relation any = Relation::on(sc);
    const Relation fence = Relation::on(sc & fences);
    const Relation scb = sb | sb * hb * sb | any * read_in_sequence(*this) | mo | rb;
    const Relation psc = (any | fence * hb) * (scb * (any | hb * fence) | eco * hb * fence) | fence * hb * any;
    return psc.closure().is_irreflexive();
}

} // namespace unravel::test
