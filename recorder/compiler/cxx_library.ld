/* Gathers the code of a C++ library that is linked statically. The runtime and the search for blind spots then treat
   it as they do the shared one. */
SECTIONS {
    unravel_cxx_library : {
        PROVIDE_HIDDEN(unravel_cxx_library_start = .);
        *libstdc++.a:*(.text .text.*)
        *libsupc++.a:*(.text .text.*)
        *libc++.a:*(.text .text.*)
        *libc++abi.a:*(.text .text.*)
        PROVIDE_HIDDEN(unravel_cxx_library_end = .);
    }
} INSERT AFTER .text;
