"""A mechanism as a URDF. A rolling joint is two prismatic joints and a revolute one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any
from xml.etree import ElementTree

import numpy as np

from rolling_joint_ros.drawing.colours import COLOURS
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.digit import PALM
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.mechanism import Mechanism, digits_of


def link_frames(mechanism: Mechanism, prefix: str) -> list[str]:
    return [prefix + name for name in mechanism.link_names]


def joint_names(mechanism: Mechanism, prefix: str) -> list[str]:
    """Three for each rolling joint: its two slides, and its turn."""
    return [f"{prefix}{name}{end}" for name in mechanism.joint_names for end in ("_x", "_y", "")]


def joint_values(mechanism: Mechanism, poses: Array, angles: Array) -> list[float]:
    """Return the positions that go with `joint_names`."""
    lower = list(mechanism.lower_links)
    planes = poses[lower, :3, :3] @ [joint.child.link_from_plane for joint in mechanism.joints]
    slides = np.einsum("jab,ja->jb", planes, np.diff(poses[:, :3, 3], axis=0)[lower])
    return np.column_stack([slides[:, :2], angles]).ravel().tolist()


def links_of(
    mechanism: Mechanism, name: str, prefix: str, meshes: Sequence[str] = (), scale: float = 1.0
) -> ElementTree.Element:
    """Return a robot with the links, of which only the digits' bases are joined yet.

    `meshes` has a URI for each link, and last the palm's. Their unit is `scale` metres.
    """
    robot = ElementTree.Element("robot", name="".join(filter(str.isprintable, name)))
    for index, colour in enumerate(COLOURS):
        add_element(
            add_element(robot, "material", name=f"{prefix}colour_{index}"),
            "color",
            rgba=(*colour, 1),
        )
    frames = link_frames(mechanism, prefix) + [prefix + PALM] * bool(mechanism.mounts)
    elements = [add_element(robot, "link", name=frame) for frame in frames]
    for index, (link, uri) in enumerate(zip(elements, meshes, strict=False)):
        visual, collision = add_element(link, "visual"), add_element(link, "collision")
        for shape in (visual, collision):
            add_element(add_element(shape, "geometry"), "mesh", filename=uri, scale=[scale] * 3)
        add_element(visual, "material", name=f"{prefix}colour_{index % len(COLOURS)}")

    for mount, digit in zip(mechanism.mounts, digits_of(mechanism), strict=False):
        element = add_element(robot, "joint", name=prefix + digit.named("base"), type="fixed")
        add_element(element, "parent", link=frames[-1])
        add_element(element, "child", link=frames[digit.links.start])
        add_element(element, "origin", xyz=mount.xyz, rpy=mount.rpy)
    return robot


def add_slides_and_turns(robot: ElementTree.Element, mechanism: Mechanism, prefix: str) -> None:
    """Add the joints of `joint_names`."""
    names, frames = joint_names(mechanism, prefix), link_frames(mechanism, prefix)
    limits = {joint: _limits(joint) for joint in set(mechanism.joints)}
    for j, (joint, lower) in enumerate(zip(mechanism.joints, mechanism.lower_links, strict=True)):
        slides = [f"{names[3 * j]}_slide", f"{names[3 * j + 1]}_slide"]
        links = [frames[lower], *slides, frames[lower + 1]]
        for slide in slides:
            add_element(robot, "link", name=slide)
        # Rz(angle) · Ry(−twist) is Ry(−twist), and then the turn about a twisted axis.
        steps: tuple[tuple[str, float, Iterable[float]], ...] = (
            ("prismatic", joint.child.twist, (1, 0, 0)),
            ("prismatic", 0.0, (0, 1, 0)),
            ("revolute", -joint.parent.twist, joint.parent.link_from_plane[:, 2]),
        )
        for k, ((kind, twist, axis), (low, high)) in enumerate(
            zip(steps, limits[joint], strict=True)
        ):
            element = add_element(robot, "joint", name=names[3 * j + k], type=kind)
            add_element(element, "parent", link=links[k])
            add_element(element, "child", link=links[k + 1])
            add_element(element, "origin", xyz=(0, 0, 0), rpy=(0, twist, 0))
            add_element(element, "axis", xyz=axis)
            add_element(element, "limit", lower=[low], upper=[high], effort="0", velocity="0")


def format_xml(root: ElementTree.Element) -> str:
    ElementTree.indent(root)
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _limits(joint: Joint) -> list[tuple[float, float]]:
    s = np.linspace(*joint.range, 401)
    slides = joint.transform(s)[:, :3, 3] @ joint.child.link_from_plane
    spans = [
        (values.min(), values.max()) for values in (slides[:, 0], slides[:, 1], joint.angle(s))
    ]
    return [(low - 1e-4 * (high - low), high + 1e-4 * (high - low)) for low, high in spans]


def add_element(parent: ElementTree.Element, tag: str, /, **values: Any) -> ElementTree.Element:
    """Each value is a text, or numbers."""
    texts = {
        key: value if isinstance(value, str) else " ".join(f"{x + 0:.15g}" for x in value)
        for key, value in values.items()
    }
    return ElementTree.SubElement(parent, tag, texts)
