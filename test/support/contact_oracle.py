"""Judges a state's contacts from the obstacles' own arguments, with no code of the package.

It samples distances and differentiates them numerically. The forces are then given to the oracle
as loads, which it weighs by virtual work.
"""

import numpy as np
from scipy.optimize import nnls

from rolling_joint_ros import WorldLoad

MICRON = 1e-6
SAMPLES = 65


def is_obstacle(load):
    return not hasattr(load, "link")


def distances(obstacle, points):
    """Return each point's signed distance from an obstacle. A tube has one for each segment."""
    kind = type(obstacle).__name__
    if kind == "Sphere":
        return np.linalg.norm(points - obstacle.center, axis=-1)[None] - obstacle.radius
    if kind == "Plane":
        return ((points - obstacle.point) @ obstacle.normal)[None] / np.linalg.norm(obstacle.normal)
    if kind == "Tube":
        line = np.array(obstacle.points)[:, None]
        return obstacle.radius - np.linalg.norm(off_segment(line[:-1], line[1:], points), axis=-1)
    if kind == "Box":
        turn = np.eye(3) if obstacle.orientation is None else obstacle.orientation
        beyond = np.abs((points - obstacle.center) @ turn) - np.divide(obstacle.size, 2)
    else:
        axis = np.subtract(obstacle.end, obstacle.start)
        length, offsets = np.linalg.norm(axis), points - obstacle.start
        across = np.linalg.norm(np.cross(offsets, axis / length), axis=-1) - obstacle.radius
        beyond = np.c_[across, np.abs(offsets @ axis / length - length / 2) - length / 2]
    return (np.linalg.norm(beyond.clip(0), axis=-1) + beyond.max(axis=-1).clip(max=0))[None]


def off_segment(start, end, points):
    chord = end - start
    share = np.sum((points - start) * chord, axis=-1) / np.sum(chord**2, axis=-1).clip(1e-300)
    return points - start - share.clip(0, 1)[..., None] * chord


def axes_of(mechanism, poses):
    """Return the capsules' ends in the world, and their radii. Every link must state one."""
    capsules = np.array([link.capsule for link in mechanism.links])
    ends = (
        capsules[:, :6].reshape(-1, 2, 3) @ poses[:, :3, :3].swapaxes(1, 2) + poses[:, None, :3, 3]
    )
    return ends, capsules[:, 6]


def gaps(mechanism, poses, obstacle):
    """Return each link's gap. The samples close in on the least one."""
    ends, radii = axes_of(mechanism, poses)
    low, high, rows = np.zeros(len(radii)), np.ones(len(radii)), np.arange(len(radii))
    for _ in range(4):
        along = np.linspace(low, high, SAMPLES).T
        points = ends[:, :1] + along[..., None] * (ends[:, 1:] - ends[:, :1])
        found = distances(obstacle, points.reshape(-1, 3)).max(axis=0).reshape(along.shape)
        best = found.argmin(axis=1)
        low, high = (along[rows, (best + side).clip(0, SAMPLES - 1)] for side in (-1, 1))
    return found.min(axis=1) - radii


def least_gap(mechanism, poses, loads):
    return min(gaps(mechanism, poses, each).min() for each in loads if is_obstacle(each))


def as_loads(state):
    """Return the state's loads, with its contacts' forces in place of its obstacles."""
    return [load for load in state.loads if not is_obstacle(load)] + [
        WorldLoad(
            link=touch.link,
            force=touch.force,
            point=np.linalg.solve(state.poses[touch.link], [*touch.point, 1])[:3],
        )
        for touch in state.touches
    ]


def contact_fault(mechanism, state):
    """Say what is wrong with the contacts. The oracle judges whether their forces balance."""
    size = mechanism.typical_size
    if (gap := least_gap(mechanism, state.poses, state.loads)) < -min(MICRON, 1e-5 * size):
        return f"penetrates by {-gap:.1e} m"
    ends, radii = axes_of(mechanism, state.poses)
    for touch in state.touches:
        direction, radius = touch.force / np.linalg.norm(touch.force), radii[touch.link]
        centre = touch.point + radius * direction
        if np.linalg.norm(off_segment(*ends[touch.link], centre)) > 1e-6 * size:
            return "a force is not square to its capsule"
        each = distances(touch.obstacle, centre[None])[:, 0]
        if abs(each.max() - radius) > 1e-6 * size:
            return f"a force acts across a gap of {each.max() - radius:.1e} m"
        probes = 1e-5 * radius * np.eye(3)
        ahead, behind = (distances(touch.obstacle, centre + side * probes) for side in (1, -1))
        normals = (ahead - behind)[each > each.max() - 1e-6 * size] / (2e-5 * radius)
        if nnls(normals.T, direction)[1] > 1e-4:
            return "a force is not square to its obstacle"
    return ""
