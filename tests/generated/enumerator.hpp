// Interprets a generated program in every possible order. It has no reduction, and no code in common with verify.
#pragma once

#include "generated/program.hpp"

#include <optional>
#include <set>
#include <string>

namespace unravel::test::generated {

enum class Model : std::uint8_t { Sc, Tso, C11 };
enum class Failure : std::uint8_t { Assertion, Clash, Deadlock, UseAfterFree };

struct Behaviour {
    std::set<Failure> failures;
    std::set<std::string> outcomes; ///< What the runs that end have printed.
    bool has_race = false;
};

/// Nothing if the program has more states than this.
std::optional<Behaviour> enumerate(const Program& program, Model model, std::size_t most_states);

} // namespace unravel::test::generated
