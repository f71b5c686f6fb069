"""Measures the solver against its targets, side by side and through the public API.

ROLLING_JOINT_EXTRAS=benchmarks scripts/env python benchmarks/solver.py
"""

import itertools
import timeit
import tracemalloc
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from peer import LOADS, TENSIONS, Peer, circles
from report import Row, print_table

from rolling_joint_ros import COMPILED, Mechanism, Solver, State, WorldLoad, load_mechanism
from rolling_joint_ros.statics import paper as methods

ROUNDS = 25
BATCH = 20_000
Call = Callable[[], object]


def side_by_side(*calls: Call) -> list[float]:
    """Return the least time of each call (µs), from rounds that take the calls in turn."""
    counts = [max(1, round(0.02 / min(timeit.repeat(call, number=1, repeat=3)))) for call in calls]
    rounds = [
        [
            timeit.timeit(call, number=count) / count
            for call, count in zip(calls, counts, strict=True)
        ]
        for _ in range(ROUNDS)
    ]
    return list(1e6 * np.min(rounds, axis=0))


def following(solve: Callable[..., State], inputs: list, loads: list[WorldLoad]) -> Call:
    """Return a call that takes the next step of a path, from where the last call ended."""
    steps, state = itertools.cycle(inputs), solve(inputs[-1], loads=loads)

    def step() -> object:
        nonlocal state
        state = solve(next(steps), loads=loads, start=state)
        return state.poses[-1]

    return step


def against_mujoco() -> list[Row]:
    solver = Solver(circles(5))
    peer = Peer(solver.solve_tensions(TENSIONS, LOADS).poses[-1, :3, 3])
    rows = np.tile(TENSIONS, (BATCH, 1))  # the problem that MuJoCo is tuned for
    theirs, cold, many = side_by_side(
        peer.solve,
        lambda: solver.solve_tensions(TENSIONS, LOADS).poses[-1],
        lambda: solver.solve_many(rows, LOADS).poses[:, -1],
    )
    name = f"MuJoCo ({peer.steps} steps)"
    return [
        Row(f"{name} / cold solve, five links", theirs, cold, "µs", at_least=5),
        Row(f"{name} / `solve_many`, per solve", theirs, many / BATCH, "µs", at_least=25),
    ]


def on_the_prototype() -> list[Row]:
    mechanism = load_mechanism("paper")
    solver, phases = Solver(mechanism), np.linspace(0, 2 * np.pi, 200, endpoint=False)
    tensions = np.column_stack([6 + np.sin(phases), 3 + 0.5 * np.cos(phases)])
    slow, fast = side_by_side(
        lambda: methods.solve_tensions(mechanism, TENSIONS, LOADS).poses[-1],
        lambda: solver.solve_tensions(TENSIONS, LOADS).poses[-1],
    )
    rows = [Row("The paper's algorithm in numpy / cold solve", slow, fast, "µs", at_least=100)]
    for case, loads in (("unloaded", []), ("loaded", LOADS)):
        path = solver.solve_many(tensions, loads)
        forward, *others = side_by_side(
            following(solver.solve_tensions, tensions.tolist(), loads),
            following(solver.solve_lengths, path.tendon_lengths.tolist(), loads),
            following(
                solver.solve_lengths,
                (path.tendon_lengths - 2e-4 - 2e-3 * bool(loads)).tolist(),
                loads,
            ),
            following(solver.solve_tip, path.poses[:, -1, :3, 3].tolist(), loads),
        )
        names = ("`solve_lengths`", "`solve_lengths`, out of reach", "`solve_tip`")
        for name, time, limit in zip(names, others, (10, 10, 50), strict=True):
            rows.append(
                Row(f"Warm {name} / warm solve, {case}", time, forward, "µs", at_most=limit)
            )
    return rows


def long_chain(links: int, friction: float) -> tuple[Call, int, float]:
    """Return a loaded solve, its iterations, and its peak memory with the solver's (kB)."""
    prototype = load_mechanism("paper")
    tendons = tuple(replace(t, last_link=links - 1, friction=friction) for t in prototype.tendons)
    mechanism, pull = (
        Mechanism(prototype.links[:1] * links, tendons),
        [WorldLoad(link=links - 1, force=(0, 2, 0))],
    )
    tracemalloc.start()
    solver = Solver(mechanism)
    iterations = solver.solve_tensions([5, 5.2], pull).iterations
    peak = tracemalloc.get_traced_memory()[1] / 1e3
    tracemalloc.stop()
    return lambda: solver.solve_tensions([5, 5.2], pull).poses[-1], iterations, peak


def scaling() -> list[Row]:
    rows = []
    for case, friction in (("", 0.0), (" with friction", 0.1)):
        calls, iterations, peaks = zip(
            *(long_chain(links, friction) for links in (1000, 100)), strict=True
        )
        long, short = np.divide(side_by_side(*calls), iterations)
        rows.append(Row(f"1,000 / 100 links{case}, per iteration", long, short, "µs", at_most=12))
        rows.append(Row(f"1,000 / 100 links{case}, memory", peaks[0], peaks[1], "kB", at_most=12))
    return rows


if __name__ == "__main__":
    assert COMPILED
    print_table([*against_mujoco(), *on_the_prototype(), *scaling()])
