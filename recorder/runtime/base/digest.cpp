#include "recorder/runtime/base/digest.hpp"

#define XXH_INLINE_ALL
#include <xxhash.h>

namespace unravel::runtime {

std::uint64_t hash_bytes(const void* bytes, std::size_t size, std::uint64_t seed) {
    return XXH3_64bits_withSeed(bytes, size, seed);
}

} // namespace unravel::runtime
