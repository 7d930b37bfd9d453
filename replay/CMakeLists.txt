find_package(LibArchive REQUIRED)
find_package(nlohmann_json REQUIRED)

add_library(unravel_replay STATIC
    attach/archive.cpp
    attach/attachment.cpp
    attach/outside_matter.cpp
    attach/pack.cpp
    attach/privacy.cpp
    attach/whereabouts.cpp
    cause/bug_pattern.cpp
    cause/diagnose.cpp
    cause/first_runs.cpp
    cause/investigation.cpp
    cause/leads.cpp
    cause/orderings.cpp
    cause/patterns.cpp
    cause/places.cpp
    cause/ranking.cpp
    cause/referee.cpp
    cause/swaps.cpp
    cause/tally.cpp
    cause/write_up.cpp
    explain/cause_text.cpp
    explain/columns.cpp
    explain/cycle.cpp
    explain/deadlock.cpp
    explain/diff.cpp
    explain/exclusion.cpp
    explain/explanation.cpp
    explain/findings.cpp
    explain/legend.cpp
    explain/race_text.cpp
    explain/sentences.cpp
    explain/weak_memory.cpp
    fences/candidates.cpp
    fences/fences.cpp
    fences/hitting_set.cpp
    fences/under_sc.cpp
    inspect/conflict.cpp
    inspect/describe.cpp
    inspect/descriptor_waits.cpp
    inspect/fit.cpp
    inspect/held_locks.cpp
    inspect/lanes.cpp
    inspect/links.cpp
    inspect/loops.cpp
    inspect/query.cpp
    inspect/sections.cpp
    inspect/selection.cpp
    inspect/stack_text.cpp
    inspect/text.cpp
    inspect/thread_states.cpp
    inspect/value.cpp
    inspect/variable_history.cpp
    inspect/variable_path.cpp
    races/happens_before.cpp
    races/judge.cpp
    races/races.cpp
    races/suppressions.cpp
    report/html.cpp
    report/markdown.cpp
    report/perfetto.cpp
    report/report.cpp
    schedule/debugger.cpp
    schedule/drive.cpp
    schedule/move.cpp
    schedule/preview.cpp
    schedule/race_tests.cpp
    schedule/reorder.cpp
    schedule/repetition.cpp
    schedule/replay.cpp
    schedule/script.cpp
    schedule/simulation.cpp
    search/bisect.cpp
    search/bounded_search.cpp
    search/explore.cpp
    search/graft.cpp
    search/max_stall.cpp
    search/minimise.cpp
    search/neighbourhood.cpp
    search/prober.cpp
    search/race_collector.cpp
    search/recording.cpp
    search/request.cpp
    search/search.cpp
    search/snapshot_obstacle.cpp
    search/survey.cpp
    verify/components.cpp
    verify/coverage.cpp
    verify/cycles.cpp
    verify/graph.cpp
    verify/outcomes.cpp
    verify/searched.cpp
    verify/sighted_races.cpp
    verify/verify.cpp
    verify/witness.cpp)
target_link_libraries(unravel_replay PUBLIC unravel_recorder
    PRIVATE LibArchive::LibArchive nlohmann_json::nlohmann_json Threads::Threads)
unravel_export_headers(unravel_replay replay)
target_include_directories(unravel_replay PRIVATE ${PROJECT_BINARY_DIR}/rooms/replay)
unravel_compile_in_batches(unravel_replay 9)

foreach(part html css js)
    file(READ report/page.${part} page_${part})
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS report/page.${part})
endforeach()
configure_file(report/assets.hpp.in generated/report_assets.hpp @ONLY)

# The C library has the names of the system calls only as macros.
execute_process(COMMAND ${CMAKE_CXX_COMPILER} -dM -E -include sys/syscall.h -x c++ /dev/null OUTPUT_VARIABLE macros)
string(REGEX MATCHALL "#define SYS_[a-z0-9_]+" calls "${macros}")
list(TRANSFORM calls REPLACE "#define SYS_(.*)" "{SYS_\\1, \"\\1\"},\n")
list(JOIN calls "" calls)
file(CONFIGURE OUTPUT generated/system_call_names.inc CONTENT "${calls}")
target_include_directories(unravel_replay SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
