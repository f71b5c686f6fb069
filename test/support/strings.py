"""The oracle's tendons on pulleys, by headings and with no code of the package.

Coordinates may be complex, for derivatives by complex step.
"""

import numpy as np


def heading_of(x, y):
    return np.arctan2(y.real, x.real) + 1j * (x.real * y.imag - y.real * x.imag) / (
        x.real**2 + y.real**2 + 1e-300
    )


def line_between(first, last):
    """Return the heading and the length of the tangent between two signed circles (x, y, r)."""
    x, y, offset = (b - a + 0j for a, b in zip(first, last, strict=True))
    sine = offset / (np.sqrt(x * x + y * y) + 1e-300)
    tilt = np.arcsin(np.clip(sine.real, -1, 1))
    tilt = tilt + 1j * sine.imag / np.maximum(np.cos(tilt), 1e-9)
    heading = heading_of(x, y) - tilt
    return heading, x * np.cos(heading) + y * np.sin(heading), np.abs(sine.real) < 1 + 1e-4


def plane_of(surface):
    c, n = np.cos(surface.twist), np.sin(surface.twist)
    return np.array([[c, 0, n, 0], [0, 1, 0, 0], [-n, 0, c, 0], [0, 0, 0, 1]])


class String:
    """One tendon across one kind of joint."""

    def __init__(self, child, parent, name, rest_transform, rest_angle):
        self.planes, self.rest_angle = (plane_of(child), plane_of(parent)), rest_angle.real.item()
        self.holes = [
            plane.T @ [*side.holes[name], 1]
            for plane, side in zip(self.planes, (child, parent), strict=True)
        ]
        self.pulleys = [side.pulleys.get(name) for side in (child, parent)]
        self.sets = [
            (a, b) for a in {False, bool(self.pulleys[0])} for b in {False, bool(self.pulleys[1])}
        ]
        self.rest_wraps = dict.fromkeys(self.sets, (0.0, 0.0))
        whole = self._way(max(self.sets), rest_transform, rest_angle)[1]
        self.rest_wraps = dict.fromkeys(self.sets, [wrap.real.item() for wrap in whole])

    def _way(self, used, transforms, angles):
        """Return the flat length, the two wraps, the three headings, and whether it exists."""
        moved = self.planes[0].T @ transforms @ self.planes[1]

        def carried(x, y, radius=0.0):
            point = moved @ np.array([x, y, 0, 1])
            return point[..., 0], point[..., 1], radius

        start, end = (*self.holes[0][:2], 0.0), carried(*self.holes[1][:2])
        first = self.pulleys[0] if used[0] else start
        last = carried(*self.pulleys[1]) if used[1] else end
        middle, length, exists = line_between(first, last)
        headings, wraps = [middle, middle, middle], [0 * length, 0 * length]
        for side, (circle, ends) in enumerate(((first, (start, first)), (last, (last, end)))):
            if used[side]:
                headings[2 * side], reach, _ = line_between(*ends)
                sense = np.sign(circle[2])
                wrap = sense * (headings[side + 1] - headings[side])
                likely = self.rest_wraps[used][side] + sense * (angles.real - self.rest_angle) / 2
                wraps[side] = wrap - 2 * np.pi * np.round((wrap.real - likely) / (2 * np.pi))
                length = length + reach + abs(circle[2]) * wraps[side]
                exists = exists & (wraps[side].real >= 0)
        return length, wraps, headings, exists

    def taut(self, transforms, angles):
        """Return the flat length, the wraps and the headings of the longest way that exists."""
        ways = [self._way(used, transforms, angles) for used in self.sets]
        best = np.argmax([np.where(way[3], way[0].real, -1) for way in ways], axis=0)
        rows = np.array([np.broadcast_arrays(way[0], *way[1], *way[2]) for way in ways])
        return np.take_along_axis(rows, best[None, None], axis=0)[0]

    def lengths(self, transforms, angles):
        depth = self.holes[1][2] - self.holes[0][2]
        return np.sqrt(self.taut(transforms, angles)[0] ** 2 + depth**2)

    def turns(self, transform, angle):
        """Return the directions at the two holes, in the lower link's frame, and the wraps."""
        flat, *wraps, first, _, last = self.taut(transform + 0j, np.array(angle + 0j)).real
        depth = self.holes[1][2] - self.holes[0][2]
        ends = [[flat * np.cos(h), flat * np.sin(h), depth] for h in (first, last)]
        return ends @ self.planes[0][:3, :3].T, np.multiply(wraps, flat / np.hypot(flat, depth))
