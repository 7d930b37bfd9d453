// flock, lockf and the locks of fcntl. The kernel keeps them, and is never asked to wait: a thread tries again after a
// sleep, so that the holder gets to run and a replay knows which try succeeded.
#include "recorder/runtime/io/file_locks.hpp"

#include "recorder/runtime/io/handling.hpp"
#include "recorder/runtime/outside/known_files.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace unravel::runtime {
namespace {

struct LockRequest {
    int descriptor;
    bool waits;
    bool unlocks;
    /// The lock belongs to the opening and not to the process, so the program's threads can contend for it.
    bool is_per_opening;
};

/// Whether another of the program's openings may hold a lock on the same file.
bool may_have_own_rival(int descriptor) {
    const auto identity = [](int of) {
        struct stat status {};
        raw_syscall(SYS_fstat, of, as_argument(&status));
        return identity_of(status);
    };
    for (int other = 0; other <= highest_descriptor(); ++other)
        if (const Opening* rival = opening_of(other); rival != nullptr && rival != opening_of(descriptor) &&
                                                      rival->holds_lock && identity(other) == identity(descriptor))
            return true;
    return false;
}

/// The stage has the program's own locks, and the record the refusals that another process caused.
template <class Try>
long try_in_step(const LockRequest& request, Try try_lock) {
    Opening* opening = opening_of(request.descriptor);
    if (opening == nullptr)
        return -EBADF;
    const Text name("a lock on ", opening->name);
    const Question question = ask(Topic::Refusal, name);
    const Fact* refusal = session.is_sealed ? fact_for(question) : nullptr;
    const long result = refusal != nullptr ? std::min(refusal->result, -1L) : try_lock();
    if (result < 0 && !session.is_sealed && !(request.is_per_opening && may_have_own_rival(request.descriptor)))
        keep(question, result);
    if (result == 0 && request.is_per_opening)
        opening->holds_lock = !request.unlocks;
    return result;
}

template <class Try>
long change_lock(const LockRequest& request, Address pc, Try try_lock) {
    constexpr useconds_t pause = 1000;
    if (request.unlocks && request.is_per_opening)
        announce({.kind = Kind::Release, .pc = pc, .address = file_locks_key});
    for (;;) {
        const long result = handle(Handling::Ask, -1, pc, [&](Thread&) { return try_in_step(request, try_lock); });
        if (result == 0 && !request.unlocks && request.is_per_opening)
            announce({.kind = Kind::Acquire, .pc = pc, .address = file_locks_key});
        if (!request.waits || (result != -EAGAIN && result != -EACCES))
            return result;
        if (::usleep(pause) != 0 && current_thread->interrupted == Interruption::Unrestarted)
            return -EINTR;
    }
}

long ask_for_holder(int descriptor, int command, struct flock& range, Address pc) {
    return handle(Handling::Ask, -1, pc, [&](Thread&) {
        const auto ask_kernel = [&] {
            const long result = raw_syscall(SYS_fcntl, descriptor, command, as_argument(&range));
            return Reply{result, result == 0 && range.l_type != F_UNLCK && range.l_pid > 0 ? sizeof(range) : 0};
        };
        const Opening* opening = opening_of(descriptor);
        const auto reply =
            answer(Text("who locks ", opening != nullptr ? opening->name : ""), &range, sizeof(range), ask_kernel);
        return session.is_sealed && (!reply || reply->size == 0) ? ask_kernel().result : reply.value_or(Reply{}).result;
    });
}

int lock_from_here(int descriptor, int command, off_t size, Address pc) {
    struct flock range {
        .l_type = static_cast<short>(command == F_ULOCK  ? F_UNLCK
                                     : command == F_TEST ? F_RDLCK
                                                         : F_WRLCK),
        .l_whence = SEEK_CUR, .l_len = size
    };
    const int how = command == F_TEST ? F_GETLK : command == F_LOCK ? F_SETLKW : F_SETLK;
    const long result = lock_by_fcntl(descriptor, how, &range, pc).value_or(-EINVAL);
    return static_cast<int>(as_result(result == 0 && command == F_TEST && range.l_type != F_UNLCK ? -EACCES : result));
}

} // namespace

std::optional<long> lock_by_fcntl(int descriptor, int command, void* argument, Address pc) {
    const bool is_per_opening = command == F_OFD_SETLK || command == F_OFD_SETLKW;
    auto* const range = static_cast<struct flock*>(argument);
    if (range != nullptr && (command == F_GETLK || command == F_OFD_GETLK))
        return ask_for_holder(descriptor, command, *range, pc);
    if (range == nullptr || (!is_per_opening && command != F_SETLK && command != F_SETLKW))
        return std::nullopt;
    return change_lock(
        {descriptor, command == F_SETLKW || command == F_OFD_SETLKW, range->l_type == F_UNLCK, is_per_opening}, pc,
        [=] { return raw_syscall(SYS_fcntl, descriptor, is_per_opening ? F_OFD_SETLK : F_SETLK, as_argument(range)); });
}

UNRAVEL_HOOK int flock(int descriptor, int how) noexcept {
    if (!is_managed())
        return UNRAVEL_REAL(flock)(descriptor, how);
    return static_cast<int>(
        as_result(change_lock({descriptor, (how & LOCK_NB) == 0, (how & LOCK_UN) != 0, true}, UNRAVEL_CALLER,
                              [=] { return raw_syscall(SYS_flock, descriptor, how | LOCK_NB); })));
}

UNRAVEL_HOOK int lockf(int descriptor, int command, off_t size) {
    return is_managed() && command >= F_ULOCK && command <= F_TEST
               ? lock_from_here(descriptor, command, size, UNRAVEL_CALLER)
               : UNRAVEL_REAL(lockf)(descriptor, command, size);
}

UNRAVEL_HOOK int lockf64(int descriptor, int command, off_t size) {
    return lockf(descriptor, command, size);
}

} // namespace unravel::runtime
