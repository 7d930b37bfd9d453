#pragma once

#include "commands.hpp"

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>

namespace CLI {
class App;
}

namespace unravel::cli {

/// The options of one subcommand. It keeps CLI11, which is slow to compile, to one file.
class Parser {
public:
    Parser(const std::string& command, const std::string& summary, const std::string& example);
    ~Parser();

    void flag(const std::string& name, bool& value, const std::string& help);
    void path(const std::string& name, std::optional<std::string>& value, const std::string& help);
    void number(const std::string& name, std::optional<std::uint64_t>& value, const std::string& help,
                std::uint64_t least = 0, std::uint64_t most = UINT64_MAX);
    void text(const std::string& name, std::optional<std::string>& value, const std::string& form,
              const std::string& help);
    /// The enumerator's number is its word's place in the list.
    template <class Enum>
    void choice(const std::string& name, std::optional<Enum>& value, const Words& words, const std::string& help) {
        one_of(
            name, [&value](std::size_t index) { value = static_cast<Enum>(index); }, words, help);
    }
    /// May be given several times.
    void names(const std::string& name, Words& values, const std::string& help, const std::string& form = "NAME");
    /// Takes a suffix: 64K, 10M, 2G.
    void size(const std::string& name, std::uint64_t& value, const std::string& help);
    /// Takes "inf" too.
    void seconds(const std::string& name, std::optional<double>& value, const std::string& help,
                 bool may_be_zero = false);
    void required_path(const std::string& name, std::string& value, const std::string& help);
    /// Takes the rest of the words: all after '--', or from the first that is no option.
    void program(Words& command);

    /// Returns false if it has printed the help, and there is nothing more to do.
    Result<bool> parse(const Words& words);

private:
    void one_of(const std::string& name, const std::function<void(std::size_t)>& take, const Words& words,
                const std::string& help);

    std::unique_ptr<CLI::App> app_;
    Words* program_ = nullptr;
};

} // namespace unravel::cli
