"""Measures tip_controller: its rate while it plans, over DDS on loopback, and its closed loop.

scripts/env python benchmarks/controller.py
"""

import math
import os
import sys
import time
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped
from node import started
from report import Row, print_table
from std_msgs.msg import Float64MultiArray

from rolling_joint_ros import load_mechanism, mechanism_from_dict
from rolling_joint_ros.files.examples import find_file

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
from support.rig import TICK, Loop, wrist_keys

SECONDS, COMMAND_RATE = 10, 50


def rate_while_planning(config: str, actuation: str, topic: str) -> Row:
    """A target circles far out of reach, at 100 Hz."""
    node, heard = rclpy.create_node("client", namespace=f"{config}_{actuation}"), []
    node.create_subscription(
        Float64MultiArray, "tendon_commands", lambda _: heard.append(time.monotonic()), 100
    )
    publisher, message = node.create_publisher(PoseStamped, topic, 10), PoseStamped()

    def send() -> None:
        place, phase = message.pose.position, time.monotonic()
        place.x, place.y, place.z = 0.5 * math.cos(phase), 0.3, 0.5 * math.sin(phase)
        publisher.publish(message)

    node.create_timer(0.01, send)
    arguments = ["-m", "rolling_joint_ros.ros.tip_controller", "--ros-args", "--log-level", "error"]
    arguments += ["--params-file", str(find_file(config)), "-r", f"__ns:={node.get_namespace()}"]
    with started([*arguments, "-p", "start_enabled:=true", "-p", f"actuation:={actuation}"]):
        while not heard or time.monotonic() < heard[0] + SECONDS:
            rclpy.spin_once(node, timeout_sec=0.1)
    node.destroy_node()
    name = f"Commands sent / due, `{config}` by {actuation}"
    return Row(name, len(heard), SECONDS * COMMAND_RATE, "", at_least=0.95)


def path_error(loop: Loop, start: np.ndarray, end: np.ndarray) -> float:
    """Return the RMS error (mm) from one set of motor angles to another and back, in 20 s."""
    shares, tip = (1 - np.cos(np.arange(0, 20, TICK) * np.pi / 10)) / 2, loop.robot.tips[0]
    path = [loop.robot.could_take(start + s * (end - start)).poses[tip, :3, 3] for s in shares]
    loop.run(5, lambda _: loop.reach_for(path[0]))
    tips, *_ = loop.run(20, lambda time: loop.reach_for(path[round(time / TICK)]))
    return 1e3 * float(np.sqrt(np.mean(np.sum((tips - path) ** 2, axis=1))))


def closed_loops() -> list[Row]:
    cases = {
        "the prototype": (mechanism_from_dict(wrist_keys()), [2.0, -2.6], [0.8, -0.9]),
        "`hand`'s index finger": (load_mechanism("hand"), [1.4] * 11, [0.5] * 11),
    }
    rows = []
    for name, (model, *ends) in cases.items():
        without = path_error(Loop(model, feedback_gain=0.0), *np.array(ends))
        for sensor, topic in (("tip", "measured_tip"), ("joints", "measured_joints")):
            loop = Loop(model, sensor, is_stamped=False, max_correction=0.04)
            error = path_error(loop, *np.array(ends))
            title = f"Closed / open loop's error, {name}, on `{topic}`"
            rows.append(Row(title, error, without, "mm", at_most=0.2))
    return rows


def main() -> None:
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    rclpy.init()
    rates = [
        rate_while_planning("elastic_snake", "tension", "tip_target"),
        rate_while_planning("elastic_snake", "displacement", "tip_target"),
        rate_while_planning("hand", "motor", "index/tip_target"),
        rate_while_planning(
            "gripper", "motor", f"{load_mechanism('gripper').digit_names[0]}/tip_target"
        ),
    ]
    print_table([*rates, *closed_loops()])


if __name__ == "__main__":
    main()
