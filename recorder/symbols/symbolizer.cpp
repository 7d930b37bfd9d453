#include "recorder/symbols/symbolizer.hpp"

#include "proto/reader.hpp"
#include "recorder/symbols/foreign_code.hpp"
#include "recorder/symbols/module_symbols.hpp"

namespace unravel::recorder {

Symbolizer::Symbolizer()
    : types_(std::make_unique<TypeCatalog>()), foreign_code_(std::make_unique<ForeignCodeCache>()) {}
Symbolizer::Symbolizer(Symbolizer&&) noexcept = default;
Symbolizer& Symbolizer::operator=(Symbolizer&&) noexcept = default;
Symbolizer::~Symbolizer() = default;

ModuleSymbols& Symbolizer::module(const std::string& path) {
    std::unique_ptr<ModuleSymbols>& symbols = modules_[path];
    if (!symbols)
        symbols = std::make_unique<ModuleSymbols>(path, *types_);
    return *symbols;
}

const std::optional<std::string>& Symbolizer::source(const std::string& path) {
    constexpr std::uintmax_t largest_source = std::uintmax_t{32} << 20;
    if (const auto provided = sources_.find(std::filesystem::path(path).filename());
        provided != sources_.end() && provided->second)
        return provided->second;
    const auto [entry, added] = sources_.try_emplace(path);
    // file_size fails for anything but a regular file, and then gives the largest number.
    if (std::error_code ignored; added && std::filesystem::file_size(path, ignored) <= largest_source)
        if (auto text = trace::read_file(path))
            entry->second = std::move(*text);
    return entry->second;
}

} // namespace unravel::recorder
