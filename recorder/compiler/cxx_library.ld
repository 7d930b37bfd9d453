/* Gathers the code of a C++ library that is linked statically. The runtime and the search for blind spots then treat
   it as they do the shared one. */
SECTIONS {
    unravel_cxx_library : {
        *libstdc++.a:*(.text .text.*)
        *libsupc++.a:*(.text .text.*)
        *libc++.a:*(.text .text.*)
        *libc++abi.a:*(.text .text.*)
    }
} INSERT AFTER .text;
