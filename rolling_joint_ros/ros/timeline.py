"""Stamps the poses so that, in the order of their stamps, they are the motion that happened.

tf2 sorts poses by stamp, and ignores a second one for the same stamp. So no pose may go before one
that has been published, and a refresh must keep behind inputs that are still on their way. All
times are nanoseconds: `now` on the node's clock, and `steady` on one that never pauses or jumps.
"""

from __future__ import annotations

from dataclasses import dataclass

SECOND = 10**9
TENDONS = "tendons"
"""The source whose stamps count first. Each wrench topic is another."""
_FLOWING = 4 * SECOND // 10
"""For this long after a stamped input, the next is expected, and no refresh goes between them."""
_REMEMBERED = 2 * SECOND
_USUAL_DELAY = SECOND // 4
"""The delay that is allowed for when a source has said nothing yet, or nothing for a while."""
_OTHER_CLOCK = 10 * SECOND
"""tf2 keeps this much history. A stamp further from the node's time belongs to another clock."""
_EARLY = SECOND // 10
"""A stamp may lead the node's time by this much, as it does when `/clock` comes seldom."""


@dataclass
class _Source:
    delay: int
    heard: int


class Timeline:
    def __init__(self) -> None:
        self.other_clock = 0.0
        """How far the last input's stamp lay behind the node's time (s), if on another clock."""
        self._now = 0
        self._leads: dict[str, int] = {}
        self._doubted = 0, -_REMEMBERED  # how far a stamp lay ahead, and when it came
        self._forget()

    def _forget(self) -> None:
        self._sources: dict[str, _Source] = {}
        self._newest = -1
        self._last: int | None = None
        self._last_now = -1
        self._foreign = 0, 0  # the last stamp of another clock, and how often it has come again

    def jumped_back(self, now: int) -> bool:
        """Return whether the clock has, as when a bag loops. Listeners then clear what they had."""
        jumped, self._now = now < self._now, now
        if jumped:
            self._forget()
        return jumped

    def believed(self, source: str, stamp: int, now: int, steady: int) -> int:
        """Return an input's stamp, or a likely one in place of a lone one from the future."""
        if not (stamp and now):
            return stamp
        lead, last = stamp - now, self._leads.get(source, 0)
        self._leads[source] = lead
        if lead <= _EARLY + max(last, 0):
            return stamp
        self._doubted = lead, steady
        return now - self._longest_delay(steady)

    def warnings(self, steady: int) -> dict[str, str]:
        lead, moment = self._doubted
        if gap := self.other_clock:
            return {"clock": f"the inputs' stamps are {gap:.3g} s old; check use_sim_time"}
        if steady - moment < _REMEMBERED:
            return {"clock": f"an input was stamped {lead / SECOND:.3g} s in the future"}
        return {}

    def for_input(self, source: str, stamp: int, now: int, steady: int) -> int:
        """Return the stamp of the pose that an input has caused. Its own is zero if it has none."""
        if stamp and abs(now - stamp) > _OTHER_CLOCK:
            self.other_clock = (now - stamp) / SECOND
            first, repeats = self._foreign
            self._foreign = stamp, repeats + 1 if stamp == first else 0
            return self._publish(sum(self._foreign), now)
        if stamp or source == TENDONS:
            self.other_clock = 0.0
        if stamp:
            self._hear(source, now - stamp, steady)
        elif source == TENDONS:
            self._sources.pop(TENDONS, None)
        wanted = stamp or now
        if source != TENDONS and TENDONS in self._sources:
            wanted = min(wanted, now - self._delay(self._sources[TENDONS], steady))
        return self._advance(wanted, now)

    def for_change(self, now: int, steady: int) -> int:
        """Return the stamp of a pose that no message has caused."""
        return self._advance(now - self._longest_delay(steady), now)

    def for_stale_change(self, now: int) -> int:
        """Return the stamp of a pose that is as old as the last, since its tendon input is."""
        return self._advance(self._newest, now)

    def for_refresh(
        self, now: int, steady: int, awaited: bool = False, stale: bool = False
    ) -> int | None:
        """Return the stamp with which to publish the same pose again, or None if not now.

        `awaited` says that stamped inputs may begin. A `stale` pose, or one under a clock that
        stands still, keeps its stamp: it is sent only for listeners that have just begun.
        """
        if self._last is not None and (stale or now == self._last_now):
            return self._last
        if any(steady - source.heard < _FLOWING for source in self._sources.values()):
            return None
        wanted = now - (_USUAL_DELAY if awaited else self._longest_delay(steady))
        if wanted <= self._newest:
            self._last_now = now
            return None
        return self._advance(wanted, now)

    def _hear(self, name: str, delay: int, steady: int) -> None:
        source = self._sources.setdefault(name, _Source(delay, steady))
        # The estimate rises at once and sinks slowly, so that it covers the jitter.
        source.delay = max(delay, source.delay + (delay - source.delay) // 20)
        source.heard = steady

    def _delay(self, source: _Source, steady: int) -> int:
        forgotten = steady - source.heard > _REMEMBERED
        return min(source.delay, _USUAL_DELAY) if forgotten else source.delay

    def _longest_delay(self, steady: int) -> int:
        return max((self._delay(source, steady) for source in self._sources.values()), default=0)

    def _advance(self, wanted: int, now: int) -> int:
        self._newest = max(wanted, self._newest + 1)
        return self._publish(self._newest, now)

    def _publish(self, stamp: int, now: int) -> int:
        self._last, self._last_now = stamp, now
        return stamp
