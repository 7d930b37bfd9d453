// The compiler that does the work.
#pragma once

#include "proto/result.hpp"
#include "recorder/compiler/words.hpp"
#include "recorder/launcher/run_plan.hpp"

#include <filesystem>

namespace unravel::recorder {

enum class Language { C, Cxx };

struct RealCompiler {
    Words command; ///< Perhaps with a launcher such as ccache in front.
    Words options; ///< Those that followed its name, as in UNRAVEL_CC="gcc -m64".
    bool is_clang = false;
};

/// An argument of the command that asks a compiler what it is. If 'unravel cc' gets it, that compiler was a disguise.
inline constexpr std::string_view compiler_probe = "-D__UNRAVEL_PROBE__";

/// The one that is `named`, or else the one in UNRAVEL_CC or UNRAVEL_CXX, or else the system's.
Result<RealCompiler> find_real_compiler(Language language, const std::string& named);

bool knows_flag(const RealCompiler& compiler, const std::string& flag);

/// Where the compiler has a library of its own.
Result<std::filesystem::path> find_compiler_file(const RealCompiler& compiler, const std::string& name);

struct CompilerAnswer {
    bool succeeded = false;
    std::string output;
    std::string messages;
};

/// Runs a compiler to its end, with nothing on its standard input.
Result<CompilerAnswer> run_compiler(const Words& command, const Control& control = {});

} // namespace unravel::recorder
