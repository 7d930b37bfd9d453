#include "proto/temporary_folder.hpp"

#include <cstdlib>

namespace unravel {

std::string temporary_root() {
    const char* configured = std::getenv("TMPDIR");
    return configured != nullptr && *configured != '\0' ? configured : "/tmp";
}

Result<TemporaryFolder> TemporaryFolder::create() {
    std::string path = temporary_root() + "/unravel-XXXXXX";
    if (::mkdtemp(path.data()) == nullptr)
        return fail("cannot create a folder in {}: {}; set TMPDIR to a writable folder", temporary_root(),
                    system_message());
    std::error_code ignored;
    return TemporaryFolder(std::filesystem::absolute(path, ignored));
}

TemporaryFolder::~TemporaryFolder() {
    if (std::error_code ignored; !path_.empty())
        std::filesystem::remove_all(path_, ignored);
}

} // namespace unravel
