"""A wanted motion of one joint: poses of its upper link in the frame of its lower one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from rolling_joint_ros.analysis.design.blanks import Blank
from rolling_joint_ros.analysis.design.circles import Arc, best_circles
from rolling_joint_ros.analysis.design.joint_shaper import JointShaper
from rolling_joint_ros.analysis.design.refinement import Outcome, Start
from rolling_joint_ros.analysis.design.requirements import Margin
from rolling_joint_ros.analysis.design.shaper import Draft, symmetric_draft
from rolling_joint_ros.analysis.design.wishes import Wishes, rolling_joints
from rolling_joint_ros.analysis.fitting.misses import Misses, moves_against
from rolling_joint_ros.analysis.fitting.unknowns import Values
from rolling_joint_ros.drawing.interference import tendon_cuts
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.motion import Motion
from rolling_joint_ros.files.logs.quantities import Quantity
from rolling_joint_ros.files.parameters import Configuration
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.mechanism import Mechanism

_MOST_DEGREE = 11
_BEYOND = 0.01
"""How far the joint's range may reach beyond the table's (rad)."""


class MotionTarget:
    """A pose is missed by the distance to where the link is at the same angle."""

    def __init__(self, motion: Motion, first: Mechanism, wishes: Wishes) -> None:
        if wishes.holes:
            raise InputError("holes: they have no part in one joint's motion")
        if wishes.joints and len(wishes.joints) > 1:
            raise InputError(
                f"joints: got {list(wishes.joints)}; {motion.path} is one joint's motion"
            )
        self.joint = (wishes.joints or rolling_joints(first))[0]
        self.places, self.notes = motion.places, list(motion.notes)
        if len(first.joints) > 1 and not wishes.joints:
            self.notes.append(f"{motion.path}: is taken for joint {self.joint}; see --joints")
        self._lower = first.lower_links[self.joint]
        self._motion, self._size = motion, first.links[self._lower + 1].size
        self._sweep = float(motion.angles.max()), float(motion.angles.min())

    def at(self, values: Values) -> MotionTarget:
        return self

    def joints(self, wishes: Wishes) -> Sequence[int]:
        return [self.joint]

    def starts(
        self, values: Values, mechanism: Mechanism, blanks: list[Blank], wishes: Wishes
    ) -> Iterator[Start]:
        """Yield the file's own surfaces, and the pairs of circles that come closest."""
        joint, (high, low) = mechanism.joints[self.joint], self._sweep
        rest = min(max(float(joint.angle(joint.rest)), low), high)
        if wishes.symmetric:
            rest, high = 0.0, max(high, -low)
            low = -high
        self._sweep = high, low
        count = len(np.unique(self._motion.angles))
        degree = min(_MOST_DEGREE, max(count - 3, 1)) if wishes.degree is None else wishes.degree
        turns = rest - high - _BEYOND / 2, rest - low + _BEYOND / 2
        own = [Arc.of(blank.curve, joint.rest) for blank in blanks]
        for pair in (*best_circles(self._motion, rest, self._size, wishes.convex), own):
            rate = pair[1].bend - pair[0].bend
            span = turns[0] / rate, turns[1] / rate
            drafts = [
                Draft((bend * (span[1] - span[0]), *[0.0] * degree), origin, angle, span, span)
                for origin, angle, bend in pair
            ]
            drafts = list(map(symmetric_draft, drafts)) if wishes.symmetric else drafts
            shaper = JointShaper(blanks, drafts, values, mechanism, rest, wishes.max_distance)
            yield Start(shaper, list(shaper.unknowns(wishes.symmetric)))

    def outcome(self, configuration: Configuration) -> Outcome:
        joint = configuration.mechanism.joints[self.joint]
        beyond = (joint.angle(joint.range) - self._sweep) * [1, -1]
        covers = Margin(
            "the table's angles", f"joint {self.joint}", np.append(beyond, _BEYOND - beyond)
        )
        return Outcome((self._reached(joint) - self._motion.points).ravel(), [covers])

    def misses(self, configuration: Configuration) -> Misses:
        found = self._reached(configuration.mechanism.joints[self.joint]) - self._motion.points
        quantities = [Quantity(axis, "link", k, self._lower + 1) for k, axis in enumerate("xy")]
        return Misses(quantities, found, np.ones(found.shape, bool))

    def error(self, misses: Misses) -> float:
        return misses.distance("link")

    def wanted(self) -> Array:
        return self._motion.points

    def shapes(self, configuration: Configuration) -> Array:
        """Return the chain at each pose, in the frame of the joint's lower link."""
        mechanism, shapes = configuration.mechanism, []
        for s in self._contacts(mechanism.joints[self.joint]):
            contacts = np.array(mechanism.rest_contacts)
            contacts[self.joint] = s
            poses = mechanism.poses(contacts)
            shapes.append(np.linalg.solve(poses[self._lower], poses))
        return np.array(shapes)

    def faults(self, configuration: Configuration) -> Iterator[str]:
        return iter(())

    def doubts(self, configuration: Configuration) -> Iterator[str]:
        return tendon_cuts(configuration.mechanism)

    def causes(self, before: Configuration, after: Configuration) -> Iterator[str]:
        misses, wanted = self.misses(after), self._motion.points[:, 0]
        first = self._reached(before.mechanism.joints[self.joint])[:, 0]
        if moves_against(wanted, first):
            yield "x moves against the mechanism; is its sign reversed, or that of the angle?"
        if len(after.mechanism.joints) > 1 and self.error(misses) > 0.02 * self._size:
            yield (
                "A link between two joints cannot grow to make room; design this joint in a file "
                "of two links."
            )

    def _contacts(self, joint: Joint) -> Array:
        """Return the s at each angle of the table, or else that of the nearest stop."""
        grid, angles = np.linspace(*joint.range, 65), self._motion.angles
        s = np.interp(-angles, -joint.angle(grid), grid)
        for _ in range(4):
            rate = joint.parent.curve.curvature(s) - joint.child.curve.curvature(s)
            step = np.clip((joint.angle(s) - angles) / rate, grid[0] - grid[1], grid[1] - grid[0])
            s = np.clip(s + step, *joint.range)
        return s

    def _reached(self, joint: Joint) -> Array:
        """Beyond a stop, the link counts as turning about the last contact."""
        s, child, parent = self._contacts(joint), joint.child.curve, joint.parent.curve
        turned = np.exp(1j * self._motion.angles) * (parent.point(s) @ [1, 1j])
        places = child.point(s) @ [1, 1j] - turned
        return np.column_stack([places.real, places.imag])
