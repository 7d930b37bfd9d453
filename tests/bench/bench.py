"""Measures unravel beside its baselines, and prints the table of docs/performance.md.

Usage: ./dev bench [GROUP...]
"""

import json
import os
import re
import sys
import tempfile
from statistics import geometric_mean
from typing import Callable

from measuring import PROGRAMS, ROOT, row, run, timed

# With the argument that gives each its usual length.
WORKLOADS = {"heat_stencil": 100, "parallel_sort": 2_000_000, "ring_buffer": 2_000_000, "striped_map": 1_000_000}
REAL_SIZES = {"pairs": "4 unrelated producers and consumers", "workers": "12 workers that add under a mutex",
              "readers": "8 readers and a writer", "private": "3 workers with 400,000 private accesses between locks"}

LIBRARY_PROGRAMS = {"Qt": ("c++ -std=c++20", "qt.cpp", "-fPIC $(pkg-config --cflags --libs Qt6Core)"),
                    "GLib": ("cc", "glib.c", "$(pkg-config --cflags --libs glib-2.0)"),
                    "oneTBB": ("c++ -std=c++20", "tbb.cpp", "-ltbb"),
                    "libgomp": ("cc --compiler gcc", "openmp.c", "-fopenmp"),
                    "libomp": ("cc --compiler clang", "openmp.c", "-fopenmp")}


def build(source: str, flags: str = "-O1", name: str = "", plain: bool = False) -> str:
    compiler = "c++ -std=c++20" if source.endswith(".cpp") else "cc"
    name = name or source.split(".")[0]
    run(f"{'' if plain else 'unravel'} {compiler} {flags} -pthread '{PROGRAMS / source}' -o {name}")
    return f"./{name}"


def recording() -> None:
    ratios, sizes = [], []
    for name, length in WORKLOADS.items():
        program = build(f"{name}.cpp", "-O2")
        sanitized = build(f"{name}.cpp", "-O2 -g -fsanitize=thread", "sanitized", plain=True)
        record = f"unravel record --json --max-size 8G -o t -- {program}"
        theirs, ours = timed(sanitized, times=5), timed(record, times=5, removes="t")
        ratios.append(ours / theirs)
        row(f"`record` {name}", f"{ours:.2f} s against {theirs:.2f} s: {ratios[-1]:.2f}x", "3x", ratios[-1] <= 3)
        usual = run(record, weighs=True)
        sizes.append(os.path.getsize("t") / json.loads(usual.output)["events"])
        extra = usual.mebibytes - run(sanitized, weighs=True).mebibytes
        longer = run(f"{record} {10 * length}", weighs=True).mebibytes
        longer -= run(f"{sanitized} {10 * length}", weighs=True).mebibytes
        row("its memory, less ThreadSanitizer's", f"{extra:+.0f} MiB; at ten times the length {longer:+.0f} MiB",
            "+256 MiB, flat", max(extra, longer) <= 256 and longer <= extra + 32)
        row("its trace", f"{sizes[-1]:.2f} bytes an event")
    row("`record`, geometric mean", f"{geometric_mean(ratios):.2f}x", "1.0x", geometric_mean(ratios) <= 1)
    row("trace size, geometric mean", f"{geometric_mean(sizes):.2f} bytes an event", "4", geometric_mean(sizes) <= 4)


def exploring() -> None:
    starts, runs = 2000, 500_000
    for source, target in (("peterson.c", 200), ("peterson_twin.cpp", 50)):
        plain = build(source, f"-O1 '-I{ROOT}/recorder/include'", "plain", plain=True)
        theirs = starts / timed(f"sh -c 'for run in $(seq {starts}); do {plain}; done'")
        program = build(source)
        ours = runs / timed(f"unravel explore --jobs 1 --runs {runs} -- {program}")
        row(f"`explore` {source}", f"{ours:,.0f} runs a second against {theirs:,.0f}: {ours / theirs:.0f}x",
            f"{target}x", ours / theirs >= target)
    program = build("shared_owners.cpp")
    unchecked, checked = (runs // 10 / timed(f"unravel explore --jobs 1 --runs {runs // 10} {flag} -- {program}")
                          for flag in ("", "--fail-on-race"))
    row("`explore --fail-on-race` shared_owners.cpp",
        f"{checked:,.0f} runs a second against {unchecked:,.0f} without the flag: {checked / unchecked:.2f}x", "0.33x",
        checked >= unchecked / 3)
    one, two = (timed(f"unravel explore --jobs {jobs} --runs {4 * runs} -- ./peterson") for jobs in (1, 2))
    row("`explore --jobs 2`", f"{one / two:.2f}x", "1.8x", one / two >= 1.8)


def libraries() -> None:
    runs = 1000
    for name, (compiler, source, flags) in LIBRARY_PROGRAMS.items():
        source_path = ROOT / "tests/programs/installed" / source
        run(f"sh -c 'unravel {compiler} -O1 \"{source_path}\" -o user {flags}'")
        rate = runs / timed(f"unravel explore --jobs 1 --runs {runs} -- ./user")
        row(f"`explore`, a program that uses {name}", f"{rate:,.0f} runs a second", "50", rate >= 50)


