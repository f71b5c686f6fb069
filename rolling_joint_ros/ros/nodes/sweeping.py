"""Sweeps the tensions and a tip load, to show a mechanism moving."""

from __future__ import annotations

import math

import numpy as np
from geometry_msgs.msg import WrenchStamped
from std_msgs.msg import Float64MultiArray

from rolling_joint_ros.analysis.sampling import swept_tensions
from rolling_joint_ros.ros.nodes.configured import ConfiguredNode

_RATE = 50.0
_PERIOD = 5.0
_TOTAL_TENSION = 9.0


class SweepNode(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("sweep_node")
        self._tensions = self.output(Float64MultiArray, "tendon_tensions")
        self._wrench = self.output(WrenchStamped, "wrench")
        self._step = 0
        self.create_timer(1 / _RATE, self._tick)
        self.watch_parameters()

    def _tick(self) -> None:
        self._step += 1
        mechanism, phase = self.solver.mechanism, self._step / _RATE / _PERIOD
        wrench = WrenchStamped()
        wrench.header.stamp = self.get_clock().now().to_msg()
        strength = 0.15 * _TOTAL_TENSION / len(mechanism.joints)
        wrench.wrench.force.x = strength * math.sin(math.pi * phase)
        self._wrench.publish(wrench)
        tensions = _TOTAL_TENSION * swept_tensions(mechanism, np.array([phase]))[0]
        self._tensions.publish(Float64MultiArray(data=tensions.tolist()))
