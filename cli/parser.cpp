#include "parser.hpp"

#include "console.hpp"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <charconv>
#include <fmt/ranges.h>

namespace unravel::cli {
namespace {

/// CLI11 would take "-1" for a huge number, and "010" for 8.
template <class Number>
std::optional<Number> parse_exactly(const std::string& text) {
    Number number{};
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    return error == std::errc() && end == text.data() + text.size() ? std::optional(number) : std::nullopt;
}

} // namespace

Parser::Parser(const std::string& command, const std::string& summary, const std::string& example)
    : app_(std::make_unique<CLI::App>(summary, "unravel " + command)) {
    app_->footer("Example:\n  " + example);
}

Parser::~Parser() = default;

void Parser::flag(const std::string& name, bool& value, const std::string& help) {
    app_->add_flag(name, value, help);
}

void Parser::path(const std::string& name, std::optional<std::string>& value, const std::string& help) {
    text(name, value, "FILE", help);
}

void Parser::text(const std::string& name, std::optional<std::string>& value, const std::string& form,
                  const std::string& help) {
    app_->add_option_function<std::string>(
            name, [&](const std::string& given) { value = given; }, help)
        ->type_name(form);
}

void Parser::one_of(const std::string& name, const std::function<void(std::size_t)>& take, const Words& words,
                    const std::string& help) {
    const auto look_up = [=](const std::string& given) {
        const auto found = std::ranges::find(words, given);
        if (found == words.end())
            throw CLI::ValidationError(
                fmt::format("{} takes one of {}, not '{}'", name, fmt::join(words, ", "), given));
        take(static_cast<std::size_t>(found - words.begin()));
    };
    app_->add_option_function<std::string>(name, look_up, help)->type_name(fmt::format("{}", fmt::join(words, "|")));
}

void Parser::number(const std::string& name, std::optional<std::uint64_t>& value, const std::string& help,
                    std::uint64_t least, std::uint64_t most) {
    const auto take = [&value, name, least, most](const std::string& text) {
        value = parse_exactly<std::uint64_t>(text);
        if (!value || *value < least || *value > most)
            throw CLI::ValidationError(fmt::format("{} takes a whole number from {}{}, not '{}'", name, least,
                                                   most == UINT64_MAX ? " up" : fmt::format(" to {}", most), text));
    };
    app_->add_option_function<std::string>(name, take, help)->type_name("N");
}

void Parser::names(const std::string& name, Words& values, const std::string& help, const std::string& form) {
    app_->add_option(name, values, help)->allow_extra_args(false)->type_name(form);
}

void Parser::size(const std::string& name, std::uint64_t& value, const std::string& help) {
    app_->add_option(name, value, help)->transform(CLI::AsSizeValue(false).description(""))->type_name("SIZE");
}

void Parser::seconds(const std::string& name, std::optional<double>& value, const std::string& help, bool may_be_zero) {
    const auto take = [&value, name, may_be_zero](const std::string& text) {
        value = parse_exactly<double>(text);
        if (!value || !(*value > 0 || (*value == 0 && may_be_zero)))
            throw CLI::ValidationError(
                fmt::format("{} takes a {}number of seconds, not '{}'", name, may_be_zero ? "" : "positive ", text));
    };
    app_->add_option_function<std::string>(name, take, help)->type_name("SECONDS");
}

void Parser::required_path(const std::string& name, std::string& value, const std::string& help) {
    app_->add_option(name, value, help)->required()->type_name("");
}

void Parser::program(Words& command) {
    program_ = &command;
    app_->prefix_command();
    app_->description(app_->get_description() + "\nThe program and its arguments come last, after '--'.");
}

Result<bool> Parser::parse(const Words& words) {
    const auto own_end = program_ != nullptr ? std::ranges::find(words, "--") : words.end();
    try {
        app_->parse(Words(std::make_reverse_iterator(own_end), words.rend()));
    } catch (const CLI::CallForHelp&) {
        print_line(app_->help());
        return false;
    } catch (const CLI::ParseError& error) {
        return fail("{}; see '{} --help'", error.what(), app_->get_name());
    }
    if (program_ == nullptr)
        return true;
    *program_ = app_->remaining();
    if (!program_->empty() && (program_->front().starts_with('-') || own_end != words.end()))
        return fail("'{}' is not an option; see '{} --help'", program_->front(), app_->get_name());
    if (own_end != words.end())
        program_->assign(own_end + 1, words.end());
    return true;
}

} // namespace unravel::cli
