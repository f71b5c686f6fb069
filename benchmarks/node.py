"""Measures the solver node against a bare rclpy relay, over DDS on loopback.

scripts/env python benchmarks/node.py [hand]
"""

import contextlib
import itertools
import math
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from report import Row, print_table
from std_msgs.msg import Float64MultiArray
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from rolling_joint_ros.files.examples import find_file

RATE = 500
CONFIG = "hand" if "hand" in sys.argv else "paper"
TOPIC, TRANSFORMS = ("motor_angles", 16) if CONFIG == "hand" else ("tendon_tensions", 4)
PROGRAMS = {
    "solver": ["-m", "rolling_joint_ros.ros.solver_node"],
    "relay": [str(Path(__file__).with_name("relay.py")), TOPIC, str(TRANSFORMS)],
}


@contextlib.contextmanager
def started(arguments: list[str]) -> Iterator[subprocess.Popen[bytes]]:
    process = subprocess.Popen([sys.executable, *arguments])
    try:
        yield process
    finally:
        process.kill()
        process.wait()


class Client:
    """Sends commands that always differ, and notes when a different pose comes back."""

    def __init__(self, name: str) -> None:
        node = rclpy.create_node("client", namespace=name)
        self._executor, self._count = SingleThreadedExecutor(), itertools.count()
        self._executor.add_node(node)
        self._publisher = node.create_publisher(Float64MultiArray, TOPIC, 10)
        node.create_subscription(TFMessage, "tf", self._on_tf, 100)
        self._x = math.nan
        self.arrivals: list[float] = []

    def _on_tf(self, message: TFMessage) -> None:
        if (x := message.transforms[0].transform.translation.x) != self._x:
            self._x = x
            self.arrivals.append(time.perf_counter())

    def send(self) -> float:
        wave = math.sin(0.01 * next(self._count))
        data = [1 + 0.5 * wave] * 11 if CONFIG == "hand" else [5 + 2 * wave, 4.0]
        message = Float64MultiArray(data=data)
        sent = time.perf_counter()
        self._publisher.publish(message)
        return sent

    def spin_until(self, moment: float, arrivals: float = math.inf) -> None:
        while len(self.arrivals) < arrivals and (left := moment - time.perf_counter()) > 0:
            self._executor.spin_once(left)

    def round_trips(self, count: int, period: float) -> list[float]:
        """Return the time from each message to its TF (ms). A lost one counts as 200 ms."""
        times = []
        for _ in range(count):
            self.arrivals.clear()
            sent = self.send()
            self.spin_until(sent + 0.2, 1)
            times.append(1e3 * (self.arrivals[0] - sent) if self.arrivals else 200.0)
            time.sleep(max(sent + period - time.perf_counter(), 0))
        return times

    def stream(self, count: int, period: float) -> float:
        """Send without waiting for answers. Return how long they went on after the last (ms)."""
        self.arrivals.clear()
        start = time.perf_counter()
        for index in range(count):
            self.spin_until(start + index * period)
            sent = self.send()
            self._executor.spin_once(0)
        self.spin_until(sent + 0.5)
        return 1e3 * (self.arrivals[-1] - sent)


def resident(process: subprocess.Popen[bytes]) -> float:
    pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def watch_markers() -> None:
    """Stand in for RViz, in a process of its own."""
    node = rclpy.create_node("viewer", namespace="solver")
    node.create_subscription(MarkerArray, "markers", lambda _: None, 10, raw=True)
    with contextlib.suppress(Exception):  # the signal that ends it
        rclpy.spin(node)


def main() -> None:
    with contextlib.ExitStack() as stack:
        processes = {}
        for name, program in PROGRAMS.items():
            remaps = ["-r", f"__ns:=/{name}", "-r", f"/tf:=/{name}/tf"]
            arguments = [*program, "--ros-args", "--params-file", str(find_file(CONFIG)), *remaps]
            processes[name] = stack.enter_context(started(arguments))
        stack.enter_context(started([__file__, "viewer"]))
        clients = {name: Client(name) for name in PROGRAMS}
        times: dict[str, list[float]] = {name: [] for name in PROGRAMS}
        for name, client in clients.items():
            if min(client.round_trips(300, 0.01)[-10:]) >= 200:
                sys.exit(f"the {name} does not answer")
        for _, (name, client) in itertools.product(range(20), clients.items()):
            client.spin_until(time.perf_counter() + 0.05)
            times[name] += client.round_trips(RATE, 1 / RATE)
        (median, p99), (base_median, base_p99) = (
            np.percentile(t, [50, 99]) for t in times.values()
        )

        solver, relay = clients.values()
        relay.stream(10 * RATE, 1 / RATE)
        solver.stream(10 * RATE, 1 / RATE)
        answered, before = len(solver.arrivals), resident(processes["solver"])
        solver.round_trips(100_000 if CONFIG == "paper" else 20_000, 0)
        after = resident(processes["solver"])
        start, lag = time.perf_counter(), solver.stream(20_000, 0)
        rate = 20_000 / (time.perf_counter() - start - 0.5)
    print_table(
        [
            Row("Node / relay, median", median, base_median, "ms", at_most=1.2),
            Row("Node / relay, p99", p99, base_p99, "ms", at_most=2),
            Row(f"Poses out / messages in, at {RATE} Hz", answered, 10 * RATE, "", at_least=0.99),
            Row("The same for the relay", len(relay.arrivals), 10 * RATE, ""),
            Row("Memory after / before many messages", after, before, "MB", at_most=1.01),
        ]
    )
    print(
        f"\nUnder a flood of {rate:.0f} Hz, the last pose came {lag:.1f} ms after the last message."
    )


if __name__ == "__main__":
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.setdefault("ROS_DOMAIN_ID", str(1 + os.getpid() % 100))
    rclpy.init(args=[])
    watch_markers() if sys.argv[1:] == ["viewer"] else main()
