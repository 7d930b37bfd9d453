#include "replay/search/snapshot_obstacle.hpp"

#include "replay/inspect/describe.hpp"

#include <map>
#include <sys/syscall.h>

namespace unravel::replay {

std::string system_call_name(int number) {
    static const std::map<int, std::string> names{
#include <system_call_names.inc>
    };
    const auto found = names.find(number);
    return found != names.end() ? found->second : fmt::format("number {}", number);
}

std::string first_use_of_descriptor(const Trace& trace) {
    bool has_threads = false;
    for (EventIndex index = 0; index < trace.size(); ++index) {
        has_threads = has_threads || trace.site(index).kind == Kind::Spawn;
        if (has_threads && trace::is_on_descriptor(trace.site(index).kind))
            return clause_of(trace, index);
    }
    return "";
}

std::string obstacle_to_snapshots(protocol::Halt halt, int system_call, const std::string& use_of_descriptor) {
    using protocol::Halt;
    switch (halt) {
    case Halt::SystemCall:
        return !use_of_descriptor.empty()
                   ? use_of_descriptor + ", which a snapshot cannot undo"
                   : fmt::format("the program makes the system call {}, which a snapshot cannot undo",
                                 system_call_name(system_call));
    case Halt::Fibers:
        return fmt::format("the program creates more than {} threads", protocol::max_fibers - 1);
    case Halt::Stall:
        return "a thread waits or computes for long in code that unravel cannot see into";
    case Halt::OpenWorld:
        return "signal handlers, timers or other processes can act on the program";
    case Halt::Suspect:
        return "most runs may have a race, which only a trace can settle";
    default:
        return "runs on a snapshot did not come to an end there";
    }
}

} // namespace unravel::replay
