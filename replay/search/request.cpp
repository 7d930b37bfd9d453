#include "replay/search/request.hpp"

#include "recorder/launcher/executable.hpp"
#include "recorder/symbols/lock_functions.hpp"
#include "replay/races/judge.hpp"
#include "replay/races/suppressions.hpp"
#include "replay/search/max_stall.hpp"

namespace unravel::replay {

namespace {

std::vector<std::string> names_of(const std::vector<trace::LockFunction>& functions, bool unlocks) {
    std::vector<std::string> names;
    for (const trace::LockFunction& function : functions)
        if (function.unlocks == unlocks && std::ranges::count(names, function.name) == 0)
            names.push_back(function.name);
    return names;
}

/// Those of an old trace are looked up again by name, since the program may have been rebuilt.
Result<std::vector<trace::LockFunction>> lock_functions_for(const SearchRequest& request,
                                                            const trace::Program& program) {
    if (request.lock_functions.empty() != request.unlock_functions.empty())
        return fail("--lock-function and --unlock-function go together; give both");
    if (!request.lock_functions.empty())
        return recorder::find_lock_functions(program, request.lock_functions, request.unlock_functions);
    if (!request.from || request.from->program.rules.lock_functions.empty())
        return program.rules.lock_functions;
    const std::vector<trace::LockFunction>& old = request.from->program.rules.lock_functions;
    return recorder::find_lock_functions(program, names_of(old, false), names_of(old, true));
}

Result<std::int64_t> max_stall_for(const SearchRequest& request, const trace::Program& program) {
    if (!request.max_stall) {
        const trace::Rules& old = request.from ? request.from->program.rules : program.rules;
        return request.from || request.recorded_program ? old.max_stall_ns : max_stall_ns(default_max_stall);
    }
    if (!(*request.max_stall >= 0))
        return fail("--max-stall takes a number of seconds, or inf");
    const std::int64_t limit = max_stall_ns(*request.max_stall);
    return recorder::protocol_version_of(program).and_then([&](std::uint32_t version) -> Result<std::int64_t> {
        if (limit != 0 && version == protocol::oldest_version)
            return fail("{} was built by an unravel that has no --max-stall; build it again", program.path);
        return limit;
    });
}

} // namespace

const char* name_of(Method method) {
    return std::array{"record", "explore", "verify", "fences"}[static_cast<std::size_t>(method)];
}

Result<Launcher> launcher_for(const SearchRequest& request) {
    auto launcher = request.recorded_program ? *request.recorded_program
                                             : recorder::identify_program(request.command).map(make_launcher);
    auto lock_functions = launcher ? lock_functions_for(request, launcher->program()) : fail(launcher);
    const auto max_stall = lock_functions ? max_stall_for(request, launcher->program()) : fail(lock_functions);
    const auto suppressions = max_stall ? read_suppressions(request.suppression_files) : fail(max_stall);
    if (!suppressions)
        return fail(suppressions);
    if (request.shares_standard_input)
        launcher->share_standard_input();
    // A fix is checked by the rules under which the old run failed.
    const trace::Rules& old = request.from ? request.from->program.rules : launcher->rules();
    if (request.fail_on_race && request.allow_races)
        return fail("--fail-on-race and --allow-races contradict each other; give one");
    const MemoryModel model = request.memory_model.value_or(old.memory_model);
    const bool is_proof = request.method == Method::Verify || request.method == Method::Fences;
    const bool fails_on_race = request.fail_on_race || old.fail_on_race || (is_proof && model == MemoryModel::C11);
    trace::Rules rules{.spurious_wakeups = request.spurious_wakeups || old.spurious_wakeups,
                       .fail_on_race = fails_on_race && !request.allow_races,
                       .lock_functions = std::move(*lock_functions),
                       .memory_model = model,
                       .checks_frames = request.method != Method::Record && (!request.from || old.checks_frames),
                       .max_stall_ns = *max_stall,
                       .suppressions = old.suppressions};
    add_suppressions(*suppressions, rules);
    return under_rules(*launcher, std::move(rules));
}

} // namespace unravel::replay
