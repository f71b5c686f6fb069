"""Judges equilibria by virtual work, with no code of the package.

It takes only numbers from a mechanism, integrates the surfaces itself, and differentiates the
4×4 transforms and the lengths numerically. It knows nothing of contact lines or moment arms.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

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


def surface_frames(surface, s, near):
    """Ry(twist)·S(s) for complex s, continuing the piece in which `near` lies."""
    bounds, starts, places = piece_starts(surface.curve)
    home = np.searchsorted(bounds, near, side="right") - 1
    heading, x, y = walk(places[home].T, along_pieces(surface.curve, home, starts[home], s))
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


class Oracle:
    def __init__(self, mechanism):
        self.links, self.tendons = mechanism.links, mechanism.tendons
        self.gravity = np.array(mechanism.gravity)
        self.groups = defaultdict(list)
        pairs = list(zip(self.links, self.links[1:], strict=False))
        for j, pair in enumerate(pairs):
            self.groups[pair].append(j)
        ranges = np.array([(a.child.curve.range, b.parent.curve.range) for a, b in pairs])
        self.low, self.high = ranges[:, :, 0].max(axis=1), ranges[:, :, 1].min(axis=1)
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
        self.crosses = np.arange(len(pairs))[:, None] < [t.last_link for t in self.tendons]

    def joints(self, s, steps):
        """Return each joint's transform and span lengths, and their derivatives by complex step.

        Each has a first axis for the steps from s.
        """
        transforms = np.empty((len(steps), len(s), 4, 4), complex)
        for (lower, upper), j in self.groups.items():
            at, near = np.add.outer(steps, s[j] + 1j * TINY).ravel(), np.tile(s[j], len(steps))
            child, parent = (surface_frames(side, at, near) for side in (lower.child, upper.parent))
            transforms[:, j] = (child @ np.linalg.inv(parent)).reshape(len(steps), -1, 4, 4)
        chords = np.einsum("kjab,jtb->kjta", transforms, self.holes[1:, 0]) - self.holes[:-1, 1]
        lengths = np.linalg.norm(chords.real, axis=3)
        rates = np.sum(chords.real * chords.imag, axis=3) / TINY / (lengths + 1e-14 * self.size)
        return transforms.real, transforms.imag / TINY, lengths * self.crosses, rates * self.crosses

    def judge(self, contacts, tensions, loads=(), within=1e-7):
        """`tensions` has one value per tendon, or one per joint and tendon."""
        s, n = np.array(contacts), len(contacts)
        near, far = within * self.size, 1e-5 * self.size
        (transforms, rates, spans, _), *probes = zip(
            *self.joints(s, [0, -near, near, -far, far]), strict=True
        )
        poses = [np.eye(4)]
        for transform in transforms:
            poses.append(poses[-1] @ transform)
        poses = np.array(poses)
        inverses = np.linalg.inv(poses)
        twists = poses[:-1] @ rates @ inverses[1:]  # a point beyond joint j moves by twists[j] @ p

        pull = [np.sum(probe[3] * tensions, axis=1) for probe in probes]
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

        scale = np.sum(self.crosses * tensions, axis=1) + np.cumsum(strength[::-1])[::-1][1:]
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
            spans.sum(axis=0) + inside.sum(axis=0),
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
    if stable:
        assert state.stable and verdict.least_stiffness > -1e-5
