/* In C, because a C++ cleanup would make every program need the C++ library. */
#include <stdbool.h>

struct call {
    void (*after)(void* argument, bool returned);
    void* argument;
    bool returned;
};

static void finish_call(struct call* call) {
    call->after(call->argument, call->returned);
}

void unravel_call_then(void (*routine)(void), void (*after)(void*, bool), void* argument) {
    struct call call __attribute__((cleanup(finish_call))) = {after, argument, false};
    routine();
    call.returned = true;
}

void unravel_call_with_then(void (*routine)(void*), void* input, void (*after)(void*, bool), void* argument) {
    struct call call __attribute__((cleanup(finish_call))) = {after, argument, false};
    routine(input);
    call.returned = true;
}
