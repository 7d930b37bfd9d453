#include "recorder/assembler/statements.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <utility>

namespace unravel::assembler {
namespace {

constexpr std::string_view blanks = " \t\r";

char lowered(char letter) {
    return static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
}

bool is_in_symbol(char letter) {
    return std::isalnum(static_cast<unsigned char>(letter)) != 0 || letter == '_' || letter == '.' || letter == '$';
}

class Scanner {
public:
    explicit Scanner(std::string_view source) : source_(source) {}

    std::vector<Statement> scan() && {
        for (bool is_inline = false; place_ < source_.size(); ++place_) {
            const std::size_t end = end_of("\n");
            const std::size_t start = std::min(source_.find_first_not_of(blanks, place_), end);
            const std::string_view line = source_.substr(start, end - start);
            // clang has its own words for assembly outside any function.
            const bool begins = line == "#APP" || line.ends_with("# Start of file scope inline assembly");
            const bool ends = line == "#NO_APP" || line.ends_with("# End of file scope inline assembly");
            is_inline = begins || (is_inline && !ends);
            // gcc joins neighbours in one #APP, and ends each with this line.
            block_ += begins || line == R"(# 0 "" 2)" ? 1 : 0;
            if (is_inline || line.starts_with(".intel_syntax") || line.starts_with(".att_syntax"))
                scan_line();
            else
                place_ = end;
        }
        return std::move(statements_);
    }

private:
    char next() const { return place_ < source_.size() ? source_[place_] : '\n'; }
    std::size_t end_of(std::string_view text) const { return std::min(source_.find(text, place_), source_.size()); }

    void skip_blanks_and_comments() {
        for (;;) {
            if (next() == '#')
                place_ = end_of("\n");
            else if (source_.substr(place_).starts_with("/*"))
                place_ = std::min(end_of("*/") + 2, source_.size());
            else if (blanks.find(next()) != std::string_view::npos)
                ++place_;
            else
                return;
        }
    }

    /// Stops at the newline.
    void scan_line() {
        for (skip_blanks_and_comments(); next() != '\n'; skip_blanks_and_comments()) {
            if (next() == ';')
                ++place_;
            else
                scan_label_or_statement();
        }
    }

    std::string scan_symbol() {
        std::string symbol;
        for (; is_in_symbol(next()); ++place_)
            symbol += lowered(next());
        return symbol;
    }

    void scan_label_or_statement() {
        Statement statement{.offset = place_, .block = block_, .is_intel = is_intel_};
        statement.mnemonic = scan_symbol();
        skip_blanks_and_comments();
        statement.has_label = std::exchange(follows_label_, next() == ':');
        if (follows_label_) {
            ++place_;
            return;
        }
        if (statement.mnemonic == ".macro") {
            statement.operands = {scan_symbol()};
            scan_operands();
        } else if (!is_prefix(statement.mnemonic)) {
            statement.operands = scan_operands();
        }
        is_intel_ = statement.mnemonic == ".intel_syntax" || (is_intel_ && statement.mnemonic != ".att_syntax");
        statements_.push_back(std::move(statement));
    }

    std::vector<std::string> scan_operands() {
        std::vector<std::string> operands(next() != '\n' && next() != ';' ? 1 : 0);
        for (int depth = 0; next() != '\n' && next() != ';'; skip_blanks_and_comments()) {
            const char letter = source_[place_++];
            depth += letter == '(' ? 1 : letter == ')' ? -1 : 0;
            if (letter == ',' && depth == 0)
                operands.emplace_back();
            else
                operands.back() += lowered(letter);
            if (letter == '"')
                skip_rest_of_string();
        }
        return operands;
    }

    void skip_rest_of_string() {
        for (bool is_escaped = false; next() != '\n';) {
            const char letter = source_[place_++];
            if (letter == '"' && !is_escaped)
                return;
            is_escaped = letter == '\\' && !is_escaped;
        }
    }

    std::string_view source_;
    std::size_t place_ = 0;
    std::size_t block_ = 0;
    bool follows_label_ = false;
    bool is_intel_ = false;
    std::vector<Statement> statements_;
};

} // namespace

bool is_prefix(std::string_view mnemonic) {
    constexpr std::array prefixes{"lock",   "xacquire", "xrelease", "rep", "repe", "repz", "repne", "repnz", "data16",
                                  "addr32", "notrack",  "cs",       "ds",  "es",   "fs",   "gs",    "ss"};
    return mnemonic.starts_with("rex") || std::ranges::count(prefixes, mnemonic) != 0;
}

std::vector<Statement> inline_statements(std::string_view source) {
    return Scanner(source).scan();
}

} // namespace unravel::assembler
