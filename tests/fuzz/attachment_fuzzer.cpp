// The input is a file as it arrives: a trace, a zip or any other archive.
#include "replay/attach/attachment.hpp"
#include "replay/attach/whereabouts.hpp"

#include <cstdlib>

extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
    using namespace unravel;
    const auto opened = replay::parse_attachment({bytes, size}, "t");
    if (opened ? replay::file_name_of(opened->trace.program.path).find('/') != std::string::npos
               : opened.error().message.empty())
        std::abort();
    return 0;
}
