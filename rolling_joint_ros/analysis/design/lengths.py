"""The links' lengths and a chain's reach, which a design could give up to meet its wishes."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism, digits_of

NOTICEABLE = 0.01
"""A reach that changes by a larger share gets a warning."""


def link_lengths(mechanism: Mechanism) -> Array:
    """Return each link's, between its two contacts at rest. At a chain's end, its origin is one."""
    ends = np.zeros((len(mechanism.links), 2, 3))
    for joint, lower in zip(mechanism.joints, mechanism.lower_links, strict=True):
        for link, end, surface in ((lower, 1, joint.child), (lower + 1, 0, joint.parent)):
            ends[link, end] = surface.link_from_plane[:, :2] @ surface.curve.point(joint.rest)
    return np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)


def reaches(mechanism: Mechanism) -> Array:
    """Return each tip's distance from the origin of its link 0, in the rest pose."""
    places = mechanism.poses(mechanism.rest_contacts)[:, :3, 3]
    return np.array([math.dist(places[d.links.start], places[d.tip]) for d in digits_of(mechanism)])


def changes_of_reach(first: Mechanism, last: Mechanism) -> Iterator[str]:
    """Links that grow in a curled chain may leave its tip where it was, so both measures count."""
    tips = np.transpose([reaches(first), reaches(last)])
    lengths = np.array([link_lengths(first), link_lengths(last)])
    for digit, tip in zip(digits_of(last), tips, strict=True):
        sums = lengths[:, digit.links].sum(axis=1)
        if max(np.ptp(tip), np.ptp(sums)) > NOTICEABLE * sums[0]:
            yield digit.about(
                "the reach has changed from {:.3g} to {:.3g} mm at rest, and the links' lengths "
                "add up to {:.3g} mm in place of {:.3g}; --keep-lengths keeps them".format(
                    *(1e3 * tip), *(1e3 * sums[::-1])
                )
            )
