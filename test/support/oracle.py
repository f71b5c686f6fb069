"""Judges equilibria by virtual work, with no code of the package.

It takes only numbers from a mechanism, integrates the surfaces itself, and differentiates the
4×4 transforms and the lengths numerically. It knows nothing of contact lines or moment arms.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from support.strings import String

NODES, WEIGHTS = np.polynomial.legendre.leggauss(30)
TINY = 1e-30
KINK = 1e-6
"""Where two holes meet, the solver rounds a kink of the length over less than this (link sizes)."""


def along_pieces(curve, piece, start, end):
    """Return the turn and the chord (x, y) from `start` to `end`, for a first heading of zero."""
    powers = curve.curvature.c[:, piece]
    turns = powers / np.arange(len(powers), 0, -1)[:, None]

    def turn(s):
        total, t = 0.0, s - curve.curvature.x[piece]
        for coefficient in turns:
            total = (total + coefficient) * t
        return total

    angles, half = turn(start + (end - start) * (NODES[:, None] + 1) / 2) - turn(start), end - start
    chord = (half / 2 * (WEIGHTS @ part(angles)) for part in (np.cos, np.sin))
    return turn(end) - turn(start), *chord


def walk(place, step):
    (heading, x, y), (turn, along, across) = place, step
    c, n = np.cos(heading), np.sin(heading)
    return heading + turn, x + c * along - n * across, y + n * along + c * across


@lru_cache(1000)
def piece_starts(curve):
    """Return each piece's s nearest to zero, and the heading and the point there."""
    bounds = np.concatenate([[-np.inf], curve.curvature.x[1:-1], [np.inf]])
    starts = np.clip(0.0, bounds[:-1], bounds[1:])
    first = np.searchsorted(bounds, 0.0, side="right") - 1
    places = np.tile([curve.angle, *curve.origin], (len(starts), 1)).astype(float)
    for piece in sorted(range(len(starts)), key=lambda piece: abs(piece - first))[1:]:
        last = piece - np.sign(piece - first)
        step = along_pieces(curve, [last], starts[[last]], starts[[piece]])
        places[piece] = np.ravel(walk(places[last], step))
    return bounds, starts, places


def place_on(curve, s, near):
    """Return the heading and the point at complex s, continuing the piece in which `near` lies."""
    bounds, starts, places = piece_starts(curve)
    home = np.searchsorted(bounds, near, side="right") - 1
    return walk(places[home].T, along_pieces(curve, home, starts[home], s))


def frames_of(surface, heading, x, y):
    """Ry(twist)·S."""
    c, n, zero, one = np.cos(heading), np.sin(heading), 0 * x, 0 * x + 1
    plane = np.array(
        [[c, -n, zero, x], [n, c, zero, y], [zero, zero, one, zero], [zero] * 3 + [one]]
    )
    c, n = np.cos(surface.twist), np.sin(surface.twist)
    twist = np.array([[c, 0, n, 0], [0, 1, 0, 0], [-n, 0, c, 0], [0, 0, 0, 1]])
    return twist @ plane.transpose(2, 0, 1)


@dataclass
class Verdict:
    imbalance: float  # relative; zero if a balance lies `within` so many link sizes
    least_stiffness: float  # relative; the lowest eigenvalue over the joints that are free
    poses: np.ndarray
    lengths: np.ndarray
    tie_tensions: np.ndarray


