"""The links as MuJoCo's bodies, with their joints, inertias and capsules."""

from __future__ import annotations

from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from rolling_joint_ros.drawing import colours
from rolling_joint_ros.drawing.palm import palm_triangles
from rolling_joint_ros.drawing.simulators.dynamics import Passive
from rolling_joint_ros.drawing.simulators.inertia import Inertia, inertia_of
from rolling_joint_ros.drawing.simulators.linkage import Linkage
from rolling_joint_ros.drawing.urdf import add_element
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.capsule import capsule_of
from rolling_joint_ros.model.digit import PALM
from rolling_joint_ros.model.link import Link
from rolling_joint_ros.model.mechanism import Mechanism, digits_of

_FAST = 2.0
"""An axis's motion for a radian of its joint."""


class Tree:
    """`bodies` has one for each link, and `linkages` and `axes` an entry for each joint.

    A pin is a hinge with the joint's name. A rolling joint's two axes add `_a` and `_b` to it.
    """

    def __init__(self, world: Element, mechanism: Mechanism, linkages: Sequence[Linkage]) -> None:
        self._mechanism, self.linkages = mechanism, linkages
        self.bodies: list[Element] = []
        self.axes: list[list[Element]] = []
        self._has_gravity = any(mechanism.gravity)
        if mechanism.mounts:
            world = add_element(world, "body", name=PALM)
            _add_inertia(world, Inertia.of_solid(palm_triangles(mechanism)))
            add_element(world, "geom", type="mesh", mesh=PALM, rgba=(*colours.PALM, 1))
        for digit in digits_of(mechanism):
            body = self._add_link(world, digit.links.start, digit.base)
            for j in range(digit.joints.start, digit.joints.stop):
                joint = mechanism.joints[j]
                body = self._add_link(body, len(self.bodies), joint.transform(joint.rest))
                self._add_axes(body, j)

    def _add_link(self, parent: Element, index: int, pose: Array) -> Element:
        link, name = self._mechanism.links[index], self._mechanism.link_names[index]
        self.bodies.append(body := add_element(parent, "body", name=name, **placed(pose)))
        if self._has_gravity and not link.mass:  # it has no weight in the mechanism's own model
            body.set("gravcomp", "1")
        _add_inertia(body, inertia_of(link))
        add_element(body, "geom", type="mesh", mesh=name, rgba=(*colours.of_link(index), 1))
        add_element(body, "geom", name=name, **{"class": "capsule"}, **_capsule(link))
        return body

    def _add_axes(self, body: Element, j: int) -> None:
        linkage, name = self.linkages[j], self._mechanism.joint_names[j]
        rest, elements = linkage.joint.transform(linkage.joint.rest), []
        for axis, end in zip(linkage.axes, ("_a", "_b"), strict=False):
            point, direction = linkage.in_space(axis)
            place = {"pos": (point - rest[:3, 3]) @ rest[:3, :3], "axis": direction @ rest[:3, :3]}
            own = name if linkage.joint.is_pin else name + end
            kind = "slide" if axis.direction else "hinge"
            elements.append(add_element(body, "joint", name=own, type=kind, **place))
        elements[0].set("range", "{:.15g} {:.15g}".format(*linkage.range))
        self.axes.append(elements)

    def hinges(self, j: int) -> list[str]:
        """Return the names of those whose angles add up to a joint's turn."""
        return [each.attrib["name"] for each in self.axes[j] if each.get("type") == "hinge"]

    def slow_down(self, j: int, passive: Passive) -> None:
        """Share a joint's armature and damping among its axes, by how far each moves the link."""
        linkage = self.linkages[j]
        size = self._mechanism.links[self._mechanism.lower_links[j] + 1].size
        contact = complex(*linkage.joint.child.curve.point(linkage.joint.rest))
        weights = np.array(
            [1.0 if a.direction else size**2 + abs(a.centre - contact) ** 2 for a in linkage.axes]
        )
        # In a close-fitting cup the axes spin far faster than the joint, so they need more.
        excess = (
            max(float(np.abs(linkage.rates).max()) / _FAST, 1.0) if len(self.hinges(j)) > 1 else 1.0
        )
        passive = Passive(passive.armature * excess**2, passive.damping * excess)
        for element, share in zip(
            self.axes[j], weights / (weights @ linkage.rates**2), strict=True
        ):
            element.attrib |= {key: f"{share * v:.6g}" for key, v in passive._asdict().items()}


def placed(pose: Array) -> dict[str, Array]:
    turn = Rotation.from_matrix(pose[:3, :3].copy())
    return {"pos": pose[:3, 3], "quat": np.roll(turn.as_quat(), 1)}


def _capsule(link: Link) -> dict:
    capsule = capsule_of(link)
    if capsule.length < 1e-3 * capsule.radius:
        return {
            "type": "sphere",
            "pos": (capsule.start + capsule.end) / 2,
            "size": [capsule.radius],
        }
    return {"type": "capsule", "fromto": [*capsule.start, *capsule.end], "size": [capsule.radius]}


def _add_inertia(body: Element, inertia: Inertia) -> None:
    moments, pose = np.zeros(3), np.eye(4)
    moments[:], pose[:3, :3] = np.linalg.eigh(inertia.tensor)
    pose[:3, 2], pose[:3, 3] = np.cross(pose[:3, 0], pose[:3, 1]), inertia.centre
    add_element(body, "inertial", **placed(pose), mass=[inertia.mass], diaginertia=moments)
