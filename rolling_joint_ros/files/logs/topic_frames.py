"""The frames in which a recorded pose or wrench is given."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.columns import Columns
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.statics.loads import BodyLoad, WorldLoad


def pose_of_base(columns: Columns, group: str, settings: Settings) -> Array:
    """Return link 0 in a group's frame. A topic's is `base_frame`, unless it says link 0."""
    topic = columns.topic_of.get(group)
    if topic is None or columns.topics.frame_of(topic) == _link_frame(settings, 0):
        return np.eye(4)
    return _base(settings)


def wrench_axes(
    topic: str, frame: str, load: WorldLoad | BodyLoad, settings: Settings
) -> tuple[WorldLoad | BodyLoad, Array]:
    """Return the kind of load that the node makes of a message, and the turn into its axes."""
    if load.link in settings.wrench_points and not np.any(load.point):
        load = replace(load, point=settings.wrench_points[load.link])
    if not frame:
        return load, np.eye(3)
    if frame == _link_frame(settings, load.link):
        return BodyLoad(link=load.link, point=load.point), np.eye(3)
    if frame in (_link_frame(settings, 0), settings.base_frame.lstrip("/")):
        turn = np.eye(3) if frame == _link_frame(settings, 0) else _base(settings)[:3, :3].T
        return WorldLoad(link=load.link, point=load.point), turn
    raise InputError(
        f"{topic} is in the frame '{frame}'; expected base_frame, link 0's "
        f"or the loaded link's. To take its axes for link 0's, use --map 'force={topic}/wrench/"
        f"force/*' and --map 'moment={topic}/wrench/torque/*'"
    )


def _link_frame(settings: Settings, link: int) -> str:
    return f"{settings.frame_prefix}link_{link}".lstrip("/")


def _base(settings: Settings) -> Array:
    from scipy.spatial.transform import Rotation

    pose = np.eye(4)
    pose[:3, :3] = Rotation.from_euler("xyz", settings.base_rpy).as_matrix()
    pose[:3, 3] = settings.base_xyz
    return pose
