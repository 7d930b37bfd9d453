#include "recorder/compiler/arguments.hpp"

#include "recorder/compiler/response_files.hpp"

namespace unravel::recorder {
namespace {

using Role = Argument::Role;

/// Only those matter whose value could be taken for an input, or for one of the options that we act on.
bool driver_takes_value(std::string_view option) {
    static const Words options = split_words(
        "-o --output -x --language -I -L -l -B -D -U -T -u -e -MF -MT -MQ -MJ -include --include -include-pch -imacros "
        "-isystem -isystem-after -cxx-isystem -iquote -idirafter -iprefix -iwithprefix -iwithprefixbefore -isysroot "
        "-imultilib -ivfsoverlay --sysroot -Xassembler -Xpreprocessor -Xclang -Xanalyzer -mllvm --param -target "
        "-specs --specs --config -wrapper -aux-info -dumpbase -dumpbase-ext -dumpdir -resource-dir -rpath "
        "--serialize-diagnostics");
    return std::ranges::count(options, option) != 0;
}

bool linker_takes_value(std::string_view option) {
    return is_one_of(option, {"-z", "-l", "--version-script", "--unresolved-symbols", "--icf", "--plugin-opt"});
}

/// The linkers take their long options with one dash or two.
std::string with_usual_dashes(const std::string& word) {
    const bool is_long =
        is_one_of(word, {"-no-undefined", "-no-allow-shlib-undefined", "-unresolved-symbols*", "-version-script*",
                         "-strip-all", "-strip-debug", "-pic-executable", "-icf*", "-plugin-opt*", "-relocatable"});
    return is_long ? "-" + word : word;
}

class ArgumentParser {
public:
    Result<> add(const std::string& word) {
        if (std::exchange(is_for_linker_, false))
            return add_for_linker({word});
        if (std::exchange(is_value_, false)) {
            arguments_.back().value = word;
        } else if (is_one_of(word, {"-Xlinker", "--for-linker"})) {
            is_for_linker_ = true;
        } else if (word.starts_with("-Wl,")) {
            return add_for_linker(split_at_commas(word.substr(word.find(',') + 1)));
        } else if (word.starts_with("--for-linker=")) {
            return add_for_linker({word.substr(word.find('=') + 1)});
        } else if (word.starts_with("-z")) {
            is_for_linker_ = word == "-z";
            return add_for_linker({word});
        } else if (word != "--") {
            // After "--", clang would take our own options for inputs.
            arguments_.push_back({word.starts_with('-') && word != "-" ? Role::Option : Role::Input, word});
            is_value_ = driver_takes_value(word);
        }
        return {};
    }

    /// The option at the end, if that lacks its value and would take one of our words for it.
    const char* incomplete() const {
        return is_value_ ? arguments_.back().word.c_str() : is_for_linker_ ? "-Xlinker or -z" : nullptr;
    }

    std::vector<Argument> take() { return std::move(arguments_); }

private:
    Result<> add_for_linker(const Words& words) {
        const auto expanded = expand_response_files(words);
        if (!expanded)
            return fail(expanded);
        for (const std::string& word : *expanded) {
            if (const auto option = std::exchange(awaits_value_, std::nullopt)) {
                arguments_[*option].value = word;
            } else if (word.starts_with("-z") && word != "-z") {
                arguments_.push_back({Role::Linker, "-z", word.substr(2)});
            } else {
                arguments_.push_back({Role::Linker, with_usual_dashes(word)});
                if (linker_takes_value(arguments_.back().word))
                    awaits_value_ = arguments_.size() - 1;
            }
        }
        return {};
    }

    std::vector<Argument> arguments_;
    bool is_value_ = false;
    bool is_for_linker_ = false;
    std::optional<std::size_t> awaits_value_; ///< The linker's last option, as in -Wl,-z -Wl,defs.
};

} // namespace

Result<std::vector<Argument>> parse_arguments(const Words& words) {
    const auto expanded = expand_response_files(words);
    if (!expanded)
        return fail(expanded);
    ArgumentParser parser;
    for (const std::string& word : *expanded)
        if (const auto added = parser.add(word); !added)
            return fail(added);
    if (const char* option = parser.incomplete())
        return fail("{} needs a value", option);
    return parser.take();
}

Words spell_arguments(const std::vector<Argument>& arguments) {
    Words words;
    for (const Argument& argument : arguments) {
        const auto add = [&](const std::string& word) {
            if (argument.role != Role::Linker)
                words.push_back(word);
            else if (word.find(',') == std::string::npos)
                words.push_back("-Wl," + word);
            else
                append(words, {"-Xlinker", word});
        };
        add(argument.word);
        if (argument.value)
            add(*argument.value);
    }
    return words;
}

Words split_at_commas(std::string_view list) {
    Words parts;
    std::istringstream stream{std::string(list)};
    for (std::string part; std::getline(stream, part, ',');)
        if (!part.empty())
            parts.push_back(part);
    return parts;
}

} // namespace unravel::recorder
