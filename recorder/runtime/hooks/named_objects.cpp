// Memory, semaphores and queues that processes find by a name or a key. Shared memory is a file like any other,
// and the rest are left to the kernel in every run. No record can stand in for a child that uses one, so a program that
// has both is replayed with the real outside.
#include "recorder/runtime/io/files.hpp"
#include "recorder/runtime/io/handling.hpp"
#include "recorder/runtime/outside/known_files.hpp"

#include <climits>
#include <cstdarg>
#include <fcntl.h>
#include <mqueue.h>
#include <semaphore.h>
#include <sys/mman.h>
#include <sys/msg.h>
#include <sys/sem.h>
#include <sys/shm.h>
#include <unistd.h>
#include <utility>

namespace unravel::runtime {
namespace {

void note_named_object() {
    settle_now();
    session.has_named_objects = true;
    if (is_managed() && children_started != 0)
        shared_facts().gap = trace::Gap::SharedWithChild;
}

/// Nothing if the C library is to refuse the name, or the caller is no part of a run.
std::optional<Text> path_of_shared_memory(std::string_view name) {
    name.remove_prefix(std::min(name.find_first_not_of('/'), name.size()));
    if (!is_managed() || name.empty() || name.size() > NAME_MAX || name.find('/') != std::string_view::npos)
        return std::nullopt;
    return Text("/dev/shm/", name);
}

/// The two arguments that follow O_CREAT.
template <class Last>
std::pair<mode_t, Last> creation_arguments(int flags, va_list list) {
    if ((flags & O_CREAT) == 0)
        return {};
    const mode_t mode = va_arg(list, mode_t);
    return {mode, va_arg(list, Last)};
}

} // namespace

UNRAVEL_HOOK int shm_open(const char* name, int flags, mode_t mode) {
    note_named_object();
    const std::optional<Text> path = path_of_shared_memory(name);
    return path ? static_cast<int>(as_result(
                      open_file(AT_FDCWD, path->c_str(), flags | O_NOFOLLOW | O_CLOEXEC, mode, UNRAVEL_CALLER)))
                : UNRAVEL_REAL(shm_open)(name, flags, mode);
}

UNRAVEL_HOOK int shm_unlink(const char* name) {
    const std::optional<Text> path = path_of_shared_memory(name);
    return path ? ::unlink(path->c_str()) : UNRAVEL_REAL(shm_unlink)(name);
}

UNRAVEL_HOOK mqd_t mq_open(const char* name, int flags, ...) noexcept {
    va_list list;
    va_start(list, flags);
    const auto creation = creation_arguments<mq_attr*>(flags, list);
    va_end(list);
    note_named_object();
    return handle_library_open("message queue", UNRAVEL_CALLER,
                               [=] { return UNRAVEL_REAL(mq_open)(name, flags, creation.first, creation.second); });
}

UNRAVEL_HOOK sem_t* sem_open(const char* name, int flags, ...) noexcept {
    va_list list;
    va_start(list, flags);
    const auto creation = creation_arguments<unsigned>(flags, list);
    va_end(list);
    note_named_object();
    return UNRAVEL_REAL(sem_open)(name, flags, creation.first, creation.second);
}

UNRAVEL_HOOK int shmget(key_t key, std::size_t size, int flags) noexcept {
    note_named_object();
    return UNRAVEL_REAL(shmget)(key, size, flags);
}

UNRAVEL_HOOK int semget(key_t key, int count, int flags) noexcept {
    note_named_object();
    return UNRAVEL_REAL(semget)(key, count, flags);
}

UNRAVEL_HOOK int msgget(key_t key, int flags) noexcept {
    note_named_object();
    return UNRAVEL_REAL(msgget)(key, flags);
}

} // namespace unravel::runtime
