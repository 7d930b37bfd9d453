// What the user's arguments ask the compiler to do.
//
// An argument is passed on, or left out because the program needs nothing of it under unravel, or refused by name.
// One that would take hooks away is never passed on unless a later flag of ours overrides it. docs/toolchains.md has
// the lists.
#pragma once

#include "recorder/compiler/arguments.hpp"

namespace unravel::recorder {

struct Job {
    enum class Product { Nothing, Unlinked, SharedLibrary, Executable };

    Product product = Product::Nothing;
    std::vector<Argument> arguments;
    bool keeps_calls = false;
    /// A source must begin with its own first declaration, as a C++ module does, or is past preprocessing.
    bool admits_no_prelude = false;
    bool has_static_cxx_library = false;
    bool checks_undefined_behaviour = false;

    bool has_option(Spellings spellings) const;
    /// Empty if there is none.
    std::string last_option(Spellings spellings) const;
};

Result<Job> understand_job(const Words& words);

} // namespace unravel::recorder
