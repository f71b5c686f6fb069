"""A mechanism as a model for MuJoCo, in SI units. See docs/export.md."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from rolling_joint_ros.drawing import colours
from rolling_joint_ros.drawing.simulators import dynamics
from rolling_joint_ros.drawing.simulators.linkage import Linkage
from rolling_joint_ros.drawing.simulators.routing import Routing
from rolling_joint_ros.drawing.simulators.tree import Tree, placed
from rolling_joint_ros.drawing.urdf import add_element, format_xml
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.capsule import reach_of
from rolling_joint_ros.model.digit import Digit
from rolling_joint_ros.model.mechanism import Mechanism, differential_freedoms, digits_of
from rolling_joint_ros.model.naming import link_index
from rolling_joint_ros.model.tendon import Tendon, Tie
from rolling_joint_ros.statics.obstacles import Box, Cylinder, Plane, Sphere, Tube, distinct_names

_FIRM = {"solref": (2 * dynamics.TIME_STEP, 1), "solimp": (0.9999, 0.9999, 1e-3)}
"""The stiffest constraint that MuJoCo allows."""
_SLOW = 0.5
"""A second axis that moves by less for a unit of the first is coupled through tendons."""
_SHAPES = {Sphere: "sphere", Cylinder: "cylinder", Box: "box", Plane: "plane"}
_SECTIONS = ("default", "asset", "worldbody", "tendon", "equality", "actuator")


class _Slide(NamedTuple):
    """A motor, or a differential's freedom. It pulls each tendon in by a ratio of its travel."""

    name: str
    ratios: Array


