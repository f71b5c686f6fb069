"""When periodic work is due. Times are in seconds, on any steady clock."""

from __future__ import annotations

import math

_EARLY = 0.1
"""A timer's jitter may bring a task this share of its period early; the next then comes later."""


class Period:
    """Is due once a period, and on average never more often."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._next = seconds, -math.inf

    def is_due(self, now: float) -> bool:
        """Return whether it is due, and if so take it as done."""
        if now < self._next - _EARLY * self._seconds:
            return False
        on_time = now < self._next + 0.5 * self._seconds
        self._next = (self._next if on_time else now) + self._seconds
        return True

    def restart(self, now: float) -> None:
        self._next = now + self._seconds


class SolidsSchedule:
    """When the markers must come with the links' solids, which are too large to send each time.

    RViz takes one message a frame, and its queue pushes old ones out. So for a short while every
    message has the solids, and those messages are slow enough that RViz takes one of them.
    """

    _FIRST_PAUSES = (0.6, 1.4, 2.0)
    """A subscriber may not yet have found the publisher, or be busy with its start."""
    _PAUSE = 10.0
    """RViz's Reset drops the solids without a word."""
    _WHILE = 0.3
    _SPACING = 0.1

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self._pauses = iter(self._FIRST_PAUSES)
        self._next = self._until = self._quiet_until = -math.inf

    def next_message(self, now: float, changed: bool) -> str:
        """Return what to send: "solids" with the rest, only the "changes", or "" for nothing."""
        if now >= self._next:
            self._next, self._until = now + next(self._pauses, self._PAUSE), now + self._WHILE
        elif not changed or now < self._quiet_until:
            return ""
        elif now >= self._until:
            return "changes"
        self._quiet_until = now + self._SPACING
        return "solids"
