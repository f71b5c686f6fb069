"""The frames in which a recorded pose or wrench is given."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.columns import Columns
from rolling_joint_ros.files.parameters import Configuration
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array, pose_from_rpy
from rolling_joint_ros.model.naming import link_index, root_name
from rolling_joint_ros.statics.loads import BodyLoad, WorldLoad


def pose_of_base(columns: Columns, group: str, configuration: Configuration) -> Array:
    """Return the world in a group's frame. A topic's is `base_frame`, unless it names the world."""
    topic, settings = columns.topic_of.get(group), configuration.settings
    root = _frame(settings, root_name(configuration.mechanism))
    if topic is None or columns.topics.frame_of(topic) == root:
        return np.eye(4)
    return pose_from_rpy(settings.base_xyz, settings.base_rpy)


def wrench_axes(
    topic: str, frame: str, load: WorldLoad | BodyLoad, configuration: Configuration
) -> tuple[WorldLoad | BodyLoad, Array]:
    """Return the kind of load that the node makes of a message, and the turn into its axes."""
    mechanism, settings = configuration.mechanism, configuration.settings
    link, root = link_index(mechanism, load.link), _frame(settings, root_name(mechanism))
    if link in settings.wrench_points and not np.any(load.point):
        load = replace(load, point=settings.wrench_points[link])
    if not frame:
        return load, np.eye(3)
    if frame == _frame(settings, mechanism.link_names[link]):
        return BodyLoad(link=link, point=load.point), np.eye(3)
    if frame in (root, settings.base_frame.lstrip("/")):
        base = pose_from_rpy(settings.base_xyz, settings.base_rpy)
        return WorldLoad(link=link, point=load.point), np.eye(3) if frame == root else base[
            :3, :3
        ].T
    world = "the palm" if mechanism.mounts else "link 0"
    raise InputError(
        f"{topic} is in the frame '{frame}'; expected base_frame, {world}'s "
        f"or the loaded link's. To take its axes for {world}'s, use --map 'force={topic}/wrench/"
        f"force/*' and --map 'moment={topic}/wrench/torque/*'"
    )


def _frame(settings: Settings, name: str) -> str:
    return f"{settings.frame_prefix}{name}".lstrip("/")
