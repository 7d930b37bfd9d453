// Random numbers. A replay is given the recorded ones.
#include "recorder/runtime/hooks/cxx_library.hpp"
#include "recorder/runtime/thread/choices.hpp"

#include <bit>
#include <cstdlib>
#include <sys/auxv.h>
#include <sys/random.h>
#include <unistd.h>

extern "C" unsigned long __getauxval(unsigned long type) noexcept;

namespace unravel::runtime {
namespace {

std::array<std::uint64_t, 2> first_random_bytes;

/// The C library's generators count as input because threads share their state, where we cannot see.
template <class T>
T draw(T (*generator)()) {
    using Bits = std::conditional_t<sizeof(T) == sizeof(std::uint64_t), std::uint64_t, std::uint32_t>;
    settle_now();
    return std::bit_cast<T>(static_cast<Bits>(recorded(InputSource::Random, std::bit_cast<Bits>(generator()))));
}

void record_bytes(void* bytes, long size) {
    in_runtime([=](Thread& self) { take_random_bytes(self, bytes, static_cast<std::size_t>(std::max(size, 0L))); });
}

unsigned ask_random_device(unsigned (*real)(void*), Address /*pc*/, void* device) {
    return is_managed() ? ::arc4random() : real(device);
}

} // namespace

/// Qt seeds its hash tables with the kernel's bytes. Ours come from the time at which the run began, which a trace
/// holds.
UNRAVEL_HOOK unsigned long getauxval(unsigned long type) noexcept {
    if (type != AT_RANDOM || session.channel == nullptr)
        return __getauxval(type);
    Random random(static_cast<std::uint64_t>(session.plan().realtime_start_ns));
    first_random_bytes = {random.next(), random.next()};
    return address_of(first_random_bytes.data());
}

UNRAVEL_HOOK int rand() noexcept {
    return draw<int>(UNRAVEL_REAL(rand));
}

UNRAVEL_HOOK long random() noexcept {
    return draw<long>(UNRAVEL_REAL(random));
}

UNRAVEL_HOOK long lrand48() noexcept {
    return draw<long>(UNRAVEL_REAL(lrand48));
}

UNRAVEL_HOOK long mrand48() noexcept {
    return draw<long>(UNRAVEL_REAL(mrand48));
}

UNRAVEL_HOOK double drand48() noexcept {
    return draw<double>(UNRAVEL_REAL(drand48));
}

UNRAVEL_HOOK ssize_t getrandom(void* bytes, std::size_t size, unsigned flags) {
    settle_now();
    const ssize_t count = UNRAVEL_REAL(getrandom)(bytes, size, flags);
    record_bytes(bytes, count);
    return count;
}

UNRAVEL_HOOK int getentropy(void* bytes, std::size_t size) {
    settle_now();
    const int status = UNRAVEL_REAL(getentropy)(bytes, size);
    record_bytes(bytes, status == 0 ? static_cast<long>(size) : 0);
    return status;
}

UNRAVEL_HOOK void arc4random_buf(void* bytes, std::size_t size) noexcept {
    for (std::size_t done = 0; done < size;)
        done +=
            static_cast<std::size_t>(std::max<ssize_t>(getrandom(static_cast<char*>(bytes) + done, size - done, 0), 0));
}

UNRAVEL_HOOK std::uint32_t arc4random() noexcept {
    std::uint32_t value = 0;
    arc4random_buf(&value, sizeof(value));
    return value;
}

UNRAVEL_HOOK std::uint32_t arc4random_uniform(std::uint32_t bound) noexcept {
    std::uint64_t value = 0;
    arc4random_buf(&value, sizeof(value));
    return bound != 0 ? static_cast<std::uint32_t>(value % bound) : 0;
}

// std::random_device::_M_getval of libstdc++, which asks the processor.
UNRAVEL_AROUND_CXX_LIBRARY(unsigned, _ZNSt13random_device9_M_getvalEv, (void* device), ask_random_device, device)

} // namespace unravel::runtime
