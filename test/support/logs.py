"""Logs of a mechanism whose faults are known, in the forms that ROS's tools write."""

import numpy as np
import pytest

from rolling_joint_ros import Solver, mechanism_from_dict
from support.mechanisms import circle_keys, write_parameters

EPOCH = 1_700_000_000
TRUTH = {"friction": 0.12, "tendons.left.length_offset": 1.5, "tendons.right.length_offset": -0.8}


def chain_keys(**tendons):
    return circle_keys(4, holes={"left": -8, "right": 8}) | {"tendons": tendons}


def nominal(folder, **settings):
    return write_parameters(folder / "m.yaml", chain_keys(), **settings)


def tensions_at(times):
    return 4 + np.sin(2 * np.pi * np.asarray(times))[:, None] * [1.5, -1.5]


def follow(keys, solve, inputs, loads=None):
    """As a calibration assumes, no friction acts on the way to the first row."""
    mechanism, loads = mechanism_from_dict(keys), loads or [()] * len(inputs)
    state = getattr(Solver(mechanism.without_friction()), solve)(inputs[0], loads[0])
    step = getattr(Solver(mechanism), solve)
    return mechanism, [state := step(*row, state) for row in zip(inputs, loads, strict=True)]


def rubbing(tensions):
    each = {"friction": 0.12, "stiffness": 5e3}
    keys = chain_keys(left=each | {"length_offset": 1.5}, right=each | {"length_offset": -0.8})
    return follow(keys, "solve_tensions", tensions)


def columns(count=80, noise=5e-5, seed=0):
    """Return two periods of tensions, with the lengths and the tips that they give."""
    times = np.linspace(0, 2, count)
    mechanism, states = rubbing(tensions := tensions_at(times))
    lengths = mechanism.free_lengths - [state.tendon_displacements for state in states]
    seen = np.hstack([lengths, [state.poses[-1, :2, 3] for state in states]])
    seen += np.random.default_rng(seed).normal(0, noise, seen.shape)
    names = [
        "time",
        "tension_left",
        "tension_right",
        "length_left",
        "length_right",
        "tip_x",
        "tip_y",
    ]
    return dict(zip(names, [times, *tensions.T, *seen.T], strict=True))


def write_log(path, columns):
    rows = np.transpose(list(columns.values()))
    np.savetxt(path, rows, delimiter=",", header=",".join(columns), comments="")
    return path


def two_streams(latency=0.015):
    """Return 100 Hz of tensions and 30 Hz of tips, whose stamps are late, each with its times."""
    fine = np.arange(0, 2, 1 / 600)
    tips = np.array([state.poses[-1, :3, 3] for state in rubbing(tensions_at(fine))[1]])
    tips += np.random.default_rng(0).normal(0, 5e-5, tips.shape)
    return (fine[::6], tensions_at(fine[::6])), (fine[7::20] + latency, tips[7::20])


class BagWriter:
    """Collects messages, and has the rosbags library write them in the order of their arrival."""

    def __init__(self):
        typesys = pytest.importorskip("rosbags.typesys", reason="it comes with the extra `bags`")
        self.store, self.messages = typesys.get_typestore(typesys.Stores.ROS2_JAZZY), []

    def new(self, kind, *fields):
        return self.store.types[kind.replace("/", "/msg/")](*fields)

    def header(self, time, frame=""):
        stamp = divmod(round(time * 1e9), 10**9)
        return self.new("std_msgs/Header", self.new("builtin_interfaces/Time", *stamp), frame)

    def add(self, topic, time, kind, *fields):
        self.messages.append((EPOCH * 10**9 + round(time * 1e9), topic, self.new(kind, *fields)))

    def joints(self, topic, time, names, position=(), effort=(), clock=EPOCH):
        arrays = (np.array(values, float) for values in (position, (), effort))
        self.add(topic, time, "sensor_msgs/JointState", self.header(clock + time), names, *arrays)

    def array(self, topic, time, data):
        layout = self.new("std_msgs/MultiArrayLayout", [], 0)
        self.add(topic, time, "std_msgs/Float64MultiArray", layout, np.array(data, float))

    def pose(self, topic, time, position, frame="world", clock=EPOCH):
        parts = self.new("geometry_msgs/Point", *position), self._quaternion()
        pose = self.new("geometry_msgs/Pose", *parts)
        self.add(topic, time, "geometry_msgs/PoseStamped", self.header(clock + time, frame), pose)

    def transform(self, time, parent, child, position):
        parts = self.new("geometry_msgs/Vector3", *position), self._quaternion()
        fields = (
            self.header(EPOCH + time, parent),
            child,
            self.new("geometry_msgs/Transform", *parts),
        )
        self.add(
            "/tf", time, "tf2_msgs/TFMessage", [self.new("geometry_msgs/TransformStamped", *fields)]
        )

    def wrench(self, topic, time, force, frame=""):
        parts = (self.new("geometry_msgs/Vector3", *v) for v in (force, (np.nan,) * 3))
        wrench = self.new("geometry_msgs/Wrench", *parts)
        self.add(
            topic, time, "geometry_msgs/WrenchStamped", self.header(EPOCH + time, frame), wrench
        )

    def _quaternion(self):
        return self.new("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0)

    def write(self, path, storage="MCAP", compression=None):
        from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

        writer = Writer(path, version=8, storage_plugin=StoragePlugin[storage])
        if compression:
            writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
        with writer:
            topics = {}
            for time, topic, message in sorted(self.messages, key=lambda each: each[0]):
                kind = message.__msgtype__
                if topic not in topics:
                    topics[topic] = writer.add_connection(topic, kind, typestore=self.store)
                writer.write(topics[topic], time, self.store.serialize_cdr(message, kind))
        return path
