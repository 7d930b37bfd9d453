"""Running a command, and what it cost."""

import os
import shlex
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAMS = ROOT / "tests/bench/programs"


@dataclass
class Cost:
    seconds: float
    mebibytes: float
    output: str


def resident_kibibytes(process: int) -> int:
    """Of the process and all below it. A page that several share counts once."""
    try:
        rollup = Path(f"/proc/{process}/smaps_rollup").read_text()
        own = sum(int(line.split()[1]) for line in rollup.splitlines() if line.startswith("Pss:"))
        children = " ".join(each.read_text() for each in Path(f"/proc/{process}/task").glob("*/children"))
    except OSError:
        return 0
    return own + sum(resident_kibibytes(int(child)) for child in children.split())


def run(command: str, status: int = 0, weighs: bool = False) -> Cost:
    """Stops the benchmark unless the command exits with `status`. Weighing slows it, so it is done apart."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(shlex.split(command), stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        peak = 0
        while weighs and process.poll() is None:
            peak = max(peak, resident_kibibytes(process.pid))
            time.sleep(0.005)
        process.wait()
        seconds = time.perf_counter() - start
        output.seek(0)
        cost = Cost(seconds, peak / 1024, output.read())
    if process.returncode != status:
        raise SystemExit(f"{command} exited with {process.returncode}:\n{cost.output[-2000:]}")
    return cost


def timed(*commands: str, status: int = 0, times: int = 3, removes: str = "") -> float:
    """The median time of the commands in a row."""
    samples = []
    for _ in range(times):
        if os.path.exists(removes):
            os.remove(removes)
        samples.append(sum(run(command, status).seconds for command in commands))
    return statistics.median(samples)


def row(what: str, figure: str, target: str = "", is_met: bool = True) -> None:
    print(f"| {what} | {figure} | {target}{'' if is_met else ': **missed**'} |", flush=True)
