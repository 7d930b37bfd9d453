add_library(unravel_gui STATIC
    main_window.cpp
    model/player.cpp
    model/run.cpp
    model/session.cpp
    model/variables_model.cpp
    model/worker.cpp
    timeline/geometry.cpp
    timeline/markers.cpp
    timeline/timeline_painter.cpp
    timeline/timeline_view.cpp
    views/banner.cpp
    views/highlighter.cpp
    views/keys_dialog.cpp
    views/source_view.cpp
    views/theme.cpp)
# Told that this is C++20, Qt 6.4's moc reads <concepts> and cannot parse it.
set_target_properties(unravel_gui PROPERTIES AUTOMOC ON AUTOMOC_COMPILER_PREDEFINES OFF)
target_compile_definitions(unravel_gui PUBLIC QT_NO_KEYWORDS)
target_link_libraries(unravel_gui PUBLIC unravel_replay Qt6::Widgets)
unravel_export_headers(unravel_gui gui)
target_include_directories(unravel_gui PRIVATE ${PROJECT_BINARY_DIR}/rooms/gui)

add_executable(unravel-gui main.cpp)
target_link_libraries(unravel-gui PRIVATE unravel_gui)
unravel_compile_in_batches(unravel_gui 10)
