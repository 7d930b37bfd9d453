find_path(UNRAVEL_XXHASH_INCLUDE xxhash.h REQUIRED)

file(STRINGS layers.txt layers REGEX "^[a-z]")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS layers.txt)
list(TRANSFORM layers REPLACE " .*" "")
set(port processor/${CMAKE_SYSTEM_PROCESSOR})
include(${port}/flags.cmake)

# Every file in a layer's folder is part of the runtime, but for the decoder, which the launcher runs.
set(sources "")
foreach(folder IN LISTS layers port)
    file(GLOB found CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} ${folder}/*.cpp ${folder}/*.c ${folder}/*.S)
    list(APPEND sources ${found})
endforeach()
set(decoder_sources data_moves.cpp decoder.cpp effects.cpp function_code.cpp patch_planner.cpp polling_loops.cpp)
list(TRANSFORM decoder_sources PREPEND ${port}/)
list(REMOVE_ITEM sources ${decoder_sources})

add_library(unravel_decoder STATIC ${decoder_sources})
target_link_libraries(unravel_decoder PUBLIC unravel_protocol PRIVATE Zydis::Zydis)

add_library(unravel_runtime_objects OBJECT ${sources})
target_link_libraries(unravel_runtime_objects PRIVATE unravel_protocol)
target_compile_definitions(unravel_runtime_objects PRIVATE $<$<BOOL:${UNRAVEL_CHECKS}>:UNRAVEL_CHECKS>)
target_include_directories(unravel_runtime_objects SYSTEM PRIVATE ${UNRAVEL_XXHASH_INCLUDE})

# What every step goes through is compiled as one file, so that it can be inlined.
set_target_properties(unravel_runtime_objects PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set_source_files_properties(engines/parallel_engine.cpp hooks/accesses.cpp memory/freed_memory.cpp
    ordering/ordinary_turn.cpp ordering/private_memory.cpp ordering/stripes.cpp step/entry.cpp system/modules.cpp
    thread/log.cpp thread/spin_detector.cpp
    PROPERTIES UNITY_GROUP step)

# The runtime is linked into C programs, so it may use nothing from the C++ library but its headers.
target_compile_options(unravel_runtime_objects PRIVATE
    "$<$<COMPILE_LANGUAGE:C,CXX>:-O2;-fPIE;-fvisibility=hidden;-fno-omit-frame-pointer;-fno-sanitize=all>"
    "$<$<COMPILE_LANGUAGE:C,CXX>:-fno-lto;-fno-stack-protector;-U_FORTIFY_SOURCE;-U_GLIBCXX_ASSERTIONS>"
    "$<$<COMPILE_LANGUAGE:C>:-fexceptions>"
    "$<$<COMPILE_LANGUAGE:CXX>:-fno-exceptions;-fno-rtti;-fno-threadsafe-statics>"
    "$<$<COMPILE_LANG_AND_ID:CXX,GNU>:-fno-gnu-unique>"
    ${processor_flags})

# One object file, in which the runtime's C++ symbols are local, so that the linker cannot swap an inline function of
# ours for the program's instrumented copy. Its own calls of the wrapped functions go straight to the C library,
# and those of the unwinder to system/unwinder.cpp.
list(TRANSFORM UNRAVEL_WRAPPED_FUNCTIONS REPLACE "(.+)" "--redefine-sym=\\1=__real_\\1" OUTPUT_VARIABLE unwrap)
list(TRANSFORM UNRAVEL_CXX_LIBRARY_HOOKS PREPEND --localize-symbol=!* OUTPUT_VARIABLE hooks_in_cxx_library)
set(runtime ${UNRAVEL_RUNTIME_OBJECT})
add_custom_command(OUTPUT ${runtime}
    COMMAND ${CMAKE_LINKER} -r --force-group-allocation -T ${CMAKE_CURRENT_SOURCE_DIR}/runtime.ld
            --wrap=_Unwind_Resume --wrap=__gcc_personality_v0 -o merged.o $<TARGET_OBJECTS:unravel_runtime_objects>
    COMMAND ${CMAKE_OBJCOPY} --wildcard ${hooks_in_cxx_library} --localize-symbol=_Z* --localize-symbol=DW.ref.*
            --localize-symbol=__wrap__* ${unwrap} --strip-debug merged.o ${runtime}
    DEPENDS unravel_runtime_objects $<TARGET_OBJECTS:unravel_runtime_objects> runtime.ld
    COMMAND_EXPAND_LISTS VERBATIM)
add_custom_target(unravel_runtime ALL DEPENDS ${runtime})
