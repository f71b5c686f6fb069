"""A URDF with one free joint for each real one, whose position is the turn since rest."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from rolling_joint_ros.drawing.palm import palm_triangles
from rolling_joint_ros.drawing.simulators.inertia import Inertia, inertia_of
from rolling_joint_ros.drawing.simulators.linkage import Linkage
from rolling_joint_ros.drawing.urdf import add_element, link_frames
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.digit import PALM
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.model.travel import travel_of

_WISP = 1e-4
"""The share of a link's inertia that a body between two axes gets, since it may not be zero."""
_LEAST_MOMENT = 1e-13
"""MuJoCo takes a smaller one for zero (kg·m²)."""
_POSES = 2000


def add_joints(
    robot: Element, mechanism: Mechanism, settings: Settings, linkages: Mapping[Joint, Linkage]
) -> None:
    """Complete a robot that has only its links."""
    prefix = settings.frame_prefix
    frames = link_frames(mechanism, prefix)
    # MuJoCo finds the meshes beside the file, and keeps each digit's link 0.
    add_element(add_element(robot, "mujoco"), "compiler", strippath="true", fusestatic="false")
    inertias = dict(zip(frames, map(inertia_of, mechanism.links), strict=True))
    if mechanism.mounts:
        inertias[prefix + PALM] = Inertia.of_solid(palm_triangles(mechanism))
    for element in robot.findall("link"):
        _add_inertia(element, inertias[element.attrib["name"]])

    for j, (arm, lower) in enumerate(zip(_arms(mechanism), mechanism.lower_links, strict=True)):
        linkage, name = linkages[joint := mechanism.joints[j]], prefix + mechanism.joint_names[j]
        turns = joint.angle(joint.range)[::-1] - joint.angle(joint.rest)
        effort, speed = settings.max_tension * arm, settings.max_displacement_rate / arm
        steps, parent, place = _steps(linkage), frames[lower], np.zeros(3)
        for k, (kind, point, axis, rate) in enumerate(steps):
            own = f"{name}_{k}" if k else name
            child = add_element(robot, "link", name=f"{own}_axis")
            upper = inertias[frames[lower + 1]]
            moment = max(_WISP * np.trace(upper.tensor) / 3, _LEAST_MOMENT)
            _add_inertia(child, Inertia(_WISP * upper.mass, np.zeros(3), moment * np.eye(3)))
            element = _add_joint(robot, own, kind, parent, child.attrib["name"], xyz=point - place)
            add_element(element, "axis", xyz=axis)
            low, high = sorted(rate * turns)
            limits = {"effort": [effort / abs(rate)], "velocity": [speed * abs(rate)]}
            add_element(element, "limit", lower=[low], upper=[high], **limits)
            if k:
                add_element(element, "mimic", joint=name, multiplier=[rate], offset=[0])
            parent, place = child.attrib["name"], point
        rest = joint.transform(joint.rest)
        origin = {"xyz": rest[:3, 3] - place, "rpy": _rpy(rest[:3, :3])}
        _add_joint(robot, f"{name}_end", "fixed", parent, frames[lower + 1], **origin)


def tip_errors(mechanism: Mechanism, linkages: Mapping[Joint, Linkage]) -> Array:
    """Return the furthest tip's distance from its true place (m), for random joint angles."""
    rng, errors = np.random.default_rng(0), []
    for digit in digits_of(mechanism):
        true = own = np.eye(4)
        for joint in mechanism.joints[digit.joints]:
            contacts = rng.uniform(*joint.range, _POSES)
            true = true @ joint.transform(contacts)
            own = own @ linkages[joint].transforms(linkages[joint].driver_at(contacts))
        errors.append(np.linalg.norm((own - true)[:, :3, 3], axis=1))
    return np.max(errors, axis=0)


def _steps(linkage: Linkage) -> list[tuple[str, Array, Array, float]]:
    """Return each URDF joint's type, point, axis and motion for a radian of the free one.

    The free one must come first, and turn by the whole angle. The next takes back what is too much.
    """
    placed = [linkage.in_space(axis) for axis in linkage.axes]
    steps = [
        ("prismatic" if axis.direction else "revolute", *place, float(rate))
        for axis, place, rate in zip(linkage.axes, placed, linkage.rates, strict=True)
    ]
    if steps[0][0] == "prismatic":  # the slide cannot go first, so turn there and back before it
        steps.insert(0, (*steps[1][:3], 0.0))
    kind, point, axis, rate = steps[0]
    back = [(kind, point, axis, rate - 1)] if abs(rate - 1) > 1e-12 else []
    return [(kind, point, axis, 1.0), *back, *steps[1:]]


def _arms(mechanism: Mechanism) -> list[float]:
    """Return each joint's longest moment arm at rest, or a tenth of its link if that is more."""
    found = []
    for chain in (digit.chain for digit in digits_of(mechanism)):
        arms = np.array([link.size / 10 for link in chain.links[1:]])
        for tendon in chain.tendons:
            own = np.abs(travel_of(chain, tendon).arms)
            arms[: len(own)] = np.maximum(arms[: len(own)], own)
        found += arms.tolist()
    return found


def _add_joint(
    robot: Element, name: str, kind: str, parent: str, child: str, **origin: Sequence[float] | Array
) -> Element:
    element = add_element(robot, "joint", name=name, type=kind)
    add_element(element, "parent", link=parent)
    add_element(element, "child", link=child)
    add_element(element, "origin", **origin)
    return element


def _add_inertia(link: Element, inertia: Inertia) -> None:
    element = add_element(link, "inertial")
    add_element(element, "origin", xyz=inertia.centre)
    add_element(element, "mass", value=[inertia.mass])
    pairs = zip(*np.triu_indices(3), strict=True)
    add_element(
        element, "inertia", **{f"i{'xyz'[a]}{'xyz'[b]}": [inertia.tensor[a, b]] for a, b in pairs}
    )


def _rpy(turn: Array) -> Array:
    """Where the pitch is a quarter turn, any yaw will do, if the roll makes up for it."""
    yaw = np.arctan2(turn[1, 0], turn[0, 0])
    rest = Rotation.from_euler("z", -yaw).as_matrix() @ turn
    return np.array([np.arctan2(-rest[1, 2], rest[1, 1]), np.arctan2(-rest[2, 0], rest[0, 0]), yaw])
