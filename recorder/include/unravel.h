/* Optional annotations for programs checked with unravel. In an ordinary build they need no library and do nothing. */
#ifndef UNRAVEL_H
#define UNRAVEL_H

#ifdef __UNRAVEL__

#ifdef __cplusplus
extern "C" {
#endif

/* This thread wants to enter the named critical section. Call it after the lock's wait-free doorway, if any. */
void unravel_request(const char* section);
/* This thread is inside, and must be alone. */
void unravel_enter(const char* section);
/* This thread is inside as a reader, and may meet other readers. */
void unravel_enter_shared(const char* section);
/* This thread has left. */
void unravel_leave(const char* section);
/* Any value from 0 to count - 1. A search tries each. */
int unravel_choose(int count);
/* No other thread runs between these two calls, as on one core with interrupts off. They nest. */
void unravel_atomic_begin(void);
void unravel_atomic_end(void);

#ifdef __cplusplus
}
#endif

#else

static __inline__ void unravel_request(const char* section) {
    (void)section;
}
static __inline__ void unravel_enter(const char* section) {
    (void)section;
}
static __inline__ void unravel_enter_shared(const char* section) {
    (void)section;
}
static __inline__ void unravel_leave(const char* section) {
    (void)section;
}
static __inline__ int unravel_choose(int count) {
    static __thread unsigned long state;
    if (state == 0)
        state = (unsigned long)&state;
    state = state * 6364136223846793005UL + 1442695040888963407UL;
    return count > 1 ? (int)((state >> 33) % (unsigned long)count) : 0;
}
static __inline__ void unravel_atomic_begin(void) {}
static __inline__ void unravel_atomic_end(void) {}

#endif

#if defined(__cplusplus) && __cplusplus >= 201103L
namespace unravel {

struct shared_t {};
constexpr shared_t shared{};

/* Is inside a critical section for as long as it lives. The name must outlive it. */
class section {
public:
    explicit section(const char* name) : name_(name) { unravel_enter(name); }
    section(const char* name, shared_t /*as_reader*/) : name_(name) { unravel_enter_shared(name); }
    section(const section&) = delete;
    section& operator=(const section&) = delete;
    ~section() { unravel_leave(name_); }

private:
    const char* name_;
};

} // namespace unravel
#endif

#endif
