"""The columns that a ROS message gives. They have PlotJuggler's names: /topic/field/field."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

TIME = "__time"
FRAME = "header/frame_id"
_VECTORS = {
    "geometry_msgs/msg/PoseStamped": ["pose/position"],
    "geometry_msgs/msg/PointStamped": ["point"],
    "geometry_msgs/msg/TransformStamped": ["transform/translation"],
    "geometry_msgs/msg/WrenchStamped": ["wrench/force", "wrench/torque"],
    "nav_msgs/msg/Odometry": ["pose/pose/position"],
}
_JOINT_STATE = "sensor_msgs/msg/JointState"
_TF = "tf2_msgs/msg/TFMessage"
ARRAYS = ("std_msgs/msg/Float64MultiArray", "std_msgs/msg/Float32MultiArray")
_NUMBERS = ("std_msgs/msg/Float64", "std_msgs/msg/Float32")
BY_NAME = (_JOINT_STATE, _TF)
TYPES = (*_VECTORS, _JOINT_STATE, _TF, *ARRAYS, *_NUMBERS)
JOINT_FIELDS = ("position", "velocity", "effort")


def is_series(title: str) -> bool:
    return bool(re.fullmatch(r"(/[\w.\[\]]+)+/(position|effort|data|x|y|z)[\d.\[\]]*", title))


def series_of(kind: str, message: Any) -> Iterator[tuple[str, str]]:
    """Yield each field's name below the topic's, and its value as text."""
    if kind == _JOINT_STATE:
        for field in JOINT_FIELDS:
            if len(values := getattr(message, field)) == len(message.name):
                for name, value in zip(message.name, values, strict=True):
                    yield f"{name}/{field}", repr(float(value))
    elif kind in ARRAYS:
        yield from ((f"data[{i}]", repr(float(value))) for i, value in enumerate(message.data))
    elif kind in _NUMBERS:
        yield "data", repr(float(message.data))
    elif kind == _TF:
        for each in message.transforms:
            frames = f"{each.header.frame_id.strip('/')}/{each.child_frame_id.strip('/')}"
            yield f"{frames}/{FRAME}", each.header.frame_id
            yield from _vector(f"{frames}/translation", each.transform.translation)
    else:
        yield FRAME, message.header.frame_id
        for path in _VECTORS[kind]:
            vector = message
            for field in path.split("/"):
                vector = getattr(vector, field)
            yield from _vector(path, vector)


def stamp_of(kind: str, message: Any) -> int:
    """Return it in nanoseconds, or zero if the message has none."""
    stamped = next(iter(message.transforms), None) if kind == _TF else message
    stamp = getattr(getattr(stamped, "header", None), "stamp", None)
    return stamp.sec * 10**9 + stamp.nanosec if stamp else 0


def seconds(nanoseconds: int) -> str:
    return f"{nanoseconds // 10**9}.{nanoseconds % 10**9:09d}"


def _vector(path: str, vector: Any) -> Iterator[tuple[str, str]]:
    return ((f"{path}/{axis}", repr(float(getattr(vector, axis)))) for axis in "xyz")
