"""A path of displacements on the 60-joint `elastic_snake`, beside a tuned MuJoCo model of it.

ROLLING_JOINT_EXTRAS=benchmarks scripts/env python benchmarks/snake.py

As in `peer.py`, a joint is a hinge at each circle's centre, with an equality between their angles.
"""

import itertools

import mujoco
import numpy as np
from peer import TOLERANCE
from problems import following
from report import Row, print_table
from solver import side_by_side

from rolling_joint_ros import Mechanism, Solver, load_mechanism
from rolling_joint_ros.model.arrays import Array

UNIT = 0.01  # MuJoCo's length, in metres
POINTS = 40


def text(values: Array) -> str:
    return " ".join(map(str, values))


def model_of(mechanism: Mechanism, damping: float, armature: float) -> "mujoco.MjModel":
    """Each spring has a damper in proportion. At one, a step is nearly one of Newton's method."""
    bodies = equalities = tendons = ""
    for i, link in enumerate(mechanism.links):
        if i:
            joint, stiffness = mechanism.joints[i - 1], 2 * link.stiffness / UNIT
            shift, axis = joint.transform(0.0)[:3, 3], joint.child.link_from_plane[:, 2]
            bodies += f'<body pos="{text(shift / UNIT)}">'
            bodies += '<inertial pos="0 0 0" mass="1e-9" diaginertia="1e-9 1e-9 1e-9"/>'
            for name, curve, at in (("a", joint.child.curve, shift), ("b", joint.parent.curve, 0)):
                centre = np.array([0, curve.origin[1] + 1 / curve.curvature(0.0), 0]) - at
                bodies += f'<joint name="{name}{i}" pos="{text(centre / UNIT)}" axis="{text(axis)}"'
                bodies += f' stiffness="{stiffness}" damping="{damping * stiffness}"'
                bodies += f' armature="{armature * stiffness}"/>'
            equalities += f'<joint joint1="a{i}" joint2="b{i}"/>'
        for side, surface in (("p", link.parent), ("c", link.child)):
            for name, hole in surface.holes.items():
                bodies += f'<site name="{name}{side}{i}" pos="{text(np.divide(hole, UNIT))}"/>'
    for tendon in mechanism.tendons:
        sites = itertools.product(range(tendon.last_link + 1), "pc")
        path = "".join(f'<site site="{tendon.name}{side}{i}"/>' for i, side in sites)
        stiffness = tendon.stiffness * UNIT
        tendons += f'<spatial stiffness="{stiffness}" damping="{damping * stiffness}"'
        tendons += f' springlength="0 1">{path}</spatial>'
    return mujoco.MjModel.from_xml_string(
        f"""<mujoco>
        <option integrator="discrete" timestep="1" gravity="0 0 0">
          <flag contact="disable" limit="disable" sensor="disable" frictionloss="disable"
                island="disable"/></option>
        <default><equality solref="2 1" solimp=".9999 .9999 .001"/></default>
        <worldbody>{bodies}{"</body>" * len(mechanism.joints)}</worldbody>
        <tendon>{tendons}</tendon><equality>{equalities}</equality></mujoco>"""
    )


class SnakePeer:
    """MuJoCo, with the settings that follow the tips in the fewest steps for each point."""

    def __init__(self, mechanism: Mechanism, displacements: Array, tips: Array) -> None:
        self._mechanism, self._lengths = mechanism, (mechanism.free_lengths - displacements) / UNIT
        self.steps, best = 60, None
        for settings in itertools.product((1.0, 0.7, 1.4, 2.0, 4.0), (0.1, 0.01, 0.5, 2.0, 8.0)):
            while self.steps > 1 and self._follows(tips, self.steps - 1, *settings):
                self.steps, best = self.steps - 1, settings
        if best is None:
            raise SystemExit("MuJoCo did not reach the accuracy")
        self._follows(tips, self.steps, *best)

    def _follows(self, tips: Array, steps: int, damping: float, armature: float) -> bool:
        self._model = model_of(self._mechanism, damping, armature)
        self._data, self._rows = mujoco.MjData(self._model), itertools.cycle(self._lengths)
        self._model.tendon_lengthspring[:, 1] = self._lengths[-1]
        mujoco.mj_step(self._model, self._data, 60)
        return all(np.linalg.norm(self.next_tip(steps) - tip) < TOLERANCE for tip in tips)

    def next_tip(self, steps: int = 0) -> Array:
        self._model.tendon_lengthspring[:, 1] = next(self._rows)
        mujoco.mj_step(self._model, self._data, steps or self.steps)
        mujoco.mj_kinematics(self._model, self._data)
        return UNIT * self._data.xpos[-1]


def main() -> None:
    mechanism = load_mechanism("elastic_snake")
    solver, phases = Solver(mechanism), np.linspace(0, 2 * np.pi, POINTS, endpoint=False)
    bearings = np.array([np.arctan2(holes[0, 0, 2], holes[0, 0, 0]) for holes in mechanism.holes])
    path = solver.solve_many(1.5 + np.sin(phases[:, None] - bearings))
    peer = SnakePeer(mechanism, path.tendon_displacements, path.poses[:, -1, :3, 3])
    ours = following(solver.solve_displacements, path.tendon_displacements.tolist(), [])
    times = side_by_side(peer.next_tip, ours)
    print_table([Row(f"MuJoCo ({peer.steps} steps) / `solve_displacements`", *times, "µs", 20)])


if __name__ == "__main__":
    main()
