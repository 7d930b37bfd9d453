// Two threads call into ./plugin, which is loaded at run time.
#include "cases.h"

#include <dlfcn.h>

static void* plugin;

static void add(void) {
    ((void (*)(void))dlsym(dlopen("./plugin", RTLD_NOW), "plugin_add"))();
}

static void adds_twice(void) {
    run_both(add, add);
    plugin = dlopen("./plugin", RTLD_NOW);
    assert(*(int*)dlsym(plugin, "plugin_total") == 2);
}

MAIN_OF_CASES(CASE(adds_twice))
