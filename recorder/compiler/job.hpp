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
    bool has_module_unit = false; ///< It must begin with its own first declaration.
    bool has_preprocessed_input = false;
    bool has_static_cxx_library = false;
    bool checks_undefined_behaviour = false;

    /// The declarations of unravel_prelude.h cannot be put in front of every input.
    bool lacks_prelude() const { return has_module_unit || has_preprocessed_input; }
    bool has_option(Spellings spellings) const;
    /// Empty if there is none.
    std::string last_option(Spellings spellings) const;
};

Result<Job> understand_job(const Words& words);

} // namespace unravel::recorder
