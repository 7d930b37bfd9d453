// Each subcommand takes the words after its name, and returns the exit status.
#pragma once

#include "proto/result.hpp"

#include <string>
#include <vector>

namespace unravel::cli {

using Words = std::vector<std::string>;

Result<int> run_cc(const Words& words);
Result<int> run_cxx(const Words& words);
Result<int> run_record(const Words& words);
Result<int> run_explore(const Words& words);
Result<int> run_verify(const Words& words);
Result<int> run_fences(const Words& words);
Result<int> run_replay(const Words& words);
Result<int> run_reorder(const Words& words);
Result<int> run_bisect(const Words& words);
Result<int> run_show(const Words& words);
Result<int> run_events(const Words& words);
Result<int> run_diff(const Words& words);
Result<int> run_report(const Words& words);
Result<int> run_pack(const Words& words);
Result<int> run_export(const Words& words);
Result<int> run_gui(const Words& words);

} // namespace unravel::cli
