#include "recorder/compiler/response_files.hpp"

#include "proto/reader.hpp"

#include <cctype>
#include <sys/mman.h>
#include <unistd.h>

namespace unravel::recorder {
namespace {

bool is_blank(char letter) {
    return std::isspace(static_cast<unsigned char>(letter)) != 0;
}

/// Quotes of either kind hold a word together. Unlike in a shell, a backslash escapes inside both.
Words words_of_response_file(std::string_view text) {
    Words words;
    bool is_in_word = false;
    char quote = '\0';
    for (std::size_t at = 0; at < text.size(); ++at) {
        const char letter = text[at];
        if (quote == '\0' && is_blank(letter)) {
            is_in_word = false;
            continue;
        }
        if (!std::exchange(is_in_word, true))
            words.emplace_back();
        if (letter == '\\' && at + 1 < text.size())
            words.back() += text[++at];
        else if (quote == '\0' && (letter == '"' || letter == '\''))
            quote = letter;
        else if (letter == quote)
            quote = '\0';
        else
            words.back() += letter;
    }
    return words;
}

std::string response_file_of(const Words& words) {
    std::string text;
    for (const std::string& word : words) {
        text += '"';
        for (const char letter : word) {
            if (letter == '"' || letter == '\\')
                text += '\\';
            text += letter;
        }
        text += "\"\n";
    }
    return text;
}

Result<> expand_into(Words& expanded, const Words& arguments, Words& open_files) {
    for (const std::string& argument : arguments) {
        const auto text = argument.starts_with('@') ? trace::read_file(argument.substr(1)) : fail("it names no file");
        if (!text) {
            expanded.push_back(argument);
            continue;
        }
        if (std::ranges::count(open_files, argument) != 0)
            return fail("the response file {} includes itself", argument);
        open_files.push_back(argument);
        if (const auto nested = expand_into(expanded, words_of_response_file(*text), open_files); !nested)
            return fail(nested);
        open_files.pop_back();
    }
    return {};
}

} // namespace

Result<Words> expand_response_files(const Words& arguments) {
    Words expanded;
    Words open_files;
    return expand_into(expanded, arguments, open_files).map([&] { return std::move(expanded); });
}

Result<Words> fit_on_command_line(const Words& arguments) {
    // Linux always has room for twice this, which leaves enough for the environment.
    constexpr std::size_t longest_line = std::size_t{64} << 10;
    const std::string text = response_file_of(arguments);
    if (text.size() <= longest_line)
        return arguments;
    // The compiler takes the place of this process, so nobody would be left to remove a file with a name.
    const int file = ::memfd_create("arguments", 0);
    if (file < 0 || ::write(file, text.data(), text.size()) != static_cast<ssize_t>(text.size()))
        return fail("cannot write a response file: {}", system_message());
    return Words{fmt::format("@/proc/self/fd/{}", file)};
}

} // namespace unravel::recorder
