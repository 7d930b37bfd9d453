cmake_minimum_required(VERSION 3.22)
project(unravel VERSION 0.1.0 LANGUAGES C CXX ASM)

if(NOT CMAKE_SYSTEM_NAME STREQUAL "Linux" OR NOT CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
    message(FATAL_ERROR "unravel runs on x86-64 Linux only.")
endif()

option(UNRAVEL_GUI "Build the desktop app (needs Qt 6)" ${PROJECT_IS_TOP_LEVEL})
option(UNRAVEL_TESTS "Build the tests (needs Catch2)" ${PROJECT_IS_TOP_LEVEL})
option(UNRAVEL_SANITIZE "Build the libraries, their tests and the fuzzers with ASan and UBSan (needs clang)" OFF)
option(UNRAVEL_UNITY "Compile several files at a time, which is faster from scratch" ON)
option(UNRAVEL_CHECKS "Turn on the assertions in the runtime, which slows it" OFF)
option(UNRAVEL_REQUIRE_ALL "Fail if the app or the tests lack a package, rather than leave them out" OFF)
option(UNRAVEL_WERROR "Treat compiler warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

# Designated initialisers leave out the members that have a default, on purpose.
add_compile_options("$<$<COMPILE_LANGUAGE:C,CXX>:-Wall;-Wextra;-Wno-missing-field-initializers>")
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    # gcc 12 reports an overlap inside the library's own "text" + std::string, where there is none.
    add_compile_options($<$<COMPILE_LANGUAGE:CXX>:-Wno-restrict>)
endif()
if(UNRAVEL_WERROR)
    add_compile_options(-Werror)
endif()

if(UNRAVEL_SANITIZE)
    add_compile_options(-fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
    add_link_options(-fsanitize=address,undefined)
endif()

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(fmt REQUIRED)

# A room's headers are reachable, as "room/file.hpp", only from targets that link it.
# That makes an include against the direction of the dependencies a compile error.
function(unravel_export_headers target room)
    set(root ${PROJECT_BINARY_DIR}/rooms/${room})
    file(MAKE_DIRECTORY ${root})
    file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${room} ${root}/${room} SYMBOLIC)
    target_include_directories(${target} INTERFACE ${root})
endfunction()

# Reading the libraries' headers is most of the time that a file takes to compile or lint, so files go in batches.
# Names must therefore be unique within a target.
function(unravel_compile_in_batches target size)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ${UNRAVEL_UNITY} UNITY_BUILD_BATCH_SIZE ${size})
endfunction()

function(unravel_report_missing package consequence)
    if(UNRAVEL_REQUIRE_ALL)
        message(FATAL_ERROR "${package} was not found, and this build requires it. Run ./dev setup to install it.")
    endif()
    message(WARNING "${package} was not found, so ${consequence}. Run ./dev setup to install it.")
endfunction()

add_subdirectory(proto)
add_subdirectory(recorder)
add_subdirectory(replay)
add_subdirectory(cli)
if(PROJECT_IS_TOP_LEVEL)
    add_subdirectory(samples)
endif()

if(UNRAVEL_GUI)
    find_package(Qt6 6.2 QUIET COMPONENTS Widgets Svg)
    if(Qt6_FOUND)
        add_subdirectory(gui)
    else()
        unravel_report_missing("Qt 6" "only the command line is built")
    endif()
endif()

if(PROJECT_IS_TOP_LEVEL)
    add_subdirectory(cli/package)
endif()

if(UNRAVEL_TESTS)
    find_package(Catch2 QUIET)
    if(Catch2_FOUND)
        enable_testing()
        add_subdirectory(tests)
    else()
        unravel_report_missing(Catch2 "the tests are not built")
    endif()
endif()
