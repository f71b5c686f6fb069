"""Adding and dragging obstacles in the viewer. This part needs no browser."""

from __future__ import annotations

import math

import numpy as np

from rolling_joint_ros.analysis.demo import length_of
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.capsule import capsule_of, clearance
from rolling_joint_ros.statics.obstacles import Sphere, shifted
from rolling_joint_ros.viewer.posing import Posing

_MOST_STEPS = 200
_BALL = 0.2
"""The added ball's radius, in lengths of the mechanism."""


def has_ball(posing: Posing) -> bool:
    return len(posing.obstacles) > len(posing.subject.settings.obstacles)


def toggle_ball(posing: Posing) -> None:
    """Add a ball to the subject's obstacles, or take it away again."""
    posing.obstacles = (
        posing.obstacles[:-1] if has_ball(posing) else (*posing.obstacles, _ball(posing))
    )
    posing.follow()


def _ball(posing: Posing) -> Sphere:
    """It lies where a hand closes, if there is room now, and otherwise beside the mechanism."""
    mechanism, poses = posing.mechanism, posing.state.poses
    radius = _BALL * length_of(mechanism)
    if len(posing.digits) > 1:
        moving = [link + 1 for link in mechanism.lower_links]
        tips = posing.demo.origins[:, [digit.tip for digit in posing.digits]]
        travel = np.nan_to_num(np.linalg.norm(tips - tips[0], axis=2).sum(axis=1))
        closed = posing.demo.origins[travel.argmax()]
        centre = (closed[moving].mean(axis=0) + tips[travel.argmax()].mean(axis=0)) / 2
        if (room := clearance(mechanism, poses, centre)) > radius / 2:
            return Sphere(centre, min(radius, 0.9 * room), name="(ball)")
    origins = poses[:, :3, 3]
    beside = origins[:, 0].min() - radius - mechanism.typical_size
    middle = (origins.mean(axis=0) + posing.tip(0)) / 2
    return Sphere((beside, *middle[1:]), radius, name="(ball)")


def drag_obstacle(posing: Posing, index: int, middle: Array) -> None:
    """It goes in steps too short to pass a link, and stops where one cannot give way."""
    obstacles = list(posing.obstacles)
    first, way = obstacles[index], middle - obstacles[index].pose[:3, 3]
    stride = min(capsule_of(link).radius for link in posing.mechanism.links) / 2
    steps = min(math.ceil(np.linalg.norm(way) / stride), _MOST_STEPS)
    for step in range(1, steps + 1):
        reached, obstacles[index] = posing.obstacles, shifted(first, way * step / steps)
        posing.obstacles = tuple(obstacles)
        posing.follow_inputs()
        if posing.problem:
            posing.obstacles = reached
            return
    posing.follow()
