# The files that 'unravel cc' hands to the compiler, the assembler and the linker.
foreach(header bits/c++config.h features.h unravel.h unravel_prelude.h urcu/system.h)
    configure_file(../include/${header} ${UNRAVEL_SUPPORT_DIR}/include/${header} COPYONLY)
endforeach()
foreach(file cxx_library.ld gcc-keep-calls.specs gcc.specs hooks.list instructions.s)
    configure_file(${file} ${UNRAVEL_SUPPORT_DIR}/${file} COPYONLY)
endforeach()

file(STRINGS instructions.s lines REGEX "^[^#]")
list(JOIN lines "\\n\"\n        \"" text)
string(REGEX REPLACE "\\\\([^n])" "\\\\\\\\\\1" text "${text}")
file(CONFIGURE OUTPUT ${UNRAVEL_SUPPORT_DIR}/include/unravel_instructions.h CONTENT "__asm__(\"@text@\\n\");\n" @ONLY)

list(JOIN UNRAVEL_CXX_LIBRARY_HOOKS ";\n" text)
file(CONFIGURE OUTPUT ${UNRAVEL_SUPPORT_DIR}/cxx_library_hooks.list CONTENT "{\n@text@;\n};\n" @ONLY)
