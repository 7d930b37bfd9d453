// A shared library that loses updates.
int plugin_total;

void plugin_add(void) {
    ++plugin_total;
}
