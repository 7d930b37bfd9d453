#include "replay/explain/findings.hpp"

#include "replay/inspect/text.hpp"

#include <fmt/format.h>

namespace unravel::replay {

const char* name_of(trace::Finding finding) {
    return finding == trace::Finding::Holds ? "holds" : finding == trace::Finding::Broken ? "broken" : "unknown";
}

std::vector<Requirement> requirements_of(const trace::Findings& findings) {
    using trace::Finding;
    const auto row = [](const char* key, const char* name, Finding finding, const std::string& if_holds,
                        const char* if_broken, const char* call) {
        const std::string more = finding == Finding::Holds           ? if_holds
                                 : finding == Finding::Broken        ? if_broken
                                 : finding == Finding::NotApplicable ? fmt::format("the program never calls {}", call)
                                                                     : "";
        return Requirement{key, name, finding, name_of(finding) + (more.empty() ? "" : ": " + more)};
    };
    return {row("mutual_exclusion", "mutual exclusion", findings.mutual_exclusion, "", "", "unravel_enter"),
            row("no_deadlock", "no deadlock", findings.deadlock, "", "", ""),
            row("no_livelock", "no livelock", findings.livelock, "", "", "unravel_request"),
            row("no_starvation", "no starvation", findings.starvation, "", "", "unravel_request"),
            row("bounded_bypass", "bypass bound", findings.bypass,
                fmt::format("a waiting thread is overtaken at most {}", counted(findings.max_bypass, "time")),
                "a waiting thread can be overtaken any number of times", "unravel_request")};
}

} // namespace unravel::replay
