// Libraries call these when they see that they are built with -fsanitize=thread. They are hints for a race
// detector, and say nothing that a recording needs, but a program that has them must link.
#include "recorder/runtime/core/entry.hpp"

#define UNRAVEL_IGNORED(name)                                                                                          \
    UNRAVEL_HOOK void name() {}

UNRAVEL_IGNORED(__tsan_acquire)
UNRAVEL_IGNORED(__tsan_release)
UNRAVEL_IGNORED(__tsan_mutex_create)
UNRAVEL_IGNORED(__tsan_mutex_destroy)
UNRAVEL_IGNORED(__tsan_mutex_pre_lock)
UNRAVEL_IGNORED(__tsan_mutex_post_lock)
UNRAVEL_IGNORED(__tsan_mutex_post_unlock)
UNRAVEL_IGNORED(__tsan_mutex_pre_signal)
UNRAVEL_IGNORED(__tsan_mutex_post_signal)
UNRAVEL_IGNORED(__tsan_mutex_pre_divert)
UNRAVEL_IGNORED(__tsan_mutex_post_divert)
UNRAVEL_IGNORED(AnnotateHappensBefore)
UNRAVEL_IGNORED(AnnotateHappensAfter)
UNRAVEL_IGNORED(AnnotateBenignRace)
UNRAVEL_IGNORED(AnnotateBenignRaceSized)
UNRAVEL_IGNORED(AnnotateIgnoreReadsBegin)
UNRAVEL_IGNORED(AnnotateIgnoreReadsEnd)
UNRAVEL_IGNORED(AnnotateIgnoreWritesBegin)
UNRAVEL_IGNORED(AnnotateIgnoreWritesEnd)
UNRAVEL_IGNORED(AnnotateIgnoreSyncBegin)
UNRAVEL_IGNORED(AnnotateIgnoreSyncEnd)

UNRAVEL_HOOK int __tsan_mutex_pre_unlock() {
    return 0;
}
