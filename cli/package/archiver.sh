#!/bin/sh
# Installed as unravel-gcc-ar, unravel-gcc-ranlib, unravel-llvm-ar and unravel-llvm-ranlib.
#
# CMake takes the start of "unravel-c++" for the prefix of a toolchain, and needs these for link-time optimisation.
# 'unravel cc' writes ordinary objects, so the ordinary ar and ranlib will do.
exec "${0##*-}" "$@"
