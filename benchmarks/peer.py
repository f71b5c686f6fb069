"""One five-link problem with circular surfaces, for this package and for MuJoCo.

MuJoCo has no rolling joint of general shape. For equal circles, a joint is a hinge at each circle's
centre, with an equality between the two angles. It reaches equilibrium by damped time steps.
"""

import copy
import itertools

import mujoco
import mujoco.rollout
import numpy as np
from problems import LOADS, TENSIONS

from rolling_joint_ros.model.arrays import Array

TOLERANCE = 1e-5
ROLLOUTS = 500


def _model(damping: float, armature: float) -> "mujoco.MjModel":
    # MuJoCo's damping and inertia are absolute, so lengths here are in units of 20 mm.
    def holes(i: int) -> str:
        corners = itertools.product((("l", -0.4), ("r", 0.4)), (("p", -0.25), ("c", 0.25)))
        return "".join(f'<site name="{t}{e}{i}" pos="{x} {y} 0"/>' for (t, x), (e, y) in corners)

    bodies = ""
    for i in range(4, 0, -1):
        bodies = (
            f'<body pos="0 1 0"><inertial pos="0 0 0" mass="1e-6" diaginertia="1e-6 1e-6 1e-6"/>'
            f'<joint name="a{i}" pos="0 -1.25 0"/><joint name="b{i}" pos="0 0.25 0"/>'
            f"{holes(i)}{bodies}</body>"
        )
    paths = {t: "".join(f'<site site="{t}{e}{i}"/>' for i in range(5) for e in "pc") for t in "lr"}
    tendons = "".join(f'<spatial name="{t}">{path}</spatial>' for t, path in paths.items())
    couplings = "".join(f'<joint joint1="a{i}" joint2="b{i}"/>' for i in range(1, 5))
    return mujoco.MjModel.from_xml_string(
        f"""<mujoco>
        <option integrator="discrete" timestep="1" gravity="0 0 0">
          <flag contact="disable" limit="disable" sensor="disable" frictionloss="disable"
                island="disable"/></option>
        <default><joint axis="0 0 1" damping="{damping}" armature="{armature}"/>
          <equality solref="2 1" solimp=".9999 .9999 .001"/></default>
        <worldbody>{holes(0)}{bodies}</worldbody>
        <tendon>{tendons}</tendon>
        <equality>{couplings}</equality>
        <actuator><motor tendon="l" gear="-1"/><motor tendon="r" gear="-1"/></actuator>
        </mujoco>"""
    )


class Peer:
    """MuJoCo, at the damping and armature that come to stay near `tip` in the fewest steps."""

    def __init__(self, tip: Array) -> None:
        grid = itertools.product(np.geomspace(1, 60, 30), np.geomspace(0.01, 30, 24))
        self.steps, *self.settings = min((self._steps(tip, *pair), *pair) for pair in grid)
        self._load(*self.settings)

    def _load(self, damping: float, armature: float) -> None:
        self._model = _model(damping, armature)
        self._data = mujoco.MjData(self._model)
        self._data.ctrl[:], self._data.xfrc_applied[4, :3] = TENSIONS, LOADS[0].force
        self._views = self._data.qpos, self._data.qvel, self._data.xpos

    def _steps(self, tip: Array, damping: float, armature: float) -> int:
        self._load(damping, armature)
        needed = 1
        for step in range(1, 60):
            mujoco.mj_step(self._model, self._data)
            mujoco.mj_kinematics(self._model, self._data)
            if np.abs(self._data.qpos).max() > 3:
                return 1000
            if np.linalg.norm(0.02 * self._data.xpos[4] - tip) > TOLERANCE:
                needed = step + 1
        return needed

    def solve(self) -> Array:
        """Solve from the rest pose, and return the tip's position in units of 20 mm."""
        positions, velocities, places = self._views
        positions.fill(0)
        velocities.fill(0)
        mujoco.mj_step(self._model, self._data, self.steps)
        mujoco.mj_kinematics(self._model, self._data)
        return places[4]

    def copy(self) -> "Peer":
        other = copy.copy(self)
        other._load(*self.settings)
        return other

    def solve_many(self) -> Array:
        """Solve from rest again and again, in C and without the GIL."""
        rest = np.zeros(mujoco.mj_stateSize(self._model, mujoco.mjtState.mjSTATE_FULLPHYSICS))
        controls = np.concatenate([self._data.ctrl, self._data.xfrc_applied.ravel()])
        return mujoco.rollout.rollout(
            self._model,
            self._data,
            np.tile(rest, (ROLLOUTS, 1)),
            np.tile(controls, (1, self.steps, 1)),
            control_spec=mujoco.mjtState.mjSTATE_CTRL | mujoco.mjtState.mjSTATE_XFRC_APPLIED,
        )[0]
