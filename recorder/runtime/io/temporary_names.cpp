// mkstemp and its kin. The C library's own would make their files where no hook sees it, and under other names in a
// replay.
#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/io/files.hpp"
#include "recorder/runtime/io/handling.hpp"

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace unravel::runtime {
namespace {

constexpr std::string_view placeholder = "XXXXXX";

/// Not from the run's seed, since a folder that one run leaves behind would then be in the way of the next.
std::uint64_t draw_for(std::string_view pattern) {
    const Text name("a name for ", pattern);
    const Question question = ask(Topic::Answer, name);
    std::uint64_t random = hash_bytes(name.c_str(), name.view().size(), question.ordinal);
    if (!session.is_sealed) {
        raw_syscall(SYS_getrandom, as_argument(&random), sizeof(random));
        keep(question, 0, view_of(random));
    } else if (const Fact* fact = fact_for(question)) {
        copy_out(fact->bytes, &random, sizeof(random));
    }
    return random;
}

/// Tries names until `create` does not say that one exists, and returns what it says.
template <class Create>
long with_new_name(char* pattern, int suffix_size, Address pc, Create create) {
    constexpr std::string_view letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";
    const std::string_view whole = pattern;
    const std::size_t end = whole.size() - static_cast<std::size_t>(suffix_size);
    if (end > whole.size() || !text_from(whole, 0, end).ends_with(placeholder))
        return -EINVAL;
    const std::size_t start = end - placeholder.size();
    long result = -EEXIST;
    for (int tries = 0; result == -EEXIST && tries < TMP_MAX; ++tries) {
        handle(Handling::Ask, -1, pc, [&](Thread&) {
            std::uint64_t random = draw_for(text_from(whole, 0, start));
            for (std::size_t index = start; index < end; ++index, random /= letters.size())
                pattern[index] = letters[random % letters.size()];
            return 0;
        });
        result = create();
    }
    return result;
}

int make_file(char* pattern, int suffix_size, int flags, Address pc) {
    if (!is_managed())
        return UNRAVEL_REAL(mkostemps)(pattern, suffix_size, flags);
    return static_cast<int>(as_result(with_new_name(pattern, suffix_size, pc, [=] {
        return open_file(AT_FDCWD, pattern, (flags & ~O_ACCMODE) | O_RDWR | O_CREAT | O_EXCL, S_IRUSR | S_IWUSR, pc);
    })));
}

long find_unused_name(char* pattern, Address pc) {
    return with_new_name(pattern, 0, pc, [=] {
        const long result = *path_system_call(SYS_access, arguments_of(pattern, F_OK), pc);
        return result == -ENOENT ? 0 : result == 0 ? -EEXIST : result;
    });
}

std::FILE* make_anonymous_stream(Address pc) {
    std::array pattern = std::to_array(P_tmpdir "/tmpfXXXXXX");
    const int descriptor = make_file(pattern.data(), 0, 0, pc);
    if (descriptor < 0)
        return nullptr;
    path_system_call(SYS_unlink, arguments_of(pattern.data()), pc);
    return ::fdopen(descriptor, "w+b");
}

} // namespace

#define UNRAVEL_MKSTEMP_HOOKS(name, suffix_size, flags, ...)                                                           \
    UNRAVEL_HOOK int name(__VA_ARGS__) {                                                                               \
        return make_file(pattern, suffix_size, flags, UNRAVEL_CALLER);                                                 \
    }                                                                                                                  \
    UNRAVEL_HOOK int name##64(__VA_ARGS__) {                                                                           \
        return make_file(pattern, suffix_size, flags, UNRAVEL_CALLER);                                                 \
    }

UNRAVEL_MKSTEMP_HOOKS(mkstemp, 0, 0, char* pattern)
UNRAVEL_MKSTEMP_HOOKS(mkostemp, 0, flags, char* pattern, int flags)
UNRAVEL_MKSTEMP_HOOKS(mkstemps, suffix_size, 0, char* pattern, int suffix_size)
UNRAVEL_MKSTEMP_HOOKS(mkostemps, suffix_size, flags, char* pattern, int suffix_size, int flags)

UNRAVEL_HOOK char* mkdtemp(char* pattern) noexcept {
    if (!is_managed())
        return UNRAVEL_REAL(mkdtemp)(pattern);
    const Address pc = UNRAVEL_CALLER;
    const long result =
        with_new_name(pattern, 0, pc, [=] { return *path_system_call(SYS_mkdir, arguments_of(pattern, S_IRWXU), pc); });
    return as_result(result) == 0 ? pattern : nullptr;
}

UNRAVEL_HOOK char* mktemp(char* pattern) noexcept {
    if (!is_managed())
        return UNRAVEL_REAL(mktemp)(pattern);
    if (as_result(find_unused_name(pattern, UNRAVEL_CALLER)) != 0)
        *pattern = '\0';
    return pattern;
}

// NOLINTNEXTLINE(modernize-avoid-c-arrays): as the C library declares it
UNRAVEL_HOOK char* tmpnam(char buffer[L_tmpnam]) noexcept {
    if (!is_managed())
        return UNRAVEL_REAL(tmpnam)(buffer);
    static std::array<char, L_tmpnam> own_buffer;
    char* const name = buffer != nullptr ? buffer : own_buffer.data();
    std::ranges::copy(P_tmpdir "/fileXXXXXX", name);
    return as_result(find_unused_name(name, UNRAVEL_CALLER)) == 0 ? name : nullptr;
}

UNRAVEL_HOOK std::FILE* tmpfile() {
    return is_managed() ? make_anonymous_stream(UNRAVEL_CALLER) : UNRAVEL_REAL(tmpfile)();
}

UNRAVEL_HOOK std::FILE* tmpfile64() {
    return is_managed() ? make_anonymous_stream(UNRAVEL_CALLER) : UNRAVEL_REAL(tmpfile64)();
}

} // namespace unravel::runtime
