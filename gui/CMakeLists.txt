add_library(unravel_gui STATIC
    docks/bisect_view.cpp
    docks/drive_view.cpp
    docks/events_view.cpp
    docks/highlighter.cpp
    docks/history_view.cpp
    docks/output_view.cpp
    docks/races_view.cpp
    docks/search_view.cpp
    docks/source_view.cpp
    docks/threads_view.cpp
    docks/variables_view.cpp
    docks/wait_graph.cpp
    model/events_model.cpp
    model/experiments.cpp
    model/lab.cpp
    model/lens.cpp
    model/navigator.cpp
    model/run.cpp
    model/samples.cpp
    model/session.cpp
    model/variables_model.cpp
    model/worker.cpp
    model/writes_model.cpp
    timeline/canvas.cpp
    timeline/comparison_view.cpp
    timeline/drag_controller.cpp
    timeline/geometry.cpp
    timeline/markers.cpp
    timeline/minimap.cpp
    timeline/paint_bands.cpp
    timeline/paint_events.cpp
    timeline/paint_frame.cpp
    timeline/paint_links.cpp
    timeline/paint_overlays.cpp
    timeline/picture.cpp
    timeline/scene.cpp
    timeline/timeline_view.cpp
    timeline/tooltip.cpp
    views/banner.cpp
    views/keys_dialog.cpp
    views/legend.cpp
    views/link_list.cpp
    views/refresher.cpp
    views/start_page.cpp
    views/theme.cpp
    window/commands.cpp
    window/file_dialogs.cpp
    window/main_window.cpp
    window/menus.cpp
    window/pack_dialog.cpp
    window/status_bar.cpp)
# Told that this is C++20, Qt 6.4's moc reads <concepts> and cannot parse it.
set_target_properties(unravel_gui PROPERTIES AUTOMOC ON AUTOMOC_COMPILER_PREDEFINES OFF)
target_compile_definitions(unravel_gui PUBLIC QT_NO_KEYWORDS)
target_link_libraries(unravel_gui PUBLIC unravel_replay Qt6::Widgets PRIVATE Qt6::Svg)
qt_add_resources(unravel_gui icon PREFIX / FILES unravel.svg)
unravel_export_headers(unravel_gui gui)
target_include_directories(unravel_gui PRIVATE ${PROJECT_BINARY_DIR}/rooms/gui)

add_executable(unravel-gui main.cpp)
target_link_libraries(unravel-gui PRIVATE unravel_gui)
unravel_compile_in_batches(unravel_gui 12)
add_dependencies(unravel-gui unravel_runtime)