class Model:
    """`mechanism` gives the bodies, and `stand_in` is it with the `linkages` for its joints.

    `doubts` says what MuJoCo leaves out, or does in another way.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        stand_in: Mechanism,
        linkages: Sequence[Linkage],
        settings: Settings,
        motor_ranges: Array,
    ) -> None:
        self._mechanism, self._stand_in, self._settings = mechanism, stand_in, settings
        self._root, self._reach = Element("mujoco"), reach_of(mechanism)
        add_element(self._root, "compiler", angle="radian", inertiafromgeom="false")
        step = {"timestep": [dynamics.TIME_STEP], "integrator": "implicitfast"}
        add_element(self._root, "option", **step, gravity=mechanism.gravity)
        self._parts = {name: add_element(self._root, name) for name in _SECTIONS}
        self._world, self._tendons = self._parts["worldbody"], self._parts["tendon"]
        self.doubts = list(_left_out(mechanism, settings))

        self._add_defaults()
        self._tree = Tree(self._world, mechanism, linkages)
        self._add_joints()
        self._slides = self._add_motors(motor_ranges)
        for digit in digits_of(stand_in):
            routing = Routing(digit, self._tree)
            for index, strand in enumerate(digit.chain.strands):
                self._add_strand(digit, routing, index, strand)
        self._add_surroundings()

    def format(self, name: str, meshes: Mapping[str, str], scale: float) -> str:
        """`meshes` has the file of each link and of a palm. Their unit is `scale` metres."""
        self._root.set("model", "".join(filter(str.isprintable, name)))
        self._parts["asset"].clear()
        for link, file in meshes.items():
            add_element(self._parts["asset"], "mesh", name=link, file=file, scale=[scale] * 3)
        return format_xml(self._root)

    def _add_defaults(self) -> None:
        """Links touch any geom of MuJoCo's usual kind, but not each other."""
        default, size = self._parts["default"], self._mechanism.typical_size
        limit = {f"{key}limit": value for key, value in _FIRM.items()}
        view = {"extent": [1.2 * self._reach], "center": (0, self._reach / 2, 0)}
        add_element(self._root, "statistic", meansize=[self._reach / 20], **view)
        add_element(default, "joint", **limit)
        add_element(default, "tendon", width=[size / 80])
        add_element(default, "equality", **_FIRM)
        add_element(default, "site", size=[size / 80], group="4")
        add_element(default, "geom", contype="0", conaffinity="0")
        capsule = add_element(default, "default", **{"class": "capsule"})
        add_element(capsule, "geom", conaffinity="1", group="3", rgba=(*colours.CAPSULE, 0.5))

    def _add_joints(self) -> None:
        mechanism, tree = self._mechanism, self._tree
        springs = sum(spring.stiffness for spring in self._settings.springs)
        passives = [
            passive
            for digit in digits_of(self._stand_in)
            for passive in dynamics.of_joints(digit.chain, bool(mechanism.motors), springs)
        ]
        for j, (linkage, name) in enumerate(zip(tree.linkages, mechanism.joint_names, strict=True)):
            tree.slow_down(j, passives[j])
            link, rest = mechanism.links[mechanism.lower_links[j] + 1], linkage.joint.rest
            relaxed = 0 if link.rest_angle is None else link.rest_angle - linkage.joint.angle(rest)
            spring = {"stiffness": [link.stiffness], "springlength": [relaxed]}
            angle = add_element(self._tendons, "fixed", name=name, **spring)
            for hinge in tree.hinges(j):
                add_element(angle, "joint", joint=hinge, coef="1")
            if linkage.coupling:
                first, second = (axis.attrib["name"] for axis in tree.axes[j])
                self._couple(name, first, second, linkage.coupling)

    def _couple(self, name: str, first: str, second: str, coupling: tuple[float, ...]) -> None:
        """An equality gives way by as much in the second axis, however little that axis moves.

        So a slide, or a hinge far away, is first brought to the scale of the other by a tendon.
        """
        equality, terms = self._parts["equality"], np.array([0, *coupling, 0, 0, 0][:5])
        if abs(coupling[0]) >= _SLOW:
            add_element(equality, "joint", name=name, joint1=second, joint2=first, polycoef=terms)
            return
        for axis, scale in ((first, 1), (second, 1 / coupling[0])):
            add_element(
                add_element(self._tendons, "fixed", name=axis), "joint", joint=axis, coef=[scale]
            )
        tendons = {"tendon1": second, "tendon2": first}
        add_element(equality, "tendon", name=name, **tendons, polycoef=terms / coupling[0])

    def _add_motors(self, ranges: Array) -> list[_Slide]:
        """Each is a slide below the base, which moves as the rim of its largest spool does."""
        mechanism, slides = self._mechanism, []
        if not mechanism.motors:
            return []
        ways = np.hstack([mechanism.spools, differential_freedoms(mechanism)])
        for k, radii in enumerate(ways.T):
            radius, is_motor = np.abs(radii).max(), k < len(mechanism.motors)
            name = mechanism.motor_names[k] if is_motor else f"differential:{k}"
            slides.append(slide := _Slide(f"{name}:slide", radii / radius))
            stiffnesses = slide.ratios**2 * list(map(dynamics.stiffness_of, mechanism.tendons))
            if is_motor:
                gain, passive = dynamics.of_motor(stiffnesses)
                servo = {"kp": [gain * radius**2], "kv": [passive.damping * radius**2]}
                span = {"ctrlrange": ranges[k], "ctrllimited": "false", "gear": [1 / radius]}
                actuators = self._parts["actuator"]
                add_element(actuators, "position", name=name, joint=slide.name, **servo, **span)
                passive = passive._replace(damping=0.0)
            else:
                passive = dynamics.of_differential(stiffnesses)
            self._add_slide(slide.name, k - (ways.shape[1] - 1) / 2, passive)
        return slides

    @property
    def _travel(self) -> float:
        """No motor can wind in more than a whole tendon."""
        return float(self._mechanism.rest_lengths.max())

    def _add_slide(self, name: str, place: float, passive: dynamics.Passive) -> None:
        x, size = place * self._mechanism.typical_size / 10, self._mechanism.typical_size
        middle = -size - self._travel
        body = add_element(self._world, "body", name=name, pos=(x, middle, 0), gravcomp="1")
        add_element(body, "inertial", pos=(0, 0, 0), mass="1e-6", diaginertia=[1e-12] * 3)
        dampers = {key: [value] for key, value in passive._asdict().items()}
        add_element(body, "joint", name=name, type="slide", axis=(0, -1, 0), **dampers)
        add_element(body, "site", name=name)
        for end, sign in (("in", 1), ("out", -1)):
            add_element(
                self._world, "site", name=f"{name}:{end}", pos=(x, middle + sign * self._travel, 0)
            )

    def _add_strand(self, digit: Digit, routing: Routing, index: int, strand: Tendon | Tie) -> None:
        """A strand whose moment arms are constant is a fixed tendon, which is exact and cheap."""
        name, arms = digit.named(strand.name), routing.constant_arms(strand)
        is_tendon = isinstance(strand, Tendon)
        ratios = {s.name: s.ratios[digit.tendons][index] for s in self._slides if is_tendon}
        ratios = {slide: ratio for slide, ratio in ratios.items() if ratio}
        if arms is not None and arms.any():
            element, length = add_element(self._tendons, "fixed", name=f"{name}:tendon"), 0.0
            for j, arm in enumerate(arms, digit.joints.start + strand.first_link):
                for hinge in self._tree.hinges(j):
                    add_element(element, "joint", joint=hinge, coef=[-arm])
            for slide, ratio in ratios.items():
                add_element(element, "joint", joint=slide, coef=[ratio])
        else:
            colour = (*colours.of_strand(index), 1)
            element = add_element(self._tendons, "spatial", name=f"{name}:tendon", rgba=colour)
            length = digit.chain.rest_paths[index] + routing.add_path(element, strand)
            for slide, ratio in ratios.items():  # each branch adds its length, over its divisor
                add_element(element, "pulley", divisor=[1 / abs(ratio)])
                add_element(element, "site", site=f"{slide}:{'in' if ratio > 0 else 'out'}")
                add_element(element, "site", site=slide)
                length += abs(ratio) * self._travel

        if is_tendon and not self._slides:
            pull = {"gear": "-1", "ctrlrange": (0, self._settings.max_tension)}
            add_element(
                self._parts["actuator"], "motor", name=name, tendon=element.attrib["name"], **pull
            )
            return
        # It only pulls, so anything shorter than its free length is slack.
        span = f"{-10 * self._travel:.6g} {length - strand.preload / strand.stiffness:.15g}"
        element.attrib |= {
            "stiffness": f"{dynamics.stiffness_of(strand):.15g}",
            "springlength": span,
        }

    def _add_surroundings(self) -> None:
        add_element(
            self._world, "light", directional="true", dir=(-0.3, -0.5, -1), castshadow="false"
        )
        obstacles = self._settings.obstacles
        for obstacle, own in zip(obstacles, distinct_names(obstacles), strict=True):
            if type(obstacle) not in _SHAPES:
                continue
            half = obstacle.half_size
            sizes = {Sphere: half[:1], Cylinder: half[1:], Plane: [self._reach] * 3}
            shape = {"type": _SHAPES[type(obstacle)], "size": sizes.get(type(obstacle), half)}
            # With the priority, its contacts have no friction, whatever the links have.
            touch = {"contype": "1", "conaffinity": "1", "condim": "1", "priority": "1", **_FIRM}
            colour = (*colours.OBSTACLE, colours.OBSTACLE_OPACITY)
            name, pose = f"obstacle:{own}", placed(obstacle.pose)
            add_element(self._world, "geom", name=name, **shape, **pose, **touch, rgba=colour)
        for k, spring in enumerate(self._settings.springs):
            body = self._tree.bodies[link_index(self._mechanism, spring.link)]
            pull = {
                "stiffness": [spring.stiffness],
                "springlength": "0",
                "rgba": (*colours.SPRING, 1),
            }
            element = add_element(self._tendons, "spatial", name=f"spring:{k}", **pull)
            for end, owner, place in (("a", self._world, spring.anchor), ("b", body, spring.point)):
                add_element(owner, "site", name=f"spring:{k}:{end}", pos=np.asarray(place))
                add_element(element, "site", site=f"spring:{k}:{end}")


def _left_out(mechanism: Mechanism, settings: Settings) -> Iterator[str]:
    for what, names in (
        ("capstan friction", [t.name for t in mechanism.tendons if t.friction]),
        ("backlash", [t.name for t in mechanism.tendons if t.backlash]),
    ):
        if names:
            yield f"it leaves out the {what} of {', '.join(names)}"
    if mechanism.motors and (
        rigid := [t.name for t in mechanism.tendons if math.isinf(t.stiffness)]
    ):
        yield (
            f"it takes {dynamics.RIGID:g} N/m for the rigid {', '.join(rigid)}, and leaves out "
            "pretension and max_tension. Where those set the tensions, its shape may be far from "
            "ours; give each tendon its `stiffness`"
        )
    for tube in (each for each in settings.obstacles if isinstance(each, Tube)):
        yield f"it leaves out {tube.label}, since MuJoCo has no hollow shape"
    if settings.gravity_frame:
        yield f"it takes gravity as given, since it has no frame {settings.gravity_frame}"
