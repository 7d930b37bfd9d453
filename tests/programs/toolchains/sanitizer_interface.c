// Uses what ThreadSanitizer offers beyond orders. The races are on the variables named racy_*.
#include <assert.h>
#include <pthread.h>
#include <sanitizer/tsan_interface.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void AnnotateThreadName(const char* file, int line, const char* name);
size_t __sanitizer_get_allocated_size(const volatile void* block);

char racy_object, racy_bytes[16];
int crash_states;
static void* tag;
static int was_initialized;

void __tsan_on_initialize(void) {
    was_initialized = 1;
}

int __tsan_on_finalize(int failed) {
    puts("finalized");
    return failed;
}

static void* use(void* name) {
    AnnotateThreadName(__FILE__, __LINE__, name);
    __tsan_external_write(&racy_object, NULL, tag);
    __sanitizer_unaligned_store32(racy_bytes + 1, 0x01020304);
    __atomic_fetch_add(&crash_states, __sanitizer_acquire_crash_state(), __ATOMIC_RELAXED);
    return NULL;
}

int main(void) {
    tag = __tsan_external_register_tag("object");
    assert(was_initialized && tag != NULL);
    pthread_t worker;
    pthread_create(&worker, NULL, use, "helper");
    use("boss");
    pthread_join(worker, NULL);
    assert(__sanitizer_unaligned_load16(racy_bytes + 2) == 0x0203 && crash_states == 1);

    void* const block = malloc(100);
    assert(__sanitizer_get_allocated_size(block) >= 100);
    free(block);

    char text[256];
    void* offset = NULL;
    assert(__sanitizer_get_module_and_offset_for_pc((void*)use, text, sizeof text, &offset) == 1);
    assert(strstr(text, "sanitizer_interface") != NULL && offset == (void*)use);
    __sanitizer_symbolize_pc((char*)main + 5, "<%f+%q>", text, sizeof text);
    puts(text);
    __sanitizer_symbolize_global(&crash_states, "%g", text, 7);
    puts(text);
    __sanitizer_print_stack_trace();
    return 0;
}
