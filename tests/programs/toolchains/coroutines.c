// A coroutine that announces its switches. It starts on the main thread and goes on in another, and only a relaxed
// flag passes it on, so nothing but being the same fiber orders its two halves.
#include <assert.h>
#include <pthread.h>
#include <sanitizer/tsan_interface.h>
#include <stdatomic.h>
#include <ucontext.h>

struct coroutine {
    ucontext_t context;
    void* fiber;
};

static struct coroutine on_main, on_worker, task;
static atomic_bool is_parked;
int progress, racy;

// As in a real library, the hooks do not see the switch itself.
__attribute__((no_sanitize("thread"), noinline)) static void switch_to(struct coroutine* to, struct coroutine* from) {
    __tsan_switch_to_fiber(to->fiber, __tsan_switch_to_fiber_no_sync);
    swapcontext(&from->context, &to->context);
}

__attribute__((noinline)) static void advance(void) {
    progress = 1;
    switch_to(&on_main, &task);
    progress++;
    racy = 1;
    switch_to(&on_worker, &task);
}

static void run_task(void) {
    advance();
}

static void* resume(void* unused) {
    on_worker.fiber = __tsan_get_current_fiber();
    while (!atomic_load_explicit(&is_parked, memory_order_relaxed)) {
    }
    switch_to(&task, &on_worker);
    assert(__tsan_get_current_fiber() == on_worker.fiber);
    return unused;
}

int main(int count, char** arguments) {
    (void)arguments;
    static char stack[1 << 17];
    getcontext(&task.context);
    task.context.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
    makecontext(&task.context, run_task, 0);
    task.fiber = __tsan_create_fiber(0);
    __tsan_set_fiber_name(task.fiber, "task");
    on_main.fiber = __tsan_get_current_fiber();

    pthread_t worker;
    pthread_create(&worker, NULL, resume, NULL);
    switch_to(&task, &on_main);
    atomic_store_explicit(&is_parked, 1, memory_order_relaxed);
    if (count > 1)
        racy = 2;
    pthread_join(worker, NULL);
    assert(progress == 2 && on_main.fiber != on_worker.fiber);
    __tsan_destroy_fiber(task.fiber);
    return 0;
}
