// The one way in to 'record', 'explore', 'verify' and 'fences'.
#pragma once

#include "replay/fences/fences.hpp"
#include "replay/search/recording.hpp"
#include "replay/search/request.hpp"
#include "replay/verify/verify.hpp"

#include <variant>

namespace unravel::replay {

struct SearchOutcome {
    Verdict verdict = Verdict::Unfinished; ///< Of the search as a whole.
    std::string summary;                   ///< How the failure was found, or else what was covered.
    MemoryModel memory_model = MemoryModel::Sc;
    std::uint64_t seed = 0;
    std::optional<double> max_stall; ///< In seconds, if the answer rests on that limit.
    /// The failure that exploring or verifying has found. If the request wants a run: that, a recording, or any run.
    std::optional<Trace> trace;
    /// In the order of Method. An exploration's or a verification's failure has moved to `trace`.
    std::variant<CheckedRecording, Exploration, Verification, Repair> details;
};

Result<SearchOutcome> search(const SearchRequest& request, const Control& control);

} // namespace unravel::replay
