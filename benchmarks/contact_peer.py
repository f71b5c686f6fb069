"""A mechanism of equal circles in MuJoCo, which follows a path of commands against one obstacle.

Joints and tendons are those of `hand_peer.py`. Lengths are in units of 10 mm, and a step lasts one
unit of time. Links are capsules without friction. MuJoCo has no hollow shape, so for a tube we give
it the wall's tangent plane at our contact, for each point of the path.
"""

import itertools

import mujoco
import numpy as np
from hand_peer import UNIT, bodies, hinges, tendons, text

from rolling_joint_ros import Batch, Mechanism, Sphere, Tube
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.capsule import capsule_of
from rolling_joint_ros.model.mechanism import digits_of

TOLERANCE = 5e-5
FORCE_TOLERANCE = 0.02
MOST_STEPS = 120


def with_capsules(mechanism: Mechanism) -> str:
    """Return all bodies."""
    xml = ""
    for digit in digits_of(mechanism):
        xml += bodies(digit)
        for index, capsule in list(enumerate(map(capsule_of, digit.chain.links)))[1:]:
            shape = f'type="sphere" pos="{text(capsule.start, UNIT)}"'
            if capsule.length:
                shape = f'type="capsule" fromto="{text(capsule[:2], UNIT)}"'
            at = xml.index(">", xml.index(f'<body name="{digit.name}{index}"')) + 1
            xml = f'{xml[:at]}<geom {shape} size="{capsule.radius / UNIT}" contype="0"/>{xml[at:]}'
    return xml


def places_of(obstacle: Sphere | Tube, path: Batch) -> list[tuple[Array, Array]]:
    """Return the position and the quaternion of MuJoCo's obstacle, for each point."""
    if isinstance(obstacle, Sphere):
        return [(np.divide(obstacle.center, UNIT), np.eye(4)[0])] * len(path)
    first, places = next(filter(None, path.touches)), []
    for touches in path.touches:
        (touch,), turn = touches or first, np.zeros(4)
        mujoco.mju_quatZ2Vec(turn, touch.force)
        places.append((touch.point / UNIT, turn))
    return places


def model_of(mechanism: Mechanism, obstacle: Sphere | Tube) -> "mujoco.MjModel":
    """A differential with equal spools is one tendon, with a branch for each of ours."""
    digits = digits_of(mechanism)
    paths = [part for digit in digits for part in tendons(digit)]
    if any(motor.differential for motor in mechanism.motors):
        split = f'<pulley divisor="{len(paths)}"/>'
        branches = (split + each.partition(">")[2].removesuffix("</spatial>") for each in paths)
        paths = [f"<spatial>{''.join(branches)}</spatial>"]
    pairs = [hinges(digit, j) for digit in digits for j in range(len(digit.chain.joints))]
    couplings = (f'<joint joint1="{first}" joint2="{second}"/>' for first, second in pairs)
    shape = (
        f'size="{obstacle.radius / UNIT}"'
        if type(obstacle) is Sphere
        else 'type="plane" size="0 0 1"'
    )
    return mujoco.MjModel.from_xml_string(
        f"""<mujoco><compiler angle="radian"/>
        <option integrator="discrete" timestep="1" gravity="0 0 0">
          <flag sensor="disable" frictionloss="disable" island="disable"/></option>
        <default><equality solref="2 1" solimp=".9999 .9999 .001"/>
          <geom condim="1" solref="2 1"/></default>
        <worldbody><body mocap="true"><geom {shape} conaffinity="0"/></body>
          {with_capsules(mechanism)}</worldbody>
        <tendon>{"".join(paths)}</tendon>
        <equality>{"".join(couplings)}</equality></mujoco>"""
    )


