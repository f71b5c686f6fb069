"""Measures a path of motor angles on `hand`, against MuJoCo.

ROLLING_JOINT_EXTRAS=benchmarks scripts/env python benchmarks/hand.py
"""

import os
import timeit

import mujoco
import numpy as np
from hand_peer import HandPeer
from report import Row, print_table

from rolling_joint_ros import Solver, load_mechanism
from rolling_joint_ros.model.mechanism import digits_of

POINTS = 200
TUNINGS = "one damping", "a damping for each hinge"


def main() -> None:
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    mujoco.set_mju_user_warning(lambda text: None)  # the tuning also tries unstable settings
    hand = load_mechanism("hand")
    solver, phases = Solver(hand), np.linspace(0, 2 * np.pi, POINTS)[:, None]
    middle = solver.solve_joints([*[0.8, 0.9, np.nan] * 4, 1.1, 0, 0.9, np.nan], actuation="motor")
    angles = middle.commands + 0.7 * np.sin(phases + 0.4 * np.arange(len(hand.motors)))
    path = solver.solve_many(motors=angles, path=True)
    assert path.solved.all() and not path.at_stop.any()
    tips = path.poses[..., :3, 3][:, [digit.tip for digit in digits_of(hand)]]
    peers = [HandPeer(hand, angles, tips, by_hinge) for by_hinge in (False, True)]

    def one_by_one() -> None:
        state = None
        for row in angles:
            state = solver.solve_motors(row, start=state)

    runs = (
        *(peer.follow for peer in peers),
        lambda: solver.solve_many(motors=angles, path=True),
        one_by_one,
    )
    times = np.min([[timeit.timeit(run, number=1) for run in runs] for _ in range(30)], axis=0)
    plain, by_hinge, whole, single = 1e6 * times / POINTS
    print_table(
        Row(f"MuJoCo with {tuning} ({peer.steps} steps) / {name}", theirs, ours, "µs", least)
        for tuning, peer, theirs in zip(TUNINGS, peers, (plain, by_hinge), strict=True)
        for name, ours, least in (("`solve_many`", whole, 20), ("`solve_motors`", single, 0))
    )
    step = 1e3 * np.linalg.norm(np.diff(tips, axis=0), axis=2).max()
    print(f"\nA tip moves by up to {step:.2g} mm from point to point.")


if __name__ == "__main__":
    main()
