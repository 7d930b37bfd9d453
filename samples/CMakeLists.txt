# Each sample is built as a user would build it, with 'unravel cc', into build/samples.
function(unravel_add_sample source)
    cmake_path(REMOVE_EXTENSION source OUTPUT_VARIABLE name)
    string(REPLACE / _ target sample_${name})
    cmake_path(GET source EXTENSION extension)
    if(extension STREQUAL ".c")
        set(driver cc -std=gnu11)
    else()
        set(driver c++ -std=c++20)
    endif()
    if(UNRAVEL_WERROR)
        list(APPEND driver -Werror)
    endif()
    add_custom_command(OUTPUT ${name}
        COMMAND unravel ${driver} -O1 -Wall -Wextra ${CMAKE_CURRENT_SOURCE_DIR}/${source} -o ${name}
        DEPENDS unravel unravel_runtime ${UNRAVEL_RUNTIME_OBJECT} ${source} ${ARGN}
        VERBATIM)
    add_custom_target(${target} ALL DEPENDS ${name})
endfunction()

unravel_add_sample(check_then_set.c)
unravel_add_sample(lost_update.c)
unravel_add_sample(overdraft.cpp)
unravel_add_sample(peterson.c)
unravel_add_sample(philosophers.c)

file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/textbook)
file(GLOB textbook RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS textbook/*.c textbook/*.cpp)
foreach(source IN LISTS textbook)
    unravel_add_sample(${source} textbook/office.h textbook/binary_semaphore.h)
endforeach()

# The app's start page lists the sources, and finds them from its own path.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/share/unravel)
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR} ${PROJECT_BINARY_DIR}/share/unravel/samples SYMBOLIC)
