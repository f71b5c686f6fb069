"""A message that is serialised once, and then has its changing numbers written into the bytes.

Serialising markers costs rclpy about 30 µs a point, which the next input would have to wait for.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from rclpy.serialization import serialize_message

FLOAT_BLANK = -7.230469184357e271
INTEGER_BLANK = -1835164273
"""A float64 or an int32 with one of these values is a blank to be filled."""


class Template:
    def __init__(self, message: Any, floats: int, integers: int) -> None:
        """The message's first blanks of each type are the ones that count."""
        data = serialize_message(message)
        self._bytes = np.frombuffer(data, np.uint8).copy()
        self._floats = _places(data, np.float64(FLOAT_BLANK), floats)
        self._integers = _places(data, np.int32(INTEGER_BLANK), integers)

    def filled(self, floats: Any, integers: Any) -> bytes:
        """Fill the blanks, in the order in which they stand in the message."""
        self._bytes[self._floats] = np.ascontiguousarray(floats, np.float64).ravel().view(np.uint8)
        self._bytes[self._integers] = np.array(integers, np.int32).view(np.uint8)
        return self._bytes.tobytes()


def _places(data: bytes, blank: Any, count: int) -> Any:
    starts = [match.start() for match in re.finditer(re.escape(blank.tobytes()), data)][:count]
    if len(starts) < count:
        raise RuntimeError("this middleware does not serialise numbers as the machine holds them")
    return (np.array(starts, np.intp)[:, None] + np.arange(blank.itemsize)).ravel()
