pkg_check_modules(dw REQUIRED IMPORTED_TARGET libdw libelf)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(nettle REQUIRED IMPORTED_TARGET nettle)
find_package(zydis REQUIRED)

# What 'unravel cc' adds to a program. It finds this folder from its own path.
set(UNRAVEL_SUPPORT_DIR ${PROJECT_BINARY_DIR}/lib/unravel)
set(UNRAVEL_RUNTIME_OBJECT ${UNRAVEL_SUPPORT_DIR}/unravel_runtime.o CACHE INTERNAL "")

# In runtime/hooks/, strings.cpp or formatting.cpp has a wrapper for each.
set(UNRAVEL_WRAPPED_FUNCTIONS
    bcmp bcopy bzero explicit_bzero memchr memcmp memcpy memmove mempcpy memset stpcpy strcat strchr strcmp strcpy strdup
    strlen strncat strncmp strncpy strndup strnlen snprintf sprintf vsnprintf vsprintf)
# The functions of libstdc++ and libc++ that have a hook of the kind in runtime/hooks/cxx_library.hpp.
set(UNRAVEL_CXX_LIBRARY_HOOKS
    __cxa_decrement_exception_refcount
    __cxa_end_catch
    _ZNSt13random_device9_M_getvalEv
    _ZNSt15__exception_ptr13exception_ptr10_M_releaseEv
    _ZNSt3__111__call_onceERVmPvPFvS2_E
    _ZNSt3__119__shared_weak_count14__release_weakEv
    _ZNSt3__119__shared_weak_count4lockEv
    _ZNSt3__120__libcpp_atomic_waitEPVKNS_17__cxx_atomic_implIiNS_22__cxx_atomic_base_implIiEEEEi
    _ZNSt3__120__libcpp_atomic_waitEPVKvi
    _ZNSt3__123__cxx_atomic_notify_allEPVKNS_17__cxx_atomic_implIiNS_22__cxx_atomic_base_implIiEEEE
    _ZNSt3__123__cxx_atomic_notify_allEPVKv
    _ZNSt3__123__cxx_atomic_notify_oneEPVKNS_17__cxx_atomic_implIiNS_22__cxx_atomic_base_implIiEEEE
    _ZNSt3__123__cxx_atomic_notify_oneEPVKv
    _ZNSt3__123__libcpp_atomic_monitorEPVKNS_17__cxx_atomic_implIiNS_22__cxx_atomic_base_implIiEEEE
    _ZNSt3__123__libcpp_atomic_monitorEPVKv
    _ZNSt3__131__arrive_barrier_algorithm_baseEPNS_24__barrier_algorithm_baseEh)

add_library(unravel_protocol INTERFACE)
target_link_libraries(unravel_protocol INTERFACE unravel_proto_headers)
unravel_export_headers(unravel_protocol recorder)

add_subdirectory(compiler)
add_subdirectory(runtime)

# The compiler looks for more than its assembler in a folder that -B names, so that has nothing else in it.
add_library(unravel_inline_assembly STATIC assembler/inline_assembly.cpp assembler/statements.cpp)
target_link_libraries(unravel_inline_assembly PUBLIC unravel_protocol)
add_executable(unravel_assembler assembler/main.cpp)
target_link_libraries(unravel_assembler PRIVATE unravel_inline_assembly)
set_target_properties(unravel_assembler PROPERTIES OUTPUT_NAME as
    RUNTIME_OUTPUT_DIRECTORY $<1:${UNRAVEL_SUPPORT_DIR}/assembler>)

add_library(unravel_recorder STATIC
    compiler/arguments.cpp
    compiler/command.cpp
    compiler/job.cpp
    compiler/real_compiler.cpp
    compiler/response_files.cpp
    compiler/single_file.cpp
    launcher/capture.cpp
    launcher/child.cpp
    launcher/code_service.cpp
    launcher/executable.cpp
    launcher/file_hash.cpp
    launcher/launcher.cpp
    launcher/log_merger.cpp
    launcher/outside_facts.cpp
    launcher/ownership.cpp
    launcher/record.cpp
    launcher/run_modules.cpp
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
    symbols/allocators.cpp
    symbols/blind_spots.cpp
    symbols/code_index.cpp
    symbols/debug_file.cpp
    symbols/demangle.cpp
    symbols/foreign_code.cpp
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
list(JOIN UNRAVEL_CXX_LIBRARY_HOOKS " " cxx_library_hooks)
set_source_files_properties(compiler/command.cpp PROPERTIES COMPILE_DEFINITIONS
    "UNRAVEL_WRAPPED_FUNCTIONS=\"${wrapped}\";UNRAVEL_CXX_LIBRARY_HOOKS=\"${cxx_library_hooks}\"")
unravel_compile_in_batches(unravel_recorder 10)