class Oracle:
    def __init__(self, mechanism):
        self.links, self.gravity = mechanism.links, np.array(mechanism.gravity)
        self.tendons, self.ties = (*mechanism.tendons, *mechanism.ties), mechanism.ties
        self.groups = defaultdict(list)
        pairs = list(zip(self.links, self.links[1:], strict=False))
        for j, pair in enumerate(pairs):
            self.groups[pair].append(j)
        ranges = np.array([(a.child.curve.range, b.parent.curve.range) for a, b in pairs])
        self.low, self.high = ranges[:, :, 0].max(axis=1), ranges[:, :, 1].min(axis=1)
        # A pin's contact is minus its turn, times its lever.
        self.levers = np.array([joint.lever if joint.is_pin else 0 for joint in mechanism.joints])
        self.low, self.high = (
            np.where(self.levers, -other * self.levers, same)
            for same, other in ((self.low, self.high), (self.high, self.low))
        )
        self.size = float(np.median([link.size for link in self.links]))
        self.holes = np.array(
            [
                [
                    [(*side.holes.get(t.name, (0, 0, 0)), 1) for t in self.tendons]
                    for side in (link.parent, link.child)
                ]
                for link in self.links
            ]
        )
        joints = np.arange(len(pairs))[:, None]
        self.crosses = (joints >= [t.first_link for t in self.tendons]) & (
            joints < [t.last_link for t in self.tendons]
        )
        self.rest, self.strings = np.clip(0.0, self.low, self.high), {}
        for (lower, upper), j in self.groups.items():
            for t, tendon in enumerate(self.tendons):
                has_pulleys = tendon.name in {*lower.child.pulleys, *upper.parent.pulleys}
                if has_pulleys and self.crosses[j, t].any():
                    at_rest = self._transforms(lower, upper, j[:1], self.rest[j[:1]], [0])
                    string = String(lower.child, upper.parent, tendon.name, *at_rest)
                    self.strings[lower, upper, t] = string
        _, _, self.rest_spans, _, self.rest_angles, _ = next(
            zip(*self.joints(self.rest, [0]), strict=True)
        )
        self.stiffness = np.array([link.stiffness for link in self.links[1:]])
        given = [np.nan if link.rest_angle is None else link.rest_angle for link in self.links[1:]]
        self.relaxed = np.where(np.isnan(given), self.rest_angles, given)

    def _transforms(self, lower, upper, j, s, steps):
        """Return the transforms of some joints that are alike, and their angles."""
        at, near = np.add.outer(steps, s + 1j * TINY).ravel(), np.tile(s, len(steps))
        if lever := self.levers[j[0]]:
            sides = [
                (side, side.curve.angle + turn, *np.add.outer(side.curve.origin, 0 * at))
                for side, turn in ((lower.child, 0 * at), (upper.parent, at / lever))
            ]
        else:
            sides = [
                (side, *place_on(side.curve, at, near)) for side in (lower.child, upper.parent)
            ]
        child, parent = (frames_of(*side) for side in sides)
        shape = len(steps), len(j)
        angles = (sides[0][1] - sides[1][1]).reshape(shape)
        return (child @ np.linalg.inv(parent)).reshape(*shape, 4, 4), angles

    def joints(self, s, steps):
        """Return each joint's transform, span lengths and angle, each with its derivative.

        Those are by complex step. Each array has a first axis for the steps from s.
        """
        transforms = np.empty((len(steps), len(s), 4, 4), complex)
        angles = np.empty((len(steps), len(s)), complex)
        for pair, j in self.groups.items():
            transforms[:, j], angles[:, j] = self._transforms(*pair, j, s[j], steps)
        chords = np.einsum("kjab,jtb->kjta", transforms, self.holes[1:, 0]) - self.holes[:-1, 1]
        lengths = np.linalg.norm(chords.real, axis=3)
        rates = np.sum(chords.real * chords.imag, axis=3) / TINY / (lengths + 1e-14 * self.size)
        for (*pair, t), string in self.strings.items():
            j = self.groups[tuple(pair)]
            found = string.lengths(transforms[:, j], angles[:, j])
            lengths[:, j, t], rates[:, j, t] = found.real, found.imag / TINY
        spans = lengths * self.crosses, rates * self.crosses
        return transforms.real, transforms.imag / TINY, *spans, angles.real, angles.imag / TINY

    def judge(self, contacts, tensions, loads=(), within=1e-7):
        """`tensions` has one value per tendon, or one per joint and tendon. Ties have their own."""
        s, n, count = np.array(contacts), len(contacts), len(self.tendons) - len(self.ties)
        near, far = within * self.size, 1e-5 * self.size
        (transforms, rates, spans, growth, _, _), *probes = zip(
            *self.joints(s, [0, -near, near, -far, far]), strict=True
        )
        springs = np.array([tie.stiffness for tie in self.ties])
        tied = [tie.preload for tie in self.ties] + springs * (spans - self.rest_spans).sum(0)[
            count:
        ]
        springs, tied = springs * (tied > 0), tied.clip(0)
        tensions = np.hstack([np.broadcast_to(tensions, (n, count)), np.tile(tied, (n, 1))])
        poses = [np.eye(4)]
        for transform in transforms:
            poses.append(poses[-1] @ transform)
        poses = np.array(poses)
        inverses = np.linalg.inv(poses)
        twists = poses[:-1] @ rates @ inverses[1:]  # a point beyond joint j moves by twists[j] @ p

        pull = [
            np.sum(probe[3] * tensions, axis=1)
            + self.stiffness * (probe[4] - self.relaxed) * probe[5]
            for probe in probes
        ]
        second = poses[:-1] @ ((probes[3][1] - probes[2][1]) / (2 * far)) @ inverses[1:]

        # The virtual work of the loads beyond joint j is sum(beyond[j] * twist).
        on_link, hessian = np.zeros((n + 1, 4, 4)), np.zeros((n, n))
        strength = np.zeros(n + 1)
        for link, point, force, moment, stiffness in self.wrenches(poses, loads):
            on_link[link, :3] += np.outer(force, point)
            on_link[link, :3, :3] += np.cross(np.eye(3), moment) / 2
            strength[link] += np.linalg.norm(force) + np.linalg.norm(moment) / self.size
            if stiffness:
                moves = twists[:link] @ point
                hessian[:link, :link] += stiffness * moves @ moves.T
                strength[link] += 1e-3 * stiffness * self.size
        beyond = np.cumsum(on_link[::-1], axis=0)[::-1][1:]
        by_loads = -np.sum(beyond * twists, axis=(1, 2))
        later = beyond @ twists.transpose(0, 2, 1)
        upper = np.triu(-twists.reshape(n, 16) @ later.reshape(n, 16).T, 1)
        diagonal = (pull[3] - pull[2]) / (2 * far) - np.sum(beyond * second, axis=(1, 2))
        hessian += upper + upper.T + np.diag(diagonal)
        hessian += (growth[:, count:] * springs) @ growth[:, count:].T

        scale = np.sum(self.crosses * tensions, axis=1) + np.cumsum(strength[::-1])[::-1][1:]
        scale += self.stiffness / self.size + 1e-3 * self.size * self.crosses[:, count:] @ springs
        scale = np.maximum(scale, 1e-100)
        left, right = (pull[0] + by_loads) / scale, (pull[1] + by_loads) / scale
        at_low, at_high = s <= self.low, s >= self.high
        downhill = np.maximum(
            np.where(at_low, 0, np.minimum(left, right)),
            np.where(at_high, 0, -np.maximum(left, right)),
        )
        assert (self.low <= s).all() and (s <= self.high).all()
        free = ~(at_low | at_high)
        scaled = (hessian * self.size / np.sqrt(np.outer(scale, scale)))[np.ix_(free, free)]
        inside = np.linalg.norm(self.holes[:, 1] - self.holes[:, 0], axis=2)
        inside *= np.vstack([np.ones(len(self.tendons)), self.crosses])
        return Verdict(
            max(downhill.max(), 0.0),
            np.linalg.eigvalsh(scaled)[0] if free.any() else np.inf,
            poses,
            (spans.sum(axis=0) + inside.sum(axis=0))[:count],
            tied,
        )

    def wrenches(self, poses, loads):
        for i, link in enumerate(self.links):
            if link.mass:
                place = poses[i] @ [*link.center_of_mass, 1]
                yield i, place, link.mass * self.gravity, np.zeros(3), 0.0
        for load in loads:
            pose, kind = poses[load.link], type(load).__name__
            place = pose @ [*load.point, 1]
            if kind == "Spring":
                force = load.stiffness * (load.anchor - place[:3])
                yield load.link, place, force, np.zeros(3), load.stiffness
            elif kind == "FunctionLoad":
                yield load.link, place, *map(np.array, load.function(pose)), 0.0
            else:
                axes = pose[:3, :3] if kind == "BodyLoad" else np.eye(3)
                yield load.link, place, axes @ load.force, axes @ load.moment, 0.0


def assert_equilibrium(mechanism, state, stable=True):
    verdict = Oracle(mechanism).judge(state.contacts, state.span_tensions[1::2], state.loads)
    assert verdict.imbalance < 1e-7
    assert np.allclose(verdict.poses, state.poses, rtol=0, atol=1e-9)
    assert np.allclose(verdict.tie_tensions, state.tie_tensions, rtol=1e-6, atol=1e-8)
    if stable:
        assert state.stable and verdict.least_stiffness > -1e-5
