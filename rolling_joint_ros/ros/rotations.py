"""Rotation conversions, off the hot path. Quaternions are (x, y, z, w), as in ROS."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rolling_joint_ros.model.arrays import Array

try:
    from tf_transformations import quaternion_from_matrix, quaternion_matrix
except ImportError:  # ROS's wheels lack it; it wraps transforms3d
    from transforms3d import quaternions

    def quaternion_from_matrix(matrix: Array) -> Array:
        return np.roll(quaternions.mat2quat(matrix[:3, :3]), -1)

    def quaternion_matrix(quaternion: Sequence[float]) -> Array:
        matrix = np.eye(4)
        matrix[:3, :3] = quaternions.quat2mat(np.roll(quaternion, 1))
        return matrix


def quaternion_of(pose: Array) -> list[float]:
    return [float(value) for value in quaternion_from_matrix(pose)]


def pose_from(xyz: Sequence[float], quaternion: Sequence[float]) -> Array:
    pose = np.array(quaternion_matrix(quaternion))
    pose[:3, 3] = xyz
    return pose
