"""A mechanism of equal circles among obstacles in MuJoCo, which follows a path of commands.

Joints and tendons are those of `hand_peer.py`. Each link has its capsule, and contacts have no
friction. Lengths are in units of 10 mm, and a step lasts one unit of time.
"""

import itertools
from collections.abc import Sequence

import mujoco
import numpy as np
from hand_peer import UNIT, bodies, hinges, placed, tendons, text

from rolling_joint_ros import Batch, Mechanism, Plane, Sphere
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.capsule import capsule_of
from rolling_joint_ros.model.mechanism import digits_of

TOLERANCE = 5e-5
FORCE_TOLERANCE = 0.02
MOST_STEPS = 400


def with_capsules(mechanism: Mechanism) -> str:
    parts = []
    for digit in digits_of(mechanism):
        xml = bodies(digit)
        for index, capsule in list(enumerate(map(capsule_of, digit.chain.links)))[1:]:
            shape = f'type="sphere" pos="{text(capsule.start, UNIT)}"'
            if capsule.length:
                shape = f'type="capsule" fromto="{text(capsule[:2], UNIT)}"'
            geom = f'<geom {shape} size="{capsule.radius / UNIT}" contype="0" conaffinity="1"/>'
            at = xml.index(">", xml.index(f'<body name="{digit.name}{index}"')) + 1
            xml = xml[:at] + geom + xml[at:]
        parts.append(xml)
    return "".join(parts)


def model_of(mechanism: Mechanism, obstacles: Sequence[Sphere | Plane]) -> "mujoco.MjModel":
    """A differential with equal spools is one tendon, with a branch for each of ours."""
    digits, geoms = digits_of(mechanism), ""
    for each in obstacles:
        kind, size = ("plane", "0 0 1") if type(each) is Plane else ("sphere", each.radius / UNIT)
        geoms += f'<geom type="{kind}" size="{size}" {placed(each.pose)} conaffinity="0"/>'
    paths = [part for digit in digits for part in tendons(digit)]
    rates = {each.name: each.stiffness for each in mechanism.tendons}
    if any(motor.differential for motor in mechanism.motors):
        split = f'<pulley divisor="{len(paths)}"/>'
        branches = (split + path[path.index(">") + 1 :].removesuffix("</spatial>") for path in paths)
        paths, rates = [f'<spatial name="all">{"".join(branches)}</spatial>'], {"all": sum(rates.values())}
    pairs = [hinges(digit, j) for digit in digits for j in range(len(digit.chain.joints))]
    couplings = (f'<joint joint1="{first}" joint2="{second}"/>' for first, second in pairs)
    actuators = (
        f'<position tendon="{name}" kp="{rate * UNIT}" forcerange="-1e6 0"/>'
        for name, rate in rates.items()
    )
    stiff = 'solref="2 1" solimp=".9999 .9999 .001"'
    return mujoco.MjModel.from_xml_string(
        f"""<mujoco><compiler angle="radian"/>
        <option integrator="implicitfast" timestep="1" gravity="0 0 0">
          <flag limit="disable" sensor="disable" frictionloss="disable" island="disable"/></option>
        <default><equality {stiff}/><geom condim="1" {stiff}/></default>
        <worldbody>{geoms}{with_capsules(mechanism)}</worldbody>
        <tendon>{"".join(paths)}</tendon>
        <equality>{"".join(couplings)}</equality><actuator>{"".join(actuators)}</actuator>
        </mujoco>"""
    )


class ContactPeer:
    """MuJoCo, at the damping and armature that need the fewest steps for each point of a path.

    Each spring, of a joint or a tendon, has a damper in proportion. `pulled` has the displacements.
    It must put every link within TOLERANCE of `path`, and give each link's contact force within
    FORCE_TOLERANCE of the path's largest.
    """

    def __init__(
        self, mechanism: Mechanism, obstacles: Sequence[Sphere | Plane], pulled: Array, path: Batch
    ) -> None:
        self._model = model = model_of(mechanism, obstacles)
        self._data = data = mujoco.MjData(model)
        mujoco.mj_forward(model, data)
        stretches = pulled + [each.preload / each.stiffness for each in mechanism.tendons]
        stretches = stretches.reshape(len(pulled), model.nu, -1).mean(axis=2)
        self._controls = data.actuator_length - stretches / UNIT
        self._places = path.poses[..., :3, 3]
        self._forces = np.zeros_like(self._places)
        for row, touches in zip(self._forces, path.touches, strict=True):
            for touch in touches:
                row[touch.link] += touch.force
        self.steps, best = MOST_STEPS, None
        for settings in itertools.product((1.0, 0.7, 1.5, 2.5, 5.0), (0.3, 0.1, 0.03, 1.0, 3.0)):
            self._set(*settings)
            while self.steps > 1 and self.misses(fewer := self.steps * 9 // 10):
                self.steps, best = fewer, settings
        if best is None:
            raise SystemExit("MuJoCo did not reach the accuracy")
        self._set(*best)

    def _set(self, damping: float, armature: float) -> None:
        model, data = self._model, self._data
        model.dof_damping[:] = damping * model.jnt_stiffness
        model.dof_armature[:] = armature * model.jnt_stiffness
        model.actuator_biasprm[:, 2] = damping * model.actuator_biasprm[:, 1]
        mujoco.mj_setConst(model, data)
        mujoco.mj_resetData(model, data)
        self._settle(self._controls[0], MOST_STEPS)
        self._first = data.qpos.copy()

    def misses(self, steps: int) -> tuple[float, float] | None:
        """Return the worst distance, and the worst share of force; None once either is too large."""
        self._begin()
        worst, largest = np.zeros(2), np.linalg.norm(self._forces, axis=2).max()
        for controls, places, forces in zip(self._controls, self._places, self._forces, strict=True):
            gaps = self._settle(controls, steps) - places, (self._pushes() - forces) / largest
            worst = np.maximum(worst, np.linalg.norm(gaps, axis=2).max(axis=1))
            if not (worst < (TOLERANCE, FORCE_TOLERANCE)).all():
                return None
        return worst[0], worst[1]

    def follow(self) -> None:
        self._begin()
        for controls in self._controls:
            self._settle(controls, self.steps)

    def _begin(self) -> None:
        mujoco.mj_resetData(self._model, self._data)
        self._data.qpos[:] = self._first

    def _settle(self, controls: Array, steps: int) -> Array:
        self._data.ctrl[:] = controls
        mujoco.mj_step(self._model, self._data, steps)
        mujoco.mj_kinematics(self._model, self._data)
        return UNIT * self._data.xpos[1:]

    def _pushes(self) -> Array:
        mujoco.mj_rnePostConstraint(self._model, self._data)
        return self._data.cfrc_ext[1:, 3:]
