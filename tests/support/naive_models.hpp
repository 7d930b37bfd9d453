// The outcomes of a program for tests/programs/litmus.c, found by brute force from the definition of each model.
#pragma once

#include <set>
#include <string>
#include <vector>

namespace unravel::test {

/// One string of instructions for each thread.
using Litmus = std::vector<std::string>;

/// Every interleaving, with or without store buffers.
std::set<std::string> interleaved_outcomes(const Litmus& program, bool buffers);

/// Every choice of reads-from and modification order that the axioms of C11 allow. It knows no mutex.
std::set<std::string> axiomatic_outcomes(const Litmus& program);

} // namespace unravel::test
