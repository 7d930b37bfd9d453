find_path(UNRAVEL_XXHASH_INCLUDE xxhash.h REQUIRED)

add_library(unravel_runtime_objects OBJECT
    core/arena.cpp
    core/cancellation.cpp
    core/choices.cpp
    core/crash.cpp
    core/debugger.cpp
    core/ending.cpp
    core/entry.cpp
    core/freed_memory.cpp
    core/gate.cpp
    core/instructions.cpp
    core/log.cpp
    core/memory.cpp
    core/modules.cpp
    core/scout.cpp
    core/single_step.cpp
    core/spin_detector.cpp
    core/startup.cpp
    core/switch.S
    core/system.cpp
    core/thread_table.cpp
    engine/controlled_engine.cpp
    engine/deadlock.cpp
    engine/deadlock_watch.cpp
    engine/fair_choice.cpp
    engine/handover.cpp
    engine/monitor.cpp
    engine/parallel_engine.cpp
    engine/private_memory.cpp
    engine/race_tactic.cpp
    engine/random_chooser.cpp
    engine/readiness.cpp
    engine/sampling_tactics.cpp
    engine/script_chooser.cpp
    engine/stripes.cpp
    hooks/accesses.cpp
    hooks/annotations.cpp
    hooks/atomics.cpp
    hooks/barrier.cpp
    hooks/c11_threads.cpp
    hooks/clocks.cpp
    hooks/condition.cpp
    hooks/exceptions.cpp
    hooks/futex.cpp
    hooks/heap.cpp
    hooks/identity.cpp
    hooks/library_locks.cpp
    hooks/lifecycle.cpp
    hooks/loader.cpp
    hooks/lock_functions.cpp
    hooks/mutex.cpp
    hooks/once.cpp
    hooks/processes.cpp
    hooks/randomness.cpp
    hooks/rwlock.cpp
    hooks/sanitizer_annotations.cpp
    hooks/sections.cpp
    hooks/semaphore.cpp
    hooks/signals.cpp
    hooks/sleep.cpp
    hooks/strings.cpp
    hooks/system_calls.cpp
    hooks/threads.cpp
    hooks/unwind.c
    hooks/waiting.cpp
    io/descriptor_call.cpp
    io/descriptors.cpp
    io/handling.cpp
    io/polling.cpp
    io/ports.cpp
    io/stream_steps.cpp
    io/streams.c
    io/timers.cpp
    io/transfer.cpp
    io/transfer_hooks.cpp
    memory/c11.cpp
    memory/c11_history.cpp
    memory/store_buffer.cpp
    memory/weak_memory.cpp
    snapshot/fibers.cpp
    snapshot/guard.cpp
    snapshot/pages.cpp
    snapshot/repeated_runs.cpp
    snapshot/scratch.cpp
    snapshot/storage_base.cpp
    verify/interner.cpp
    verify/memory_states.cpp
    verify/move_cache.cpp
    verify/reach.cpp
    verify/sharing.cpp
    verify/state_search.cpp
    verify/thread_states.cpp
    verify/unhooked_stores.cpp
    verify/verify_engine.cpp)
target_link_libraries(unravel_runtime_objects PRIVATE unravel_protocol Zydis::Zydis)
target_include_directories(unravel_runtime_objects SYSTEM PRIVATE ${UNRAVEL_XXHASH_INCLUDE})

# What every step goes through is compiled as one file, so that it can be inlined.
set_target_properties(unravel_runtime_objects PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set_source_files_properties(core/entry.cpp core/freed_memory.cpp core/log.cpp core/modules.cpp core/spin_detector.cpp
    engine/parallel_engine.cpp engine/private_memory.cpp engine/stripes.cpp hooks/accesses.cpp
    PROPERTIES UNITY_GROUP step)

# The runtime is linked into C programs, so it may use nothing from the C++ library but its headers.
target_compile_options(unravel_runtime_objects PRIVATE
    "$<$<COMPILE_LANGUAGE:C,CXX>:-O2;-fPIE;-mcx16;-fvisibility=hidden;-fno-omit-frame-pointer;-fno-sanitize=all>"
    "$<$<COMPILE_LANGUAGE:C,CXX>:-fno-lto;-fno-stack-protector;-U_FORTIFY_SOURCE;-U_GLIBCXX_ASSERTIONS>"
    "$<$<COMPILE_LANGUAGE:C>:-fexceptions>"
    "$<$<COMPILE_LANGUAGE:CXX>:-fno-exceptions;-fno-rtti;-fno-threadsafe-statics>"
    "$<$<COMPILE_LANG_AND_ID:CXX,GNU>:-fno-gnu-unique>"
    # For any other processor, gcc clears each operation with a string instruction that is slow to start.
    "$<$<COMPILE_LANG_AND_ID:CXX,GNU>:-mtune=znver3>"
    "$<$<COMPILE_LANGUAGE:C,CXX>:-mprfchw>")

# One object file, in which the runtime's C++ symbols are local, so that the linker cannot swap an inline function of
# ours for the program's instrumented copy. Its own calls of the wrapped functions go straight to the C library.
list(TRANSFORM UNRAVEL_WRAPPED_FUNCTIONS REPLACE "(.+)" "--redefine-sym=\\1=__real_\\1" OUTPUT_VARIABLE unwrap)
set(hooks_in_cxx_library --localize-symbol=!_ZNSt13random_device* --localize-symbol=!_ZNSt15__exception_ptr*)
set(runtime ${UNRAVEL_RUNTIME_OBJECT})
add_custom_command(OUTPUT ${runtime}
    COMMAND ${CMAKE_LINKER} -r --force-group-allocation -T ${CMAKE_CURRENT_SOURCE_DIR}/runtime.ld
            -o merged.o $<TARGET_OBJECTS:unravel_runtime_objects>
    COMMAND ${CMAKE_OBJCOPY} --wildcard ${hooks_in_cxx_library} --localize-symbol=_Z* --localize-symbol=DW.ref.* ${unwrap} --strip-debug
            merged.o ${runtime}
    DEPENDS unravel_runtime_objects $<TARGET_OBJECTS:unravel_runtime_objects> runtime.ld
    COMMAND_EXPAND_LISTS VERBATIM)
add_custom_target(unravel_runtime ALL DEPENDS ${runtime})
