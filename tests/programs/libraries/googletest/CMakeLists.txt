# An ordinary project, which knows nothing of unravel.
cmake_minimum_required(VERSION 3.22)
project(counter C CXX)

include(CheckCSourceRuns)
check_c_source_runs("int main(void) { return 0; }" PROGRAMS_RUN)
if(NOT PROGRAMS_RUN)
    message(FATAL_ERROR "A configure probe failed")
endif()

set(BUILD_GMOCK OFF CACHE BOOL "")
add_subdirectory(/usr/src/googletest googletest)
add_executable(counter_test counter_test.cpp)
target_link_libraries(counter_test PRIVATE gtest_main)
