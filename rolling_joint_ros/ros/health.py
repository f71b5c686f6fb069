"""What is wrong with a node's inputs, and its status on `/diagnostics`. Times are in seconds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

DIAGNOSTICS_PERIOD = 0.5
_AT_LEAST = 2 * DIAGNOSTICS_PERIOD
_BESIDE_OTHERS = 3.0


class Health:
    """Counts dropped messages, and warns of them until the input is good again."""

    def __init__(self) -> None:
        self.dropped = 0
        self._drops: dict[str, tuple[float, str]] = {}
        self._accepted: dict[str, float] = {}

    def accept(self, topic: str, now: float) -> None:
        self._accepted[topic] = now

    def drop(self, topic: str, reason: str, now: float) -> None:
        self.dropped += 1
        self._drops[topic] = now, reason

    def warnings(self, now: float) -> dict[str, str]:
        recent = [
            f"dropped a message on {topic}: {reason}"
            for topic, (moment, reason) in self._drops.items()
            if now - moment < self._duration(topic, moment)
        ]
        return {"dropped": "; ".join(recent)} if recent else {}

    def _duration(self, topic: str, moment: float) -> float:
        """A topic that was tried once and then left must not warn for ever."""
        if self._accepted.get(topic, -math.inf) > moment:
            return _AT_LEAST
        return _BESIDE_OTHERS if max(self._accepted.values(), default=0) > moment else math.inf


def status_of(
    name: str, hardware: str, failure: str, warnings: Mapping[str, str], values: Mapping[str, Any]
) -> DiagnosticStatus:
    level = (
        DiagnosticStatus.ERROR
        if failure
        else DiagnosticStatus.WARN
        if warnings
        else DiagnosticStatus.OK
    )
    return DiagnosticStatus(
        level=level,
        name=name,
        hardware_id=hardware,
        message="; ".join(filter(None, [failure, *warnings.values()])) or "ok",
        values=[
            KeyValue(key=key, value=f"{value:.6g}" if isinstance(value, float) else str(value))
            for key, value in {**values, **warnings}.items()
        ],
    )
