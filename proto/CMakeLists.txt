find_package(Protobuf REQUIRED)
find_package(tl-expected REQUIRED)
find_package(tsl-robin-map REQUIRED)
pkg_check_modules(zstd REQUIRED IMPORTED_TARGET libzstd)

# Headers alone, for the runtime, which must not link protobuf.
add_library(unravel_proto_headers INTERFACE)
unravel_export_headers(unravel_proto_headers proto)

protobuf_generate_cpp(schema_source schema_header unravel.proto)
add_library(unravel_schema STATIC ${schema_source})
target_include_directories(unravel_schema SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(unravel_schema PUBLIC protobuf::libprotobuf)

add_library(unravel_proto STATIC
    atomic_file.cpp
    block_codec.cpp
    block_spool.cpp
    frames.cpp
    layout.cpp
    memory_codec.cpp
    outside_codec.cpp
    reader.cpp
    table_codec.cpp
    temporary_folder.cpp
    trace.cpp
    validation.cpp
    writer.cpp)
target_link_libraries(unravel_proto
    PUBLIC unravel_proto_headers tl::expected tsl::robin_map fmt::fmt
    PRIVATE unravel_schema PkgConfig::zstd)
unravel_compile_in_batches(unravel_proto 16)
