"""The load in a table's rows: each row's own, or the newest of a stream."""

from __future__ import annotations

from dataclasses import replace
from functools import cache, partial

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.clock import time_of
from rolling_joint_ros.files.logs.columns import Columns
from rolling_joint_ros.files.logs.tally import Tally
from rolling_joint_ros.files.logs.topic_frames import wrench_axes
from rolling_joint_ros.files.parameters import Configuration
from rolling_joint_ros.files.settings import AXES
from rolling_joint_ros.files.table import Column, Row
from rolling_joint_ros.model.digit import Digit
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.model.naming import link_index
from rolling_joint_ros.statics.loads import BodyLoad, Load, WorldLoad

NO_LINK = -1
"""The `link` of a load for which the user has chosen none of a hand's several tips."""


def no_load(mechanism: Mechanism) -> WorldLoad:
    """Return what a table's `force` and `moment` replace, unless the user has chosen a link."""
    return WorldLoad(link=NO_LINK if len(mechanism.mounts) > 1 else len(mechanism.links) - 1)


class RowLoads:
    """A row's force and moment replace those of `load`. Rows must be given in their order.

    In a hand, columns such as `index/force_x` load a fingertip.
    """

    def __init__(
        self,
        columns: Columns,
        load: WorldLoad | BodyLoad,
        configuration: Configuration,
        tally: Tally,
    ) -> None:
        mechanism, self._always = configuration.mechanism, configuration.settings.loads
        plain = _Wrench(columns, "", load, configuration, tally)
        if plain.columns and load.link == NO_LINK:
            raise InputError(
                f"{columns.table.path}: has a force or a moment, but not on which digit; expected "
                f"columns such as {mechanism.digit_names[0]}/force_x"
            )
        on_tips = (
            _Wrench(columns, digit.named(""), _on_digit(load, digit), configuration, tally)
            for digit in digits_of(mechanism)
            if digit.name
        )
        self._wrenches = [plain, *(wrench for wrench in on_tips if wrench.columns)]

    def is_in(self, row: Row) -> bool:
        return any(wrench.is_in(row) for wrench in self._wrenches)

    def of(self, row: Row, clock: Column | None, is_own_stream: bool) -> tuple[Load, ...]:
        return (
            *[wrench.of(row, clock, is_own_stream) for wrench in self._wrenches],
            *self._always,
        )


def _on_digit(load: WorldLoad | BodyLoad, digit: Digit) -> WorldLoad | BodyLoad:
    """The user's link and point hold for that link's digit; with no link, the point for all."""
    is_chosen = load.link in range(digit.links.start, digit.links.stop)
    point = load.point if is_chosen or load.link == NO_LINK else (0.0, 0.0, 0.0)
    return type(load)(link=load.link if is_chosen else digit.tip, point=point)


class _Wrench:
    def __init__(
        self,
        columns: Columns,
        prefix: str,
        load: WorldLoad | BodyLoad,
        configuration: Configuration,
        tally: Tally,
    ) -> None:
        self._settings, self._tally = configuration.settings, tally
        force, moment = f"{prefix}force", f"{prefix}moment"
        self._axes = [*columns.group(force), *columns.group(moment)]
        topic = columns.topic_of.get(force) or columns.topic_of.get(moment)
        self._frame = columns.topics.frame_column(topic) if topic else None
        self._in_frame = cache(
            partial(wrench_axes, topic or "", load=load, configuration=configuration)
        )
        self._plain, self._holds = (load, np.eye(3)), bool(topic)
        if topic:
            try:
                self._plain = self._in_frame(columns.topics.frame_of(topic) or "")
            except InputError as error:
                raise InputError(f"{columns.table.path}: {error}") from None
        if force in columns.topic_of:
            link = link_index(configuration.mechanism, load.link)
            counts = self._settings.wrench_axes.get(link, AXES)
            self._axes = [c if a in counts else None for c, a in zip(self._axes, AXES, strict=True)]
        self.columns = [column.index for column in self._axes if column]
        self._held = self._plain[0]
        self._since: Row | None = None

    def is_in(self, row: Row) -> bool:
        return any(map(row.text, self.columns))

    def of(self, row: Row, clock: Column | None, is_own_stream: bool) -> Load:
        """A load that comes in rows of its own holds, until `wrench_timeout` by the `clock`."""
        is_loaded, timeout = self.is_in(row), self._settings.wrench_timeout
        self._holds = self._holds or is_own_stream and is_loaded
        has_ended = not self._holds
        if self._holds and timeout and clock and self._since:
            has_ended = time_of(row, clock) - time_of(self._since, clock) > timeout
        if has_ended:
            self._held = self._plain[0]
        if is_loaded:
            self._held, self._since = self._read(row), row
        return self._held

    def _read(self, row: Row) -> WorldLoad | BodyLoad:
        """An axis that the row lacks stays as it was."""
        load, turn = self._plain
        if self._frame is not None:
            try:
                load, turn = self._in_frame(row.text(self._frame).lstrip("/"))
            except InputError as error:
                raise InputError(f"{row.place}: {error}") from None
        read = np.array([row.reading(column) if column else np.nan for column in self._axes])
        if any(c and row.text(c.index) and v != v for c, v in zip(self._axes, read, strict=True)):
            self._tally.add("a load's axis is NaN, and is taken as not given", row)
        before = self._held if type(self._held) is type(load) else load
        given = (np.array([before.force, before.moment]) @ turn).ravel()
        force, moment = np.where(np.isnan(read), given, read).reshape(2, 3) @ turn.T
        return replace(load, force=force, moment=moment)
