"""Time stamps, as nanoseconds."""

from __future__ import annotations

from builtin_interfaces.msg import Time


def nanoseconds(stamp: Time) -> int:
    return stamp.sec * 10**9 + stamp.nanosec


def as_message(stamp: int) -> Time:
    seconds, rest = divmod(stamp, 10**9)
    return Time(sec=min(seconds, 2**31 - 1), nanosec=rest)
