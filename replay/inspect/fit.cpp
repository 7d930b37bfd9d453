#include "replay/inspect/fit.hpp"

#include <algorithm>

namespace unravel::replay {
namespace {

constexpr std::string_view ellipsis = "...";

bool starts_character(char byte) {
    return (byte & 0xc0) != 0x80;
}

} // namespace

std::size_t bytes_in(std::string_view text, std::size_t count) {
    for (std::size_t at = 0; at < text.size(); ++at)
        if (starts_character(text[at]) && count-- == 0)
            return at;
    return text.size();
}

std::size_t width_of(std::string_view text) {
    return static_cast<std::size_t>(std::ranges::count_if(text, starts_character));
}

std::string truncated(std::string_view text, std::size_t width) {
    if (width_of(text) <= width || width <= ellipsis.size())
        return std::string(text.substr(0, bytes_in(text, width)));
    return std::string(text.substr(0, bytes_in(text, width - ellipsis.size()))).append(ellipsis);
}

std::string shortened(std::string_view text, std::size_t width) {
    const std::size_t whole = width_of(text);
    if (whole <= width || width <= 2 * ellipsis.size())
        return truncated(text, width);
    const std::size_t tail = (width - ellipsis.size() + 1) / 2;
    return truncated(text, width - tail).append(text.substr(bytes_in(text, whole - tail)));
}

std::vector<std::string> wrapped(std::string_view line, std::size_t width) {
    std::vector<std::string> lines;
    const std::size_t margin = std::min(std::min(line.find_first_not_of(' '), line.size()), width / 2);
    std::string start(line.substr(0, margin));
    line.remove_prefix(margin);
    while (!line.empty() && start.size() + width_of(line) > width) {
        const std::size_t room = width - start.size();
        const std::size_t limit = bytes_in(line, room);
        // The end of a clause is a better place than the middle of one, unless it leaves the line half empty.
        const std::size_t comma = line.substr(0, limit + 1).rfind(", ");
        const std::size_t space =
            comma != std::string_view::npos && comma > limit * 2 / 3 ? comma + 1 : line.rfind(' ', limit);
        const std::size_t end =
            space != std::string_view::npos && space != 0 ? space : std::min(line.find(' ', 1), line.size());
        lines.push_back(start + shortened(line.substr(0, end), room));
        line.remove_prefix(std::min(line.find_first_not_of(' ', end), line.size()));
        start.assign(margin + 2, ' ');
    }
    if (!line.empty() || lines.empty())
        lines.push_back(start.append(line));
    return lines;
}

} // namespace unravel::replay
