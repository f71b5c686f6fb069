"""A mechanism of equal circles and pins in MuJoCo, which follows a path of motor angles.

A rolling joint is a hinge at each circle's centre, with an equality between them. A tendon whose
moment arms are constant is a fixed tendon, which is the cheapest kind; any other is a spatial one.
Lengths are in units of 10 mm, and a step lasts one unit of time.
"""

from collections.abc import Iterator

import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

from rolling_joint_ros import Mechanism
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.digit import Digit
from rolling_joint_ros.model.mechanism import digits_of
from rolling_joint_ros.model.tendon import Tendon, Tie
from rolling_joint_ros.model.travel import travel_of

UNIT = 0.01
TOLERANCE = 1e-5


def text(values: object, unit: float = 1.0) -> str:
    return " ".join(f"{value / unit:.12g}" for value in np.ravel(values))


def placed(pose: Array) -> str:
    turn = np.roll(Rotation.from_matrix(pose[:3, :3].copy()).as_quat(), 1)
    return f'pos="{text(pose[:3, 3], UNIT)}" quat="{text(turn)}"'


def is_linear(chain: Mechanism, strand: Tendon | Tie) -> bool:
    release, pull, arms = travel_of(chain, strand)
    turns = [np.ptp(j.angle(j.range)) for j in chain.joints[strand.first_link : strand.last_link]]
    return bool(np.isclose(pull - release, np.abs(arms) @ turns, rtol=1e-6))


def hinges(digit: Digit, j: int) -> list[str]:
    return [f"{digit.name}{j}{side}" for side in "ab"[: 2 - digit.chain.joints[j].is_pin]]


def bodies(digit: Digit, index: int = 0) -> str:
    """Return link `index` and all beyond it."""
    chain, link = digit.chain, digit.chain.links[index]
    pose, parts = digit.base, ['<inertial pos="0 0 0" mass="1e-6" diaginertia="1e-6 1e-6 1e-6"/>']
    if index:
        joint = chain.joints[index - 1]
        pose, contact = joint.transform(0.0), link.parent.frame(0.0)
        radius = 0.0 if joint.is_pin else 1 / float(link.parent.curve.curvature(0.0))
        for side, name in zip((-1, 1), names := hinges(digit, index - 1), strict=False):
            centre = contact[:3, 3] + side * radius * contact[:3, 1]
            spring = f'stiffness="{link.stiffness / UNIT * len(names)}"'
            spring += f' springref="{(link.rest_angle or 0) / len(names)}"'
            axis = f'pos="{text(centre, UNIT)}" axis="{text(contact[:3, 2])}"'
            parts.append(f'<joint name="{name}" {axis} {spring}/>')
    spatial = [strand.name for strand in chain.strands if not is_linear(chain, strand)]
    for side, surface in (("p", link.parent), ("c", link.child)):
        for name in (name for name in spatial if name in surface.holes):
            key = f"{digit.name}{index}{side}{name}"
            parts.append(f'<site name="{key}" pos="{text(surface.holes[name], UNIT)}"/>')
            if name in surface.pulleys:
                x, y, radius = surface.pulleys[name]
                beside = x + 2 * radius, y - (1 if side == "c" else -1) * abs(radius), 0
                size = f'type="cylinder" size="{abs(radius) / UNIT} 1"'
                parts.append(f'<geom name="{key}" {size} pos="{text((x, y, 0), UNIT)}"/>')
                parts.append(f'<site name="{key}_side" pos="{text(beside, UNIT)}"/>')
    beyond = bodies(digit, index + 1) if index + 1 < len(chain.links) else ""
    return f'<body name="{digit.name}{index}" {placed(pose)}>{"".join(parts)}{beyond}</body>'


def tendons(digit: Digit) -> Iterator[str]:
    chain = digit.chain
    for strand in chain.strands:
        name, parts = digit.named(strand.name), []
        joints = range(strand.first_link, strand.last_link)
        if is_linear(chain, strand):
            for j, arm in zip(joints, travel_of(chain, strand).arms, strict=True):
                coefficient = f'coef="{-arm / UNIT:.12g}"'
                parts += [f'<joint joint="{h}" {coefficient}/>' for h in hinges(digit, j)]
            yield f'<fixed name="{name}">{"".join(parts)}</fixed>'
            continue
        for j in (j for j in joints if travel_of(chain, strand).arms[j - joints[0]] ** 2 > 1e-12):
            keys = [f"{digit.name}{k}{side}{strand.name}" for k, side in ((j, "c"), (j + 1, "p"))]
            wraps = [f'<geom geom="{key}" sidesite="{key}_side"/>' for key in keys]
            wraps = wraps if (j, strand.name) in chain.reevings else []
            parts += [f'<site site="{keys[0]}"/>', *wraps, f'<site site="{keys[1]}"/>']
        yield f'<spatial name="{name}">{"".join(parts)}</spatial>'


