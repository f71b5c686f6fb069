"""Time stamps, as nanoseconds."""

from __future__ import annotations

from builtin_interfaces.msg import Time

_REMEMBERED = 1024


def nanoseconds(stamp: Time) -> int:
    return stamp.sec * 10**9 + stamp.nanosec


def as_message(stamp: int) -> Time:
    seconds, rest = divmod(stamp, 10**9)
    return Time(sec=min(seconds, 2**31 - 1), nanosec=rest)


class Stamps:
    """Gives each pose a stamp of its own, since tf2 ignores a second pose for one stamp."""

    def __init__(self) -> None:
        self._next: dict[int, int] = {}

    def __contains__(self, stamp: int) -> bool:
        return stamp in self._next

    def claim(self, wanted: int) -> int:
        """Return this stamp or, if it is taken, the next free nanosecond."""
        stamp = self._next.pop(wanted, wanted)
        while stamp in self._next:
            stamp += 1
        self._next[stamp] = self._next[wanted] = stamp + 1
        while len(self._next) > _REMEMBERED:
            del self._next[next(iter(self._next))]
        return stamp
