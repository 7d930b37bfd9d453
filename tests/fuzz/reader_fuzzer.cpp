// The input is a trace's protobuf. It gets a sound frame here, since no mutation would get past a checksum.
#include "fuzz/exercise.hpp"
#include "proto/frames.hpp"
#include "proto/reader.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
    using namespace unravel;
    if (const auto trace = trace::parse(trace::compress_frame({bytes, size}).value(), "t"))
        test::exercise(*trace);
    return 0;
}
