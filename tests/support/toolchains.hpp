// The compilers that the tests of builds try, and what they expect of a build.
#pragma once

#include "support/workspace.hpp"

#include <set>

namespace unravel::test {

/// The oldest and the newest gcc and clang that are installed, or those that UNRAVEL_TEST_COMPILERS names.
std::vector<std::string> compilers_to_try();
/// The newest of each family among them.
std::vector<std::string> newest_compilers();
bool is_clang(const std::string& compiler);

/// The variables of a result's certain races, without members and indices.
std::set<std::string> racing_variables(const Json& result);

/// The test fails unless this build of toolchains/every_hook.c has all its hooks.
void check_every_hook(const Workspace& here, const std::string& program = "./every_hook");

} // namespace unravel::test
