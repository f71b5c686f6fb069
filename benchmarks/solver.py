"""Measures the solver against its targets, side by side and through the public API.

ROLLING_JOINT_EXTRAS=benchmarks scripts/env python benchmarks/solver.py
"""

import os
import subprocess
import sys
import timeit
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import problems
from peer import ROLLOUTS, Peer
from problems import BATCH, CASES, LOADS, PATH_STEPS, TENSIONS, WARM_SOLVES, Call
from report import Row, print_table

from rolling_joint_ros import COMPILED, Solver, load_mechanism
from rolling_joint_ros.statics import paper as methods

sys.path.append(str(Path(__file__).resolve().parents[1] / "test"))
from support.fingers import random_finger

ROUNDS = 25


def side_by_side(*calls: Call) -> list[float]:
    """Return the least time of each call (µs), from rounds that take the calls in turn."""
    counts = [problems.calls_per_round(call) for call in calls]
    rounds = [
        [
            timeit.timeit(call, number=count) / count
            for call, count in zip(calls, counts, strict=True)
        ]
        for _ in range(ROUNDS)
    ]
    return list(1e6 * np.min(rounds, axis=0))


def against_mujoco() -> list[Row]:
    mechanism = problems.circles(5)
    peer = Peer(Solver(mechanism).solve_tensions(TENSIONS, LOADS).poses[-1, :3, 3])
    cores = len(os.sched_getaffinity(0))
    with ThreadPoolExecutor(cores) as pool:
        peers = [peer.copy() for _ in range(cores)]
        theirs, on_all, cold, many = side_by_side(
            peer.solve,
            lambda: list(pool.map(Peer.solve_many, peers)),
            problems.cold(mechanism),
            problems.many(),
        )
    name, many, on_all = f"MuJoCo ({peer.steps} steps)", many / BATCH, on_all / (cores * ROLLOUTS)
    return [
        Row(f"{name} / cold solve, five links", theirs, cold, "µs", at_least=12),
        Row(f"{name} on one core / `solve_many`, per solve", theirs, many, "µs", at_least=25),
        Row(f"{name} on all {cores} cores / `solve_many`, per solve", on_all, many, "µs"),
    ]


def on_the_prototype() -> list[Row]:
    mechanism = load_mechanism("paper")
    slow, fast = side_by_side(
        lambda: methods.solve_tensions(mechanism, TENSIONS, LOADS).poses[-1],
        problems.cold(mechanism),
    )
    rows = [Row("The paper's algorithm in numpy / cold solve", slow, fast, "µs", at_least=100)]
    for case, loads in CASES.items():
        forward, *others = side_by_side(*(problems.warm(kind, loads) for kind in WARM_SOLVES))
        for name, time, limit in zip(WARM_SOLVES[1:], others, (10, 10, 10), strict=True):
            rows.append(
                Row(f"Warm {name} / warm solve, {case}", time, forward, "µs", at_most=limit)
            )
    return rows


def median_steps(*calls: Call) -> list[float]:
    """Return each call's median time over a path (µs), of each step's least in the rounds."""
    times = [
        [[timeit.timeit(call, number=1) for _ in range(PATH_STEPS)] for call in calls]
        for _ in range(ROUNDS)
    ]
    return list(1e6 * np.median(np.min(times, axis=0), axis=1))


def inverse_solves() -> list[Row]:
    smooth, rough = (random_finger(1, each, each, joints=3, tied=True) for each in (False, True))
    rows = []
    for name, mechanism, actuation in (
        ("on pulleys", smooth, "motor"),
        ("on pulleys", smooth, "displacement"),
        ("on pulleys, with friction and backlash", rough, "motor"),
        ("on pulleys, with friction and backlash", rough, "displacement"),
        ("`coupled_finger`", load_mechanism("coupled_finger"), "motor"),
        ("`coupled_finger`", load_mechanism("coupled_finger"), "tension"),
    ):
        forward, *inverse = median_steps(*problems.warm_commands(mechanism, actuation))
        for solve, time in zip(("joints", "tip"), inverse, strict=True):
            title = f"Warm `solve_{solve}` / `solve_{actuation}s`, {name}"
            rows.append(Row(title, time, forward, "µs", at_most=10))
    return rows


def measured_chain(links: int, friction: float) -> tuple[Call, int, float]:
    """Return a loaded solve, its iterations, and its peak memory with the solver's (kB)."""
    prototype = load_mechanism("paper")
    tracemalloc.start()
    solve = problems.long_chain(links, friction, prototype)
    iterations = solve().iterations
    peak = tracemalloc.get_traced_memory()[1] / 1e3
    tracemalloc.stop()
    return solve, iterations, peak


def scaling() -> list[Row]:
    rows = []
    for case, friction in (("", 0.0), (" with friction", 0.1)):
        calls, iterations, peaks = zip(
            *(measured_chain(links, friction) for links in (1000, 100)), strict=True
        )
        long, short = np.divide(side_by_side(*calls), iterations)
        rows.append(Row(f"1,000 / 100 links{case}, per iteration", long, short, "µs", at_most=12))
        rows.append(Row(f"1,000 / 100 links{case}, memory", peaks[0], peaks[1], "kB", at_most=12))
    return rows


def start_up() -> Row:
    commands = (
        [Path(sys.executable).with_name("rolling-joint"), "--help"],
        [sys.executable, "-c", "import numpy"],
    )
    ours, numpy = side_by_side(*(partial(subprocess.check_output, each) for each in commands))
    return Row("`rolling-joint --help` / importing numpy", ours / 1e3, numpy / 1e3, "ms", at_most=2)


if __name__ == "__main__":
    assert COMPILED
    print_table([*against_mujoco(), *on_the_prototype(), *inverse_solves(), *scaling(), start_up()])
