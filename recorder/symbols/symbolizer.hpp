#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>

namespace unravel::recorder {

class ForeignCodeCache;
struct ModuleSymbols;
class TypeCatalog;

/// Debug information and source files, each read once however many runs need it.
class Symbolizer {
public:
    Symbolizer();
    Symbolizer(Symbolizer&&) noexcept;
    Symbolizer& operator=(Symbolizer&&) noexcept;
    ~Symbolizer();

    ModuleSymbols& module(const std::string& path);
    TypeCatalog& types() { return *types_; }
    /// Unlike the rest, this is for any thread.
    ForeignCodeCache& foreign_code() { return *foreign_code_; }
    const std::optional<std::string>& source(const std::string& path);

    /// In place of the file on disk. A bare name stands for a file of that name in any folder.
    void provide_source(const std::string& path, const std::string& text) { sources_[path] = text; }

private:
    std::unique_ptr<TypeCatalog> types_;
    std::unique_ptr<ForeignCodeCache> foreign_code_;
    std::map<std::string, std::unique_ptr<ModuleSymbols>> modules_;
    std::map<std::string, std::optional<std::string>> sources_;
};

} // namespace unravel::recorder
