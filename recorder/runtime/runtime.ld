/* Gathers the runtime's code in one section, so that it can tell its own instructions from the program's. Its data
   gets whole pages, which a snapshot leaves out. */
SECTIONS {
    unravel_text : { *(.text .text.*) }
    .data.rel.ro : { *(.data.rel.ro .data.rel.ro.*) }
    .data : ALIGN(4096) { unravel_data_start = .; *(.data .data.*) . = ALIGN(4096); unravel_data_end = .; }
    .bss : ALIGN(4096) { unravel_bss_start = .; *(.bss .bss.* COMMON) . = ALIGN(4096); unravel_bss_end = .; }
}
