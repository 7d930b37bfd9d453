#!/bin/sh
# Runs a test of unravel_add_test. Only one that does not pass leaves STEM.unravel, STEM.html and STEM.md.
# Usage: run-test.sh UNRAVEL STEM MODE [OPTIONS] -- PROGRAM [ARGUMENTS]
unravel=$1 stem=$2 mode=$3
shift 3
mkdir -p "$(dirname "$stem")" && rm -f "$stem.unravel" "$stem.html" "$stem.md" || exit 2

"$unravel" "$mode" -o "$stem.unravel" "$@"
status=$?
if [ "$status" -eq 0 ]; then
    rm -f "$stem.unravel"
elif [ -f "$stem.unravel" ]; then
    "$unravel" report "$stem.unravel" -o "$stem.html"
    "$unravel" report "$stem.unravel" -o "$stem.md"
fi
exit "$status"
