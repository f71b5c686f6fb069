"""Measures solves with obstacles: against MuJoCo, by the number of links, and with many far away.

ROLLING_JOINT_EXTRAS=benchmarks scripts/env python benchmarks/contact.py
"""

import os
import timeit
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import mujoco
import numpy as np
from contact_peer import MOST_STEPS, ContactPeer
from report import Row, print_table

from rolling_joint_ros import Batch, Solver, Sphere, Tube, load_mechanism

POINTS = 40
BALL = Sphere((0.002, 0.064, 0.001), 0.032)
TUBE = Tube([(0, -0.01, 0), (0, 0.25, 0)], 0.012)
GRIPPER, SNAKE = Solver(load_mechanism("gripper")), Solver(load_mechanism("elastic_snake"))
CLOSING = np.linspace(0, 1.1, POINTS)[:, None]


def times(*runs: Callable[[], object], rounds: int = 10) -> list[float]:
    """Return the least time of each for one point (µs), from runs in turn."""
    found = [[timeit.timeit(run, number=1) for run in runs] for _ in range(rounds)]
    return (1e6 * np.min(found, axis=0) / POINTS).tolist()


def bending() -> np.ndarray:
    """Return displacements that bend the snake ever more, one way."""
    bearings = np.array([np.arctan2(h[0, 0, 2], h[0, 0, 0]) for h in SNAKE.mechanism.holes])
    shares = np.linspace(0, 1, POINTS)[:, None]
    tensions = 1.5 + shares * np.cos(bearings)
    return SNAKE.solve_many(tensions).tendon_displacements


def closing(*others: Sphere) -> Callable[[], Batch]:
    return partial(GRIPPER.solve_many, motors=CLOSING, loads=[BALL, *others], path=True)


def in_tube(*others: Sphere) -> Callable[[], Batch]:
    return partial(SNAKE.solve_many, displacements=bending(), loads=[TUBE, *others], path=True)


def against_mujoco() -> list[Row]:
    cases = (
        ("`gripper` on a sphere", GRIPPER, closing(), BALL, CLOSING @ GRIPPER.mechanism.spools.T),
        ("`elastic_snake` in a tube", SNAKE, in_tube(), TUBE, bending()),
    )
    rows = []
    for name, solver, ours, obstacle, pulled in cases:
        path = ours()
        assert path.solved.all() and path.touches[-1] and not path.at_stop.any()
        peer = ContactPeer(solver.mechanism, obstacle, pulled, path)
        measured = times(peer.follow, ours, rounds=5)
        rows.append(Row(f"MuJoCo ({peer.steps} steps) / {name}", *measured, "µs", 10))
        distance, share = peer.misses(MOST_STEPS) or (np.inf, np.inf)
        print(f"{name}: once settled, MuJoCo is within {distance * 1e3:.2g} mm and {share:.2%}")
    return rows


def by_links() -> Row:
    """A planar elastic chain bends against a tube. A longer one is scaled to the same shape."""

    def pressed(count: int) -> Callable[[], Batch]:
        snake, scale = SNAKE.mechanism, count / 100
        link = snake.links[1]
        link = replace(link, child=replace(link.child, twist=0.0), stiffness=scale * link.stiffness)
        tendons = [replace(tendon, last_link=count - 1) for tendon in snake.tendons[:3]]
        solver = Solver(replace(snake, links=[link] * count, tendons=tendons))
        tube = Tube([(0, -0.02, 0), (0, 0.4 * scale, 0)], link.diameter / 2 + 0.01 * scale)
        tensions = np.linspace(0, 10, POINTS)[:, None] * [1, 1, 0]
        assert solver.solve_many(tensions, [tube], path=True).solved.all()
        return partial(solver.solve_many, tensions, [tube], path=True)

    return Row(
        "1,000 links / 100 links, in a tube", *times(pressed(1000), pressed(100)), "µs", 0, 12
    )


def with_far_obstacles() -> list[Row]:
    ways = np.random.default_rng(0).normal(size=(100, 3))
    far = [Sphere(0.5 * way / np.linalg.norm(way), 0.02) for way in ways]
    return [
        Row(f"100 more spheres, 0.5 m away / {name}", *times(run(*far), run()), "µs", 0, 1.2)
        for name, run in (("`gripper`", closing), ("`elastic_snake`", in_tube))
    ]


def main() -> None:
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    mujoco.set_mju_user_warning(lambda text: None)  # the tuning also tries unstable settings
    print_table([*against_mujoco(), by_links(), *with_far_obstacles()])


if __name__ == "__main__":
    main()
