/* Gathers the runtime's code in one section, so that it can tell its own instructions from the program's. */
SECTIONS {
    unravel_text : { *(.text .text.*) }
}
