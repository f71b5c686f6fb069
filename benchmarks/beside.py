"""Times today's solver beside that of an earlier commit, in one run.

scripts/env python benchmarks/beside.py [COMMIT]   # by default the first release

Each version runs in a process of its own, and the two take turns.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from problems import ESTIMATE, NAMED_CALLS, calls_per_round
from report import Row, print_table

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "23dc172"
ROUNDS = 20
PROCESSES = 5
"""Where a process happens to lie in memory changes its speed by some percent."""


def install(commit: str, folder: Path) -> Path:
    source, site = folder / "source.tar", folder / "site"
    subprocess.run(
        ["git", "archive", "--prefix=source/", "-o", source, commit], cwd=ROOT, check=True
    )
    options = ["-q", "--no-build-isolation", "--no-deps", "--no-index", "--target", site]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, source], check=True)
    return site


def serve() -> None:
    """Answer each name of a call with its time (µs)."""
    import timeit

    calls = {name: make() for name, make in NAMED_CALLS.items()}
    counts = {name: calls_per_round(call) for name, call in calls.items()}
    for name in map(str.strip, sys.stdin):
        print(1e6 * timeit.timeit(calls[name], number=counts[name]) / counts[name], flush=True)


def least_times(sites: list[Path]) -> np.ndarray:
    """Return the least time of each call in each site."""
    command, pipe = [sys.executable, __file__, "serve"], subprocess.PIPE
    workers = [
        subprocess.Popen(
            command, env=os.environ | {"PYTHONPATH": str(site)}, stdin=pipe, stdout=pipe, text=True
        )
        for site in sites
    ]

    def time_of(worker: subprocess.Popen[str], name: str) -> float:
        print(name, file=worker.stdin, flush=True)
        return float(worker.stdout.readline())

    times = [[[time_of(w, name) for w in workers] for name in NAMED_CALLS] for _ in range(ROUNDS)]
    for worker in workers:
        worker.communicate()
    return np.min(times, axis=0)


def main(commit: str = RELEASE) -> None:
    with tempfile.TemporaryDirectory() as folder:
        sites = [ROOT, install(commit, Path(folder))]
        times = np.min([least_times(sites) for _ in range(PROCESSES)], axis=0)
    limits = {ESTIMATE: 0.1} if commit == RELEASE else {}
    print_table(
        Row(f"{name}, today / {commit}", today, then, "µs", at_most=limits.get(name, 1.05))
        for name, (today, then) in zip(NAMED_CALLS, times, strict=True)
    )


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["serve"] else main(*sys.argv[1:])
