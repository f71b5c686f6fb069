"""Sweeps the commands, and on a single chain a tip load, to show a mechanism moving."""

from __future__ import annotations

from geometry_msgs.msg import WrenchStamped
from std_msgs.msg import Float64MultiArray

from rolling_joint_ros.analysis.demo import demo_of
from rolling_joint_ros.files.logs.topics import ARRAY_TOPICS
from rolling_joint_ros.files.settings import ACTUATIONS
from rolling_joint_ros.ros.nodes.configured import ConfiguredNode

_RATE = 50.0


class SweepNode(ConfiguredNode):
    """It waits for a subscriber, so that the motion is seen to begin at rest."""

    def __init__(self) -> None:
        super().__init__("sweep_node")
        self._outputs = {
            mode: self.output(Float64MultiArray, ARRAY_TOPICS[mode]) for mode in ACTUATIONS
        }
        self._wrench = self.output(WrenchStamped, "wrench")
        self.reconfigured(geometry_changed=True)
        self.create_timer(1 / _RATE, self._tick)
        self.watch_parameters()

    def reconfigured(self, geometry_changed: bool) -> None:
        self._demo, self._step = demo_of(self.solver, self.settings.springs), 0

    def _tick(self) -> None:
        row, wrench = self._demo.row(self._step), WrenchStamped()
        output = self._outputs[self._demo.mode]
        self._step += output.get_subscription_count() > 0
        wrench.header.stamp = self.get_clock().now().to_msg()
        wrench.wrench.force.x = float(self._demo.forces[row])
        if not self.solver.mechanism.mounts:
            self._wrench.publish(wrench)
        output.publish(Float64MultiArray(data=self._demo.commands[row].tolist()))
