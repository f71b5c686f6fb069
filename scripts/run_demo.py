"""Starts the solver and the sweep, prints the tip pose on /tf, and saves a GIF of it."""

from __future__ import annotations

import argparse
import contextlib
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from rolling_joint_ros.interrupts import exit_at_once

if __name__ == "__main__":  # the imports below take a second
    exit_at_once(130, signal.SIGINT)

import numpy as np
import rclpy
from rclpy.signals import SignalHandlerOptions
from tf2_msgs.msg import TFMessage

from rolling_joint_ros import COMPILED, RollingJointError, load_mechanism
from rolling_joint_ros.drawing.plots import format_animation
from rolling_joint_ros.files.text import check_targets, write_files
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.ros.launch_plan import plan
from rolling_joint_ros.ros.rotations import pose_from

FRAME_RATE = 12
MOST_FRAMES = 240
START_TIMEOUT = 60.0


@contextlib.contextmanager
def running(config: str, name: str) -> Iterator[list[subprocess.Popen[bytes]]]:
    """Run the demo's nodes, with a namespace and frames that no other run has."""
    arguments = {"config": config, "namespace": name, "frame_prefix": f"{name}/", "mode": "sweep"}
    processes: list[subprocess.Popen[bytes]] = []
    with tempfile.TemporaryDirectory() as folder:
        try:
            for node in plan(arguments | {"use_sim_time": "false", "rviz": "false"}, Path(folder)):
                command = [
                    sys.executable,
                    "-m",
                    f"{node.package}.ros.{node.executable}",
                    "--ros-args",
                ]
                command += ["--params-file", str(node.parameters), "-r", f"__ns:=/{name}"]
                command += ["-p", "publish_joint_states:=false"]
                # The terminal's Ctrl-C could catch a node's Python before it can handle that.
                deaf = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
                processes.append(subprocess.Popen(command, preexec_fn=deaf))
            yield processes
        finally:
            for process in processes:
                process.terminate()
            for process in processes:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(5)
                process.kill()
                process.wait()


def chain_poses(message: TFMessage) -> Array:
    poses = [np.eye(4)]
    for stamped in message.transforms:
        t, q = stamped.transform.translation, stamped.transform.rotation
        poses.append(poses[-1] @ pose_from((t.x, t.y, t.z), (q.x, q.y, q.z, q.w)))
    return np.array(poses)


def listen(name: str, duration: float, processes: list[subprocess.Popen[bytes]]) -> list[Array]:
    """Return the shapes that are heard in `duration` seconds from the first movement."""
    heard: list[TFMessage] = []

    def on_tf(message: TFMessage) -> None:
        if message.transforms and message.transforms[0].header.frame_id.startswith(f"{name}/"):
            heard[1:] = [message]

    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("listener", namespace=name)
    node.create_subscription(TFMessage, "/tf", on_tf, 100)

    def spin_until(moment: float) -> None:
        while (left := moment - time.monotonic()) > 0:
            rclpy.spin_once(node, timeout_sec=left)
        if any(process.poll() is not None for process in processes):
            sys.exit("error: a node has stopped; its message is above")

    deadline = time.monotonic() + START_TIMEOUT
    while len(heard) < 2 or np.allclose(chain_poses(heard[0]), chain_poses(heard[1])):
        spin_until(time.monotonic() + 0.05)
        if time.monotonic() > deadline:
            sys.exit("error: nothing moved on /tf. Check that this machine allows UDP on loopback")
    shapes, start, printed = [], time.monotonic(), -1.0
    for moment in np.linspace(0, duration, min(max(round(duration * FRAME_RATE), 2), MOST_FRAMES)):
        spin_until(start + moment)
        shapes.append(chain_poses(heard[-1]))
        if moment - printed >= 0.5:
            tip, printed = shapes[-1][-1], moment
            x, y, z = 1e3 * tip[:3, 3]
            angle = math.degrees(math.atan2(tip[1, 0], tip[0, 0]))
            place = f"x = {x:7.2f} mm  y = {y:6.2f} mm  z = {z:6.2f} mm  angle = {angle:6.1f}°"
            print(f"{moment:5.1f} s  tip on /tf:  {place}", flush=True)
    rclpy.shutdown()
    return shapes


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    parser.add_argument(
        "--duration", type=float, default=10.0, metavar="S", help="seconds to listen"
    )
    parser.add_argument("--config", default="paper", help="a parameter file, or an example's name")
    parser.add_argument("--output", type=Path, help="the GIF; by default in a new temporary folder")
    options = parser.parse_args()
    if not 0 < options.duration < math.inf:
        parser.error(f"--duration: got {options.duration}; expected a positive number of seconds")
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: sys.exit(128 + number))

    try:
        check_targets([options.output] if options.output else [], overwrite=False)
        mechanism, name = load_mechanism(options.config), f"demo_{os.getpid()}"
        print(
            f"{mechanism!r}, on the {'compiled' if COMPILED else 'uncompiled'} kernel", flush=True
        )
        with running(options.config, name) as processes:
            shapes = listen(name, options.duration, processes)
        path = options.output or Path(tempfile.mkdtemp(prefix="rolling_joint_"), "demo.gif")
        write_files({path: format_animation(mechanism, shapes, options.duration, "Heard on /tf")})
    except RollingJointError as error:
        sys.exit(f"error: {error}")
    print(f"Animation: {path.absolute()}")


if __name__ == "__main__":
    main()