def verifying() -> None:
    for name in ("bakery", "eisenberg_mcguire"):
        generate = f"spin -a '{PROGRAMS / name}.pml'"
        safety = ("cc -O2 -w -DSAFETY -DNOCLAIM pan.c -o safety", "./safety -m1000000")
        liveness = ("cc -O2 -w -DNFAIR=3 pan.c -o liveness", "./liveness -a -f -m1000000")
        for step in (generate, *safety, *liveness):
            output = run(step).output
            if step.startswith("./") and ("errors: 0" not in output or "too small" in output):
                raise SystemExit(f"Spin does not confirm {name}:\n{output}")
        safe = timed(generate, *safety)
        theirs = safe + timed(*liveness)
        verify = f"unravel verify -- ./{name}"
        ours = timed(f"unravel cc -O1 '{PROGRAMS / name}.c' -o {name}", verify)
        memory = run(verify, weighs=True).mebibytes
        row(f"`verify` {name}", f"{ours:.2f} s against Spin's {theirs:.2f} s ({safe:.2f} s of it for safety): "
            f"{ours / theirs:.2f}x, {memory:.0f} MiB", "0.5x, 256 MiB", ours / theirs <= 0.5 and memory < 256)
    cost = run(f"unravel verify --safety-only --json -- {build('bakery.c', '-O1 -DN=4 -DROUNDS=1')}")
    row("`verify --safety-only`, bakery of 4", f"{cost.seconds:.1f} s, {json.loads(cost.output)['states']:,} states",
        "10 s", cost.seconds <= 10)
    program = build("real_size.c")
    for shape, what in REAL_SIZES.items():
        command = f"unravel verify --json -- {program} {shape}"
        cost, memory = run(command), run(command, weighs=True).mebibytes
        states = json.loads(cost.output)["states"]
        row(f"`verify`, {what}", f"{cost.seconds:.1f} s, {states:,} states, {memory:.0f} MiB",
            "10 s, 1 GiB", cost.seconds <= 10 and memory <= 1024)


def textbook() -> None:
    costs = {}
    for line in (ROOT / "docs/algorithms.md").read_text().splitlines():
        if found := re.match(r"\| \W*(\w+)[^|]*\| (sc|tso|c11) \| ([a-z-]+) ", line):
            name, model, verdict = found.groups()
            command = f"unravel verify --memory-model {model} -o t -- '{ROOT}/build/samples/textbook/{name}'"
            status = 0 if verdict == "ok" else 1
            costs[f"{name} under {model}"] = (run(command, status).seconds, run(command, status, weighs=True).mebibytes)
    slowest = max(costs, key=lambda name: costs[name])
    memory = max(memory for _, memory in costs.values())
    seconds = costs[slowest][0]
    row(f"`verify`, the worst of {len(costs)} textbook cases", f"{seconds:.1f} s ({slowest}), {memory:.0f} MiB",
        "5 s, 1 GiB", seconds <= 5 and memory <= 1024)


def analysing() -> None:
    record = f"unravel record --json --runs 1000 -o t -- {build('late_loss.c')} 5000"
    recorded = json.loads(run(record, status=1).output)
    cost = run("unravel bisect --json t -o small", status=1)
    result = json.loads(cost.output)
    row(f"`bisect` of {recorded['events']:,} events and {recorded['preemptions']:,} preemptions",
        f"{cost.seconds:.1f} s, down to {result['preemptions']}", "60 s", cost.seconds <= 60 and "cause" in result)
    program = build("striped_map.cpp", "-O2")
    events = [json.loads(run(f"unravel record --json -o {length} -- {program} {length}").output)["events"]
              for length in (40_000, 595_000)]
    for command, what in (("replay", "`replay`"), ("show", "`show`"), ("show --json", "races (`show --json`)")):
        short, long = (timed(f"unravel {command} {length}") for length in (40_000, 595_000))
        growth = long / short * 10 / (events[1] / events[0])
        row(f"{what}, {events[0]:,} and {events[1]:,} events",
            f"{short:.2f} s and {long:.2f} s: {growth:.1f}x for 10x", "12x", growth <= 12)


def app() -> None:
    run(f"unravel record -o huge -- {build('striped_map.cpp', '-O2')} 500000")
    run(f"unravel explore -o small -- '{ROOT}/build/samples/check_then_set'", status=1)
    screen = "xvfb-run --auto-servernum '--server-args=-screen 0 1600x900x24'"
    figures = json.loads(run(f"{screen} '{ROOT}/build/tests/unravel_gui_bench' huge small").output.splitlines()[-1])
    for key, what, most, unit in (("first_picture", f"first picture of {figures['events']:,} events", 2000, "ms"),
                                  ("memory", "its memory", 1024, "MiB"),
                                  ("frame", "a frame, at the slowest zoom", 16, "ms"),
                                  ("jump", "a jump to any event, with the slowest dock", 50, "ms"),
                                  ("reorder", "a reorder of a sample", 200, "ms")):
        row(f"app: {what}", f"{figures[key]:,.1f} {unit}", f"{most:,} {unit}", figures[key] <= most)


def main() -> None:
    known: list[Callable[[], None]] = [recording, exploring, libraries, verifying, textbook, analysing, app]
    groups = {group.__name__: group for group in known}
    if unknown := set(sys.argv[1:]) - set(groups):
        raise SystemExit(f"There is no group {unknown.pop()}. The groups are: {', '.join(groups)}")
    os.environ["PATH"] = f"{ROOT}/build/bin:{os.environ['PATH']}"
    print("| What | Measured | Target |\n| --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in sys.argv[1:] or groups:
            groups[name]()


if __name__ == "__main__":
    main()
