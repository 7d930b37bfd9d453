find_package(nlohmann_json REQUIRED)
include(Catch)

set(UNRAVEL_TESTED_BIN ${CMAKE_RUNTIME_OUTPUT_DIRECTORY} CACHE PATH "Where the unravel is that the tests run")
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

# The tests wait for other programs, so optimising them would only slow the build. A missing JSON field asserts.
add_compile_options(-O0 -UNDEBUG)

add_library(unravel_test_support STATIC
    support/c11_axioms.cpp support/main.cpp support/naive_models.cpp support/toolchains.cpp support/workspace.cpp)
set_source_files_properties(support/c11_axioms.cpp support/naive_models.cpp PROPERTIES COMPILE_OPTIONS -O2)
target_include_directories(unravel_test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(unravel_test_support PUBLIC unravel_replay Catch2::Catch2 nlohmann_json::nlohmann_json)
set_source_files_properties(support/workspace.cpp PROPERTIES COMPILE_DEFINITIONS
    "UNRAVEL_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\";UNRAVEL_BIN_DIR=\"${UNRAVEL_TESTED_BIN}\"")

# These call the libraries in their own process, so they run under the sanitizers too.
add_executable(unravel_library_tests
    attach/pack_test.cpp
    recorder/common_instructions_test.cpp
    recorder/inline_assembly_test.cpp
    recorder/value_flow_test.cpp
    replay/fit_test.cpp
    replay/inspect_test.cpp
    replay/lanes_test.cpp
    replay/orderings_test.cpp
    replay/races_test.cpp
    replay/reorder_test.cpp
    replay/search_test.cpp
    search/cycles_test.cpp
    search/graph_test.cpp
    trace/format_test.cpp)
target_link_libraries(unravel_library_tests PRIVATE unravel_inline_assembly unravel_test_support)
unravel_compile_in_batches(unravel_library_tests 8)
catch_discover_tests(unravel_library_tests PROPERTIES TIMEOUT 600)

foreach(fuzzer attachment_fuzzer reader_fuzzer)
    if(UNRAVEL_SANITIZE)
        add_executable(${fuzzer} fuzz/${fuzzer}.cpp)
        target_link_options(${fuzzer} PRIVATE -fsanitize=fuzzer)
    else()
        # So that they are compiled and linted everywhere.
        add_library(${fuzzer} OBJECT fuzz/${fuzzer}.cpp)
    endif()
    target_include_directories(${fuzzer} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
    target_link_libraries(${fuzzer} PRIVATE unravel_replay)
endforeach()
if(UNRAVEL_SANITIZE)
    return()
endif()

add_executable(unravel_tests
    attach/report_test.cpp
    cli/bounded_output_test.cpp
    cli/errors_test.cpp
    cli/gdb_test.cpp
    cli/install_test.cpp
    cli/suppressions_test.cpp
    recorder/accesses_test.cpp
    recorder/address_space_test.cpp
    recorder/as_glibc_test.cpp
    recorder/as_linux_test.cpp
    recorder/assembly_events_test.cpp
    recorder/builds_test.cpp
    recorder/compiler_test.cpp
    recorder/endings_test.cpp
    recorder/foreign_code_test.cpp
    recorder/installed_libraries_test.cpp
    recorder/layers_test.cpp
    recorder/libraries_test.cpp
    recorder/model_test.cpp
    recorder/names_test.cpp
    recorder/outside_test.cpp
    recorder/patches_test.cpp
    recorder/programs_test.cpp
    recorder/protocol_test.cpp
    recorder/sanitizer_interface_test.cpp
    recorder/toolchains_test.cpp
    replay/bisect_test.cpp
    replay/cause_test.cpp
    replay/explanation_test.cpp
    replay/replay_test.cpp
    search/explore_test.cpp
    search/lifetimes_test.cpp
    search/machine_fences_test.cpp
    search/memory_models_test.cpp
    search/proofs_test.cpp
    search/stalls_test.cpp
    search/thread_state_test.cpp
    search/verify_test.cpp)
target_link_libraries(unravel_tests PRIVATE unravel_test_support)
target_compile_definitions(unravel_tests PRIVATE UNRAVEL_HAS_CHECKS=$<IF:$<BOOL:${UNRAVEL_CHECKS}>,true,false>)
unravel_compile_in_batches(unravel_tests 8)
catch_discover_tests(unravel_tests PROPERTIES TIMEOUT 900)
add_dependencies(unravel_test_support unravel)

add_executable(unravel_generated_tests
    generated/c_source.cpp
    generated/comparison_test.cpp
    generated/enumerator.cpp
    generated/execution_graph.cpp
    generated/generator.cpp)
set_source_files_properties(generated/enumerator.cpp generated/execution_graph.cpp PROPERTIES COMPILE_OPTIONS -O2)
target_link_libraries(unravel_generated_tests PRIVATE unravel_test_support)
catch_discover_tests(unravel_generated_tests PROPERTIES TIMEOUT 900)

if(TARGET unravel_gui)
    find_package(Qt6 REQUIRED COMPONENTS Test)
    add_executable(unravel_gui_tests gui/replay_test.cpp gui/schedule_test.cpp gui/user.cpp gui/window_test.cpp)
    unravel_compile_in_batches(unravel_gui_tests 8)
    target_link_libraries(unravel_gui_tests PRIVATE unravel_test_support unravel_gui Qt6::Test)
    add_dependencies(unravel_gui_tests unravel-gui)

    add_executable(unravel_gui_bench bench/gui_bench.cpp)
    target_link_libraries(unravel_gui_bench PRIVATE unravel_gui)

    find_program(UNRAVEL_XVFB_RUN xvfb-run)
    if(UNRAVEL_XVFB_RUN)
        # Without -noreset, the server restarts after each case's last window, and may refuse the next case.
        add_test(NAME "the desktop app"
                 COMMAND ${UNRAVEL_XVFB_RUN} --auto-servernum "--server-args=-screen 0 1600x900x24 -noreset"
                 ${CMAKE_COMMAND} -E env QT_QPA_PLATFORM=xcb $<TARGET_FILE:unravel_gui_tests>)
    else()
        add_test(NAME "the desktop app"
                 COMMAND ${CMAKE_COMMAND} -E env QT_QPA_PLATFORM=offscreen $<TARGET_FILE:unravel_gui_tests>)
    endif()
    set_tests_properties("the desktop app" PROPERTIES TIMEOUT 300)
endif()
