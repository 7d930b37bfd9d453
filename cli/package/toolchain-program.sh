#!/bin/sh
# CMake takes the start of "unravel-c++" for the prefix of a toolchain, and looks for the other programs of that
# toolchain by it. This script is installed under each of their names.
case $0 in
*-clang-scan-deps)
    # It finds the dependencies of C++ modules, and must be of the real compiler's version.
    exec "$("${0%clang-scan-deps}c++" -print-prog-name=clang-scan-deps)" "$@"
    ;;
*)
    # The archivers for link-time optimisation. 'unravel cc' writes ordinary objects, so ar and ranlib will do.
    exec "${0##*-}" "$@"
    ;;
esac