class ContactPeer:
    """MuJoCo at the damping, armature and impedance that need the fewest steps.

    `pulled` has the tendons' displacements. It must put every link within TOLERANCE of `path`, and
    give each link's contact force within FORCE_TOLERANCE of the path's largest.
    """

    def __init__(
        self, mechanism: Mechanism, obstacle: Sphere | Tube, pulled: Array, path: Batch
    ) -> None:
        self._places, self._forces = path.poses[..., :3, 3], np.zeros(path.poses.shape[:2])
        for row, touches in zip(self._forces, path.touches, strict=True):
            for touch in touches:
                row[touch.link] += np.linalg.norm(touch.force)
        self._model = model = model_of(mechanism, obstacle)
        self._data = data = mujoco.MjData(model)
        mujoco.mj_forward(model, data)
        count = model.ntendon
        rates = np.array([tendon.stiffness for tendon in mechanism.tendons])
        stretches = pulled + np.array([tendon.preload for tendon in mechanism.tendons]) / rates
        lengths = data.ten_length - stretches.reshape(len(pulled), count, -1).mean(2) / UNIT
        self._rows = list(zip(lengths, places_of(obstacle, path), strict=True))
        model.tendon_stiffness[:] = UNIT * rates.reshape(count, -1).sum(axis=1)
        model.tendon_lengthspring[:, 0] = 0
        self._tune()

    def _tune(self) -> None:
        self.steps, best = MOST_STEPS, None
        for settings in itertools.product(
            (3.0, 8.0, 1.0, 0.3, 0.0), (2.0, 0.3, 0.03), (0.5, 0.9, 0.99, 0.9999)
        ):
            self._set(*settings)
            while self.steps > 1 and self.misses(fewer := self.steps * 9 // 10):
                self.steps, best = fewer, settings
        if best is None:
            raise SystemExit("MuJoCo did not reach the accuracy")
        self._set(*best)

    def _set(self, damping: float, armature: float, impedance: float) -> None:
        """Each spring has a damper in proportion, and that of a joint also an armature."""
        model, data = self._model, self._data
        model.dof_damping[:] = damping * model.jnt_stiffness
        model.dof_armature[:] = armature * model.jnt_stiffness
        model.tendon_damping[:] = damping * model.tendon_stiffness
        model.geom_solimp[:, :2] = impedance
        mujoco.mj_setConst(model, data)
        mujoco.mj_resetData(model, data)
        self._settle(*self._rows[0], MOST_STEPS)
        self._first = data.qpos.copy()

    def misses(self, steps: int) -> tuple[float, float] | None:
        """Return the worst distance and the worst share of force, or None if one is too large."""
        self._begin()
        worst = np.zeros(2)
        for row, places, forces in zip(self._rows, self._places, self._forces, strict=True):
            distance = np.linalg.norm(self._settle(*row, steps) - places, axis=1).max()
            share = np.abs(self._pushes() - forces).max() / self._forces.max()
            worst = np.maximum(worst, (distance, share))
            if not (worst < (TOLERANCE, FORCE_TOLERANCE)).all():
                return None
        return worst[0], worst[1]

    def follow(self) -> None:
        self._begin()
        for row in self._rows:
            self._settle(*row, self.steps)

    def _begin(self) -> None:
        mujoco.mj_resetData(self._model, self._data)
        self._data.qpos[:] = self._first

    def _settle(self, lengths: Array, place: tuple[Array, Array], steps: int) -> Array:
        self._model.tendon_lengthspring[:, 1] = lengths
        self._data.mocap_pos[0], self._data.mocap_quat[0] = place
        mujoco.mj_step(self._model, self._data, steps)
        mujoco.mj_kinematics(self._model, self._data)
        return UNIT * self._data.xpos[2:]

    def _pushes(self) -> Array:
        model, data, pushes = self._model, self._data, np.zeros(self._forces.shape[1])
        for geoms, row in zip(data.contact.geom, data.contact.efc_address, strict=True):
            pushes[model.geom_bodyid[geoms].max() - 2] += data.efc_force[row] if row >= 0 else 0
        return pushes
