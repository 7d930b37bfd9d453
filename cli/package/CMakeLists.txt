# The installed tree and the Debian packages. The programs find lib/ and share/ from their own path, so the tree can
# move, and its folders have fixed names.
include(CMakePackageConfigHelpers)
write_basic_package_version_file(UnravelConfigVersion.cmake COMPATIBILITY AnyNewerVersion)

add_custom_command(OUTPUT unravel.1.gz
    COMMAND ${CMAKE_COMMAND} -DUNRAVEL=$<TARGET_FILE:unravel> -DVERSION=${PROJECT_VERSION} -DOUTPUT=${CMAKE_CURRENT_BINARY_DIR}/unravel.1
            -P ${CMAKE_CURRENT_SOURCE_DIR}/man-page.cmake
    COMMAND gzip -9nf unravel.1
    DEPENDS unravel man-page.cmake unravel.1.in
    VERBATIM)
add_custom_target(unravel_man_page ALL DEPENDS unravel.1.gz)

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME cli)
install(TARGETS unravel DESTINATION bin)
install(FILES ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/unravel-cc ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/unravel-c++ DESTINATION bin)
foreach(tool clang-scan-deps gcc-ar gcc-ranlib llvm-ar llvm-ranlib)
    configure_file(toolchain-program.sh ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/unravel-${tool} COPYONLY)
    install(PROGRAMS ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/unravel-${tool} DESTINATION bin)
endforeach()
install(DIRECTORY ${PROJECT_BINARY_DIR}/lib/unravel DESTINATION lib PATTERN assembler EXCLUDE)
install(TARGETS unravel_assembler DESTINATION lib/unravel/assembler)
install(FILES ${PROJECT_SOURCE_DIR}/recorder/include/unravel.h DESTINATION include)
install(FILES UnravelConfig.cmake UnravelFunctions.cmake run-test.sh ${CMAKE_CURRENT_BINARY_DIR}/UnravelConfigVersion.cmake
        DESTINATION lib/cmake/Unravel)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/unravel.1.gz DESTINATION share/man/man1)
install(FILES unravel.bash DESTINATION share/bash-completion/completions RENAME unravel)
# Debian's zsh looks in the first under /usr, and every zsh in the second under /usr/local.
foreach(folder vendor-completions site-functions)
    install(FILES unravel.zsh DESTINATION share/zsh/${folder} RENAME _unravel)
endforeach()
install(DIRECTORY ${PROJECT_SOURCE_DIR}/samples DESTINATION share/unravel PATTERN CMakeLists.txt EXCLUDE)
install(FILES ${PROJECT_SOURCE_DIR}/proto/unravel.proto DESTINATION share/unravel)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION share/doc/unravel)
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION share/doc/unravel)

if(TARGET unravel-gui)
    install(TARGETS unravel-gui DESTINATION bin COMPONENT gui)
    install(FILES ${PROJECT_SOURCE_DIR}/gui/unravel.desktop DESTINATION share/applications COMPONENT gui)
    install(FILES ${PROJECT_SOURCE_DIR}/gui/unravel.svg DESTINATION share/icons/hicolor/scalable/apps COMPONENT gui)
    install(FILES ${PROJECT_SOURCE_DIR}/gui/unravel-mime.xml DESTINATION share/mime/packages RENAME unravel.xml COMPONENT gui)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The unravel developers")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Record, replay and bisect the interleavings of C and C++ threads")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION devel)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_CLI_PACKAGE_NAME unravel)
set(CPACK_DEBIAN_CLI_DESCRIPTION "The command line, the compiler wrapper and the runtime.")
set(CPACK_DEBIAN_CLI_PACKAGE_DEPENDS "gcc | clang, libc6-dev")
set(CPACK_DEBIAN_CLI_PACKAGE_RECOMMENDS "g++ | clang")
set(CPACK_DEBIAN_CLI_PACKAGE_SUGGESTS "gdb, unravel-gui")
set(CPACK_DEBIAN_GUI_PACKAGE_NAME unravel-gui)
set(CPACK_DEBIAN_GUI_DESCRIPTION "The desktop app.")
set(CPACK_DEBIAN_GUI_PACKAGE_DEPENDS "unravel (= ${PROJECT_VERSION}), qt6-qpa-plugins, fonts-dejavu-core")
set(CPACK_OUTPUT_CONFIG_FILE ${PROJECT_BINARY_DIR}/CPackConfig.cmake)
set(CPACK_COMPONENTS_ALL cli)
if(TARGET unravel-gui)
    list(APPEND CPACK_COMPONENTS_ALL gui)
endif()
include(CPack)
