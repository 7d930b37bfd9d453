#include "recorder/launcher/file_hash.hpp"

#include <array>
#include <fmt/format.h>
#include <nettle/sha2.h>
#include <xxhash.h>

namespace unravel::recorder {

namespace {

std::string xxh3_of(std::string_view bytes) {
    const XXH128_hash_t hash = XXH3_128bits(bytes.data(), bytes.size());
    return fmt::format("{:016x}{:016x}", hash.high64, hash.low64);
}

} // namespace

std::string sha256_of(std::string_view bytes) {
    sha256_ctx state;
    sha256_init(&state);
    sha256_update(&state, bytes.size(), reinterpret_cast<const std::uint8_t*>(bytes.data()));
    std::array<std::uint8_t, SHA256_DIGEST_SIZE> digest{};
    sha256_digest(&state, digest.size(), digest.data());
    std::string text;
    for (const std::uint8_t byte : digest)
        text += fmt::format("{:02x}", byte);
    return text;
}

trace::Library describe_file(std::string path, std::string_view bytes) {
    return {std::move(path), xxh3_of(bytes), sha256_of(bytes)};
}

trace::Library executable_of(const trace::Program& program) {
    return {program.path, program.hash, program.sha256};
}

bool has_contents(const trace::Library& file, std::string_view bytes) {
    return file.sha256.empty() ? xxh3_of(bytes) == file.hash : sha256_of(bytes) == file.sha256;
}

} // namespace unravel::recorder
