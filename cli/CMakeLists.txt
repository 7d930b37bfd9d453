find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

add_executable(unravel
    commands/bisect.cpp
    commands/compile.cpp
    commands/diff.cpp
    commands/events.cpp
    commands/explore.cpp
    commands/export.cpp
    commands/fences.cpp
    commands/gui.cpp
    commands/pack.cpp
    commands/record.cpp
    commands/reorder.cpp
    commands/replay.cpp
    commands/report.cpp
    commands/show.cpp
    commands/verify.cpp
    console.cpp
    heap.cpp
    json.cpp
    main.cpp
    parser.cpp
    private_matter.cpp
    race_list.cpp
    running.cpp
    stack.cpp
    summary.cpp)
target_link_libraries(unravel PRIVATE unravel_replay CLI11::CLI11 nlohmann_json::nlohmann_json)
target_include_directories(unravel PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
set_source_files_properties(main.cpp PROPERTIES COMPILE_DEFINITIONS UNRAVEL_VERSION="${PROJECT_VERSION}")

add_custom_command(TARGET unravel POST_BUILD
    COMMAND ${CMAKE_COMMAND} -E create_symlink unravel $<TARGET_FILE_DIR:unravel>/unravel-cc
    COMMAND ${CMAKE_COMMAND} -E create_symlink unravel $<TARGET_FILE_DIR:unravel>/unravel-c++)
unravel_compile_in_batches(unravel 12)
add_dependencies(unravel unravel_assembler unravel_runtime)

# For a project that has this one as a subdirectory, as with FetchContent.
add_executable(Unravel::unravel ALIAS unravel)
add_library(unravel_header INTERFACE)
target_include_directories(unravel_header SYSTEM INTERFACE ${PROJECT_SOURCE_DIR}/recorder/include)
add_library(Unravel::header ALIAS unravel_header)
set_property(GLOBAL PROPERTY UNRAVEL_COMMAND ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/unravel)
include(package/UnravelFunctions.cmake)
