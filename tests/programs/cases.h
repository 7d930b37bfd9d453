// For a program that holds several cases, of which its argument names one.
#ifndef CASES_H
#define CASES_H

#include <assert.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

struct named_case {
    const char* name;
    void (*run)(void);
};

#define CASE(function)                                                                                                 \
    { #function, function }

#define MAIN_OF_CASES(...)                                                                                             \
    int main(int count, char** arguments) {                                                                            \
        static const struct named_case cases[] = {__VA_ARGS__};                                                        \
        for (size_t index = 0; count > 1 && index < sizeof(cases) / sizeof(cases[0]); ++index) {                       \
            if (strcmp(cases[index].name, arguments[1]) == 0) {                                                        \
                cases[index].run();                                                                                    \
                return 0;                                                                                              \
            }                                                                                                          \
        }                                                                                                              \
        puts("no such case");                                                                                          \
        return 2;                                                                                                      \
    }

static inline void* call_routine(void* routine) {
    ((void (*)(void))routine)();
    return NULL;
}

static inline pthread_t start(void (*routine)(void)) {
    pthread_t thread;
    const int error = pthread_create(&thread, NULL, call_routine, (void*)routine);
    assert(error == 0);
    return thread;
}

static inline void run_both(void (*first)(void), void (*second)(void)) {
    const pthread_t one = start(first);
    const pthread_t other = start(second);
    pthread_join(one, NULL);
    pthread_join(other, NULL);
}

#endif