def model_of(hand: Mechanism) -> "mujoco.MjModel":
    """Each tendon and tie is an actuator that pulls with k · (length − its control)."""
    digits = digits_of(hand)
    pairs = [hinges(digit, j) for digit in digits for j in range(len(digit.chain.joints))]
    couplings = (f'<joint joint1="{p[0]}" joint2="{p[1]}"/>' for p in pairs if len(p) == 2)
    actuators = (
        f'<position tendon="{each.name}" kp="{each.stiffness * UNIT}" forcerange="-1e6 0"/>'
        for each in hand.strands
    )
    return mujoco.MjModel.from_xml_string(
        f"""<mujoco><compiler angle="radian"/>
        <option integrator="discrete" timestep="1" gravity="0 0 0">
          <flag contact="disable" limit="disable" sensor="disable" frictionloss="disable"
                island="disable"/></option>
        <default><equality solref="2 1" solimp=".9999 .9999 .001"/></default>
        <worldbody>{"".join(map(bodies, digits))}</worldbody>
        <tendon>{"".join(part for digit in digits for part in tendons(digit))}</tendon>
        <equality>{"".join(couplings)}</equality><actuator>{"".join(actuators)}</actuator>
        </mujoco>"""
    )


class HandPeer:
    """MuJoCo, at the damping and armature that need the fewest steps for each point of a path.

    Each is one value for all hinges, or `by_hinge` in proportion to each hinge's stiffness. `tips`
    are where the digits must be.
    """

    def __init__(self, hand: Mechanism, angles: Array, tips: Array, by_hinge: bool) -> None:
        self._model = model = model_of(hand)
        self._data = data = mujoco.MjData(model)
        mujoco.mj_forward(model, data)
        rates = np.array([each.stiffness for each in hand.strands])
        stretches = np.array([each.preload for each in hand.strands]) / rates
        pulled = np.pad(angles @ hand.spools.T, ((0, 0), (0, len(hand.ties))))
        self._controls = data.actuator_length - (stretches + pulled) / UNIT
        self._bodies = [model.body(f"{d.name}{len(d.chain.joints)}").id for d in digits_of(hand)]
        arms = np.zeros((model.nu, model.nv))
        layout = data.moment_rownnz, data.moment_rowadr, data.moment_colind
        mujoco.mju_sparse2dense(arms, data.actuator_moment, *layout)
        self._stiffness = UNIT * rates @ arms**2 + model.jnt_stiffness
        self._tips, self._first = tips, np.zeros(model.nq)
        self.steps, best = 200, (4.0, 4.0)
        self._set(*best)
        self.follow(self._controls[:1].repeat(20, axis=0))
        self._first, self.steps = data.qpos.copy(), 100
        self._stiffness = self._stiffness if by_hinge else self._stiffness.max()
        grid = [(d, a) for d in np.geomspace(0.1, 3, 16) for a in np.geomspace(0.02, 3, 14)]
        for pair in grid:
            self._set(*pair)
            while self.miss(self.steps - 1) < TOLERANCE:
                self.steps, best = self.steps - 1, pair
        self._set(*best)
        assert self.miss(self.steps) < TOLERANCE

    def _set(self, damping: float, armature: float) -> None:
        self._model.dof_damping[:] = damping * self._stiffness
        self._model.dof_armature[:] = armature * self._stiffness
        mujoco.mj_setConst(self._model, self._data)

    def miss(self, steps: int) -> float:
        """Return the worst distance of a tip, or infinity as soon as it is too far."""
        self._begin()
        worst = 0.0
        for controls, tips in zip(self._controls, self._tips, strict=True):
            worst = max(worst, np.linalg.norm(self._settle(controls, steps) - tips, axis=1).max())
            if not worst < TOLERANCE:
                return np.inf
        return worst

    def follow(self, controls: Array | None = None) -> None:
        self._begin()
        for row in self._controls if controls is None else controls:
            self._settle(row, self.steps)

    def _begin(self) -> None:
        mujoco.mj_resetData(self._model, self._data)
        self._data.qpos[:] = self._first

    def _settle(self, controls: Array, steps: int) -> Array:
        self._data.ctrl[:] = controls
        mujoco.mj_step(self._model, self._data, steps)
        mujoco.mj_kinematics(self._model, self._data)
        return UNIT * self._data.xpos[self._bodies]
