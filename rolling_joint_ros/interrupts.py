"""Ends a program at Ctrl-C without a traceback. It is loaded first, so it imports almost nothing.

KeyboardInterrupt is not enough for that: raised inside an import, it can come out as an
ImportError, or be printed and then ignored.
"""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager


def exit_at_once(status: int, *numbers: int) -> None:
    """From now on, these signals end the process on the spot, with this exit status."""
    for number in numbers:
        if signal.getsignal(number) != signal.SIG_IGN:  # as for a shell's background job
            signal.signal(number, lambda *_: os._exit(status))


@contextmanager
def finishing_first() -> Iterator[None]:
    """Put Ctrl-C off until the block has ended, so that it leaves nothing half done."""
    put_off: list[int] = []
    try:
        handler = signal.signal(signal.SIGINT, lambda number, _: put_off.append(number))
    except ValueError:  # this is not the main thread, which alone is interrupted
        yield
        return
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if put_off:
            signal.raise_signal(signal.SIGINT)
