"""A subscription that builds no backlog: where answers are slow, it reads all that is waiting."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions

OVERRIDABLE = QoSOverridingOptions(
    [
        QoSPolicyKind.HISTORY,
        QoSPolicyKind.DEPTH,
        QoSPolicyKind.RELIABILITY,
        QoSPolicyKind.DURABILITY,
    ]
)
_DEPTH = 10
_QUICK = 2_000_000
_OLDEST = 50_000_000
"""In ns. While answers are quick, each message gets its own, unless it has waited this long."""


class Input:
    """`read` takes each message and its time of arrival. `act` runs after those that it accepts."""

    def __init__(
        self,
        node: Node,
        kind: type,
        topic: str,
        read: Callable[[Any, int], bool],
        act: Callable[[], object],
    ) -> None:
        self._node, self._kind, self._read, self._act = node, kind, read, act
        self._latched: Any = None
        self._costs = 0, 0  # of the last two answers, since one may have sent the markers too
        # A best-effort subscription matches both best-effort and reliable publishers.
        self._subscription = node.create_subscription(
            kind,
            topic,
            self._on_message,
            QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT),
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            qos_overriding_options=OVERRIDABLE,
        )

    def _on_message(self, message: Any, info: Any) -> None:
        accepted = self._read(message, arrival := info["received_timestamp"])
        if min(self._costs) > _QUICK or not 0 <= time.time_ns() - arrival <= _OLDEST:
            accepted |= self.read_waiting()
        if accepted:
            began = time.perf_counter_ns()
            self._act()
            self._costs = self._costs[1], time.perf_counter_ns() - began

    def read_waiting(self) -> bool:
        accepted, handle = False, self._subscription.handle
        for _ in range(10 * _DEPTH):
            with handle:
                taken = handle.take_message(self._kind, False)
            if not taken:
                break
            accepted |= self._read(taken[0], taken[1]["received_timestamp"])
        return accepted

    def take_latched(self) -> None:
        """Once a publisher keeps its messages for late subscribers, subscribe to those too.

        One subscription cannot do both: if it asks for them, it hears no other publisher.
        """
        topic, kept = self._subscription.topic_name, DurabilityPolicy.TRANSIENT_LOCAL
        if self._latched is None and any(
            each.qos_profile.durability == kept
            for each in self._node.get_publishers_info_by_topic(topic)
        ):
            self._latched = self._node.create_subscription(
                self._kind,
                topic,
                self._on_message,
                QoSProfile(depth=10 * _DEPTH, durability=kept),
                event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            )

    def has_publisher(self) -> bool:
        return self._node.count_publishers(self._subscription.topic_name) > 0
