// Decodes machine code for the runtime, which has no decoder of its own. See protocol/code_query.hpp.
#pragma once

#include "recorder/protocol/code_query.hpp"

#include <functional>
#include <map>
#include <mutex>
#include <thread>
#include <vector>

namespace unravel::recorder {

/// The answers that runs of one program have been given. Any thread may use it.
class CodeAnswers {
public:
    void add(const protocol::KnownCode& answer);
    /// Sorted by key.
    std::vector<protocol::KnownCode> all() const;

private:
    mutable std::mutex mutex_;
    std::map<std::uint64_t, protocol::CodeFacts> facts_;
};

/// Answers one run's queries for as long as it lives. It has a thread of its own, since one of the program's waits for
/// each answer, and the launcher may be busy with the log.
class CodeService {
public:
    /// Fills in the channel's patch, for the first module from this one on that needs any.
    using PatchSource = std::function<void(std::uint32_t first_module)>;

    CodeService(protocol::CodeQuery& query, CodeAnswers& answers, PatchSource patch_source);
    CodeService(const CodeService&) = delete;
    CodeService& operator=(const CodeService&) = delete;
    ~CodeService();

private:
    void serve();

    protocol::CodeQuery& query_;
    CodeAnswers& answers_;
    PatchSource patch_source_;
    std::atomic<bool> is_closing_{false};
    std::thread thread_;
};

} // namespace unravel::recorder
