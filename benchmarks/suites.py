"""How `allocgym bench` scales with workers and episodes. Run it on an idle machine.

python benchmarks/suites.py [--quick]
"""

import argparse
import contextlib
import csv
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

POLICIES = 'format = 1\npolicies = ["fluid+myopic", "fluid+fluid-prices", "offline+offline-prices"]'
MANY_CELLS = '[[grid]]\nproblem = "selection"\nkeywords = { instance = { count = %d } }'
ONE_PROBLEM = '[[grid]]\nproblem = "selection"'
LONG_SECONDS = 90


class Timed(NamedTuple):
    seconds: float
    peak_bytes: int
    """The most memory that the command and its workers held together."""
    means: list[str]


def bench(grid: str, workers: int, episodes: int) -> Timed:
    """Run the whole command into a new folder."""
    with tempfile.TemporaryDirectory() as name:
        suite = Path(name, "suite.toml")
        suite.write_text(f"{POLICIES}\n{grid}\n")
        command = [sys.executable, "-m", "allocgym", "bench", str(suite), "--out", name]
        command += ["--workers", str(workers), "--episodes", str(episodes)]
        began, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        family = [process]
        while process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                if len(family) <= workers or not all(one.is_running() for one in family):
                    family = [process, *process.children()]
                peak = max(peak, sum(one.memory_info().rss for one in family))
            time.sleep(0.02)
        seconds = time.perf_counter() - began
        if process.returncode:
            sys.exit(f"the suite failed with status {process.returncode}")
        with Path(name, "results.csv").open() as results:
            return Timed(seconds, peak, [line["mean"] for line in csv.DictReader(results)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="only try the script, at a tiny size")
    if parser.parse_args().quick:
        tiny = bench(MANY_CELLS % 2, 2, 100)
        print(f"{len(tiny.means)} cells: {tiny.seconds:.1f} s, {tiny.peak_bytes / 1e9:.2f} GB")
        return
    bench(ONE_PROBLEM, 1, 100)  # Fills the cache of compiled code.
    idle = bench(ONE_PROBLEM, 1, 100).seconds
    each = (bench(MANY_CELLS % 8, 1, 20_000).seconds - idle) / 8
    grid = MANY_CELLS % round(LONG_SECONDS / each)
    one, two = bench(grid, 1, 20_000), bench(grid, 2, 20_000)
    small, large = bench(ONE_PROBLEM, 1, 100_000), bench(ONE_PROBLEM, 1, 1_000_000)
    speedup, growth = one.seconds / two.seconds, (large.seconds - idle) / (small.seconds - idle)
    gigabytes = large.peak_bytes / 1e9
    print(f"{len(one.means)} cells: {one.seconds:.1f} s on one worker, {two.seconds:.1f} s on two")
    print(f"Episodes: {small.seconds:.1f} s for 100,000, {large.seconds:.1f} s for a million")
    checks = {
        f"two workers are {speedup:.2f} times as fast as one (target 1.7)": speedup >= 1.7,
        "their means are the same": one.means == two.means,
        f"ten times the episodes take {growth:.1f} times as long, "
        f"less {idle:.1f} s of start and report (target about 10)": growth <= 13,
        f"a million episodes take {gigabytes:.2f} GB in all processes (target 1)": gigabytes <= 1,
    }
    for text, met in checks.items():
        print("ok    " if met else "MISSED", text)
    sys.exit(0 if all(checks.values()) else 1)


if __name__ == "__main__":
    main()
