pkg_check_modules(dw REQUIRED IMPORTED_TARGET libdw libelf)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(nettle REQUIRED IMPORTED_TARGET nettle)
find_package(zydis REQUIRED)

# What 'unravel cc' adds to a program. It finds this folder from its own path.
set(UNRAVEL_SUPPORT_DIR ${PROJECT_BINARY_DIR}/lib/unravel)
set(UNRAVEL_RUNTIME_OBJECT ${UNRAVEL_SUPPORT_DIR}/unravel_runtime.o CACHE INTERNAL "")
configure_file(include/unravel.h ${UNRAVEL_SUPPORT_DIR}/include/unravel.h COPYONLY)
configure_file(include/unravel_prelude.h ${UNRAVEL_SUPPORT_DIR}/include/unravel_prelude.h COPYONLY)
configure_file(include/bits/c++config.h ${UNRAVEL_SUPPORT_DIR}/include/bits/c++config.h COPYONLY)
configure_file(compiler/gcc-keep-calls.specs ${UNRAVEL_SUPPORT_DIR}/gcc-keep-calls.specs COPYONLY)
configure_file(compiler/gcc.specs ${UNRAVEL_SUPPORT_DIR}/gcc.specs COPYONLY)

# In runtime/hooks/, strings.cpp or formatting.cpp has a wrapper for each.
set(UNRAVEL_WRAPPED_FUNCTIONS
    bcmp memchr memcmp memcpy memmove memset stpcpy strcat strchr strcmp strcpy strdup strlen strncat strncmp strncpy
    strndup strnlen snprintf sprintf vsnprintf vsprintf)

add_library(unravel_protocol INTERFACE)
target_link_libraries(unravel_protocol INTERFACE unravel_proto_headers)
unravel_export_headers(unravel_protocol recorder)

add_subdirectory(runtime)

# The compiler looks for more than its assembler in a folder that -B names, so that has nothing else in it.
add_library(unravel_inline_assembly STATIC assembler/inline_assembly.cpp assembler/statements.cpp)
target_link_libraries(unravel_inline_assembly PUBLIC unravel_protocol)
add_executable(unravel_assembler assembler/main.cpp)
target_link_libraries(unravel_assembler PRIVATE unravel_inline_assembly)
set_target_properties(unravel_assembler PROPERTIES OUTPUT_NAME as
    RUNTIME_OUTPUT_DIRECTORY $<1:${UNRAVEL_SUPPORT_DIR}/assembler>)

add_library(unravel_recorder STATIC
    compiler/command.cpp
    compiler/single_file.cpp
    launcher/capture.cpp
    launcher/child.cpp
    launcher/code_service.cpp
    launcher/executable.cpp
    launcher/file_hash.cpp
    launcher/launcher.cpp
    launcher/log_merger.cpp
    launcher/ownership.cpp
    launcher/record.cpp
    launcher/shared_channel.cpp
    launcher/standard_input.cpp
    launcher/trace_builder.cpp
    naming/area.cpp
    naming/containers.cpp
    naming/evidence.cpp
    naming/memory_map.cpp
    naming/name_tables.cpp
    naming/paths.cpp
    naming/regions.cpp
    symbols/access_views.cpp
    symbols/blind_spots.cpp
    symbols/code_index.cpp
    symbols/debug_file.cpp
    symbols/library_types.cpp
    symbols/locations.cpp
    symbols/lock_functions.cpp
    symbols/run_symbols.cpp
    symbols/symbolizer.cpp
    symbols/type_catalog.cpp
    symbols/type_names.cpp
    symbols/value_flow.cpp
    symbols/variables.cpp)
target_link_libraries(unravel_recorder
    PUBLIC unravel_protocol unravel_proto
    PRIVATE PkgConfig::dw PkgConfig::nettle PkgConfig::xxhash Threads::Threads unravel_decoder)
list(JOIN UNRAVEL_WRAPPED_FUNCTIONS " " wrapped)
set_source_files_properties(compiler/command.cpp PROPERTIES COMPILE_DEFINITIONS
    "UNRAVEL_WRAPPED_FUNCTIONS=\"${wrapped}\"")
unravel_compile_in_batches(unravel_recorder 10)
