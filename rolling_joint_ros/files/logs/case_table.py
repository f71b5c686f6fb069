"""Tables of cases: one row of tendon inputs, and perhaps a load, for each solve."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.cases import Case
from rolling_joint_ros.files.logs.clock import time_column, time_index
from rolling_joint_ros.files.logs.columns import MODES, Columns, input_keys, members_of, sources_in
from rolling_joint_ros.files.logs.echo import UNNAMED, array_offset, is_remark
from rolling_joint_ros.files.logs.recordings import open_recording
from rolling_joint_ros.files.logs.row_loads import RowLoads
from rolling_joint_ros.files.logs.series import TIME, is_series
from rolling_joint_ros.files.logs.tally import Tally
from rolling_joint_ros.files.logs.topics import ARRAY_TOPICS
from rolling_joint_ros.files.parameters import Configuration
from rolling_joint_ros.files.table import Column, Row, Table, is_number, key_of
from rolling_joint_ros.files.units import TIME_UNITS
from rolling_joint_ros.statics.loads import BodyLoad, WorldLoad

_TOTAL = re.compile(
    r"((grand |sub-? ?)?totals?|sum|summe|gesamt|somme|totaal|totale|summ?a|razem|toplam|итого|"
    r"всего|合計|合计|总计|합계):?",
    re.I,
)
_STATISTIC = re.compile(r"(mean|average|avg|median|min|max|std|stdev|count|mittelwert)\.?:?", re.I)


@dataclass(frozen=True)
class Options:
    """What the user says of a table: its kind of input, its columns and its code page."""

    mode: str | None = None
    mapping: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None


class Missing(InputError):
    """A row lacks a usable value for one of its inputs."""


class Negative(Missing):
    """A tension is clearly negative: a spike if it is rare, and else a wrong sign."""


class CaseTable:
    """Columns: `tension_NAME`, `length_NAME`, `displacement_NAME` or `motor_NAME`; and a load.

    Columns with only a tendon's name, or a table with no header, hold what `mode` says. A row's
    force and moment replace those of `load`. With an `open_mode`, inputs may be empty, and are then
    NaN; a table without any has that kind.
    """

    def __init__(
        self,
        path: Path,
        configuration: Configuration,
        options: Options,
        load: WorldLoad | BodyLoad,
        open_mode: str = "",
    ) -> None:
        if options.mode is not None and options.mode not in MODES:
            raise InputError(f"mode: got {options.mode!r}; expected one of {', '.join(MODES)}")
        self._mechanism, self._settings = configuration.mechanism, configuration.settings
        members = members_of(self._mechanism)
        known = input_keys(self._mechanism) | sources_in(options.mapping) | {key_of(TIME)}
        table = open_recording(path, lambda key: key in known or is_series(key), options.encoding)
        if not table.header:
            table, options = _titled(table, members, options)
        self.table, self.tally = table, Tally()
        self.columns = Columns(table, self._mechanism, self._settings, options.mapping)
        if self._mechanism.mounts:  # or a load on a misspelt digit would be left out
            self.columns.check_places()
        is_chosen = options.mode or options.mapping or self._settings.actuation != "tension"
        if not is_chosen and any(title.endswith(UNNAMED) for title in table.header):
            raise InputError(
                f"{path}: has positions, and one more array that may be velocities or efforts; say "
                f"which is the input, with --map 'tension=*{UNNAMED}' or with --mode displacement"
            )
        self._may_be_empty = bool(open_mode)
        self.has_no_inputs = has_none = self._may_be_empty and not self._has_inputs()
        self.mode = options.mode or (open_mode if has_none else self._likeliest_mode())
        self._names = members[self.mode]
        if not self._names:
            raise InputError("mode: got 'motor', but the mechanism has no `motor_names`")
        is_bare = not self.columns.has(self.mode) and self.has("")
        if has_none:
            self.inputs = [Column(len(table.header), f"{self.mode}_{n}", 1.0) for n in self._names]
        else:
            self.inputs = self.per_tendon("" if is_bare else f"{self.mode}_")
        self._loads = RowLoads(self.columns, load, configuration, self.tally)
        self._time = self.columns.named("time", TIME_UNITS) if "time" in options.mapping else None
        self.has_time = bool(self._time) or time_index(table) is not None
        if open_mode and not any(row.text(c.index) for row in table.sample for c in self.inputs):
            self.has_time = False  # or its rows would pass for a stream beside that of the inputs

    def _has_inputs(self) -> bool:
        """A title that only looks like one must give its error, and not be passed over."""
        titles = map(key_of, self.table.header)
        if self.has("") or any(title.startswith(tuple(MODES)) for title in titles):
            return True
        return any(self.columns.has(mode) or self.columns.topics.offers(mode) for mode in MODES)

    def _likeliest_mode(self) -> str:
        """Topics hold tensions and positions at once, so among them `actuation` decides."""
        preferred = sorted(MODES, key=lambda mode: mode != self._settings.actuation)
        if self.columns.topic_of or not any(map(self.columns.has, MODES)) and not self.has(""):
            found = (m for m in preferred if self.columns.has(m) or self.columns.on_a_topic(m))
            return next(found, "tension")
        titles = set(map(key_of, self.table.header))
        tendons, motors = (
            {key_of(name) for name in names}
            for names in (self._mechanism.tendon_names, self._mechanism.motor_names)
        )
        bare = "motor" if motors and motors <= titles and not tendons & titles else "tension"
        return next((mode for mode in MODES if self.columns.has(mode)), bare)

    def has(self, prefix: str) -> bool:
        """Whether a title is this prefix and the name of a tendon or a motor."""
        names = [*self._mechanism.tendon_names, *self._mechanism.motor_names]
        keys = {key_of(prefix + name) for name in names}
        return any(key_of(title) in keys for title in self.table.header)

    def per_tendon(self, prefix: str) -> list[Column]:
        if prefix == f"{self.mode}_":
            self.columns.on_a_topic(self.mode)
        found = {prefix + n: self.columns.named(prefix + n, MODES[self.mode]) for n in self._names}
        if missing := [name for name, column in found.items() if column is None]:
            titles = ", ".join(self.table.header[:40]) + ", …" * (len(self.table.header) > 40)
            raise InputError(
                f"{self.table.path}: has no column {', '.join(missing)}; its columns are {titles}. "
                f"Say which to take with --map {missing[0]}=COLUMN, or --map {self.mode}=TOPIC"
            )
        return [column for column in found.values() if column]

    def time(self) -> Column:
        return self._time or time_column(self.table, time_index(self.table) or 0)

    @property
    def unused(self) -> list[int]:
        """The indices of the columns that nothing has asked for."""
        return [i for i in range(len(self.table.header)) if i not in self.columns.used]

    def copied(self) -> list[int]:
        """Return the unused columns that belong to the cases' rows, and so to no other topic."""
        own = self.columns.topic_of.get(self.mode)
        others = [title.startswith("/") for title in self.table.header]
        return [
            index
            for index in self.unused
            if not (own and others[index]) or self.table.header[index].startswith(f"{own}/")
        ]

    def without_cases(self) -> InputError:
        names = ", ".join(column.name for column in self.inputs)
        return InputError(f"{self.table.path}: has no row with all of {names}")

    def notes(self) -> list[str]:
        """Return what the user should know of how the rows so far were read."""
        notes = [*self.table.notes, *self.tally.notes()]
        if taken := [f"{group} from {topic}" for group, topic in self.columns.topic_of.items()]:
            notes.insert(0, f"{self.table.path}: taking {'; '.join(taken)}")
        inputs = f"(?:tendon_states|{'|'.join(ARRAY_TOPICS.values())})"
        for name, what in ((r"link_\d+/wrench", "load"), (inputs, "input")):
            for topic in self.columns.topics.has(name) if taken or what == "load" else ():
                if topic not in self.columns.topic_of.values():
                    notes.append(f"{self.table.path}: the {what} on {topic} is left out")
        return notes

    def cases(self) -> Iterator[tuple[Row, Case | InputError | None]]:
        """Yield each row with its case, its fault, or None if it is only another stream's sample.

        Where the inputs or the load are streams of their own, the newest value of each holds.
        """
        takes_turns = self.has_time and not any(
            all(row.text(column.index) for column in self.inputs) for row in self.table.sample
        )
        clock = self.time() if self.has_time and self._settings.wrench_timeout else None
        fresh: set[int] = set()
        held = np.full(len(self.inputs), np.nan)
        for row in without_totals(self.table, self.columns.used, self.tally):
            given = {k for k, column in enumerate(self.inputs) if row.text(column.index)}
            try:
                if self.has_time and not given and not row.problem:
                    loads = self._loads.of(row, clock, is_own_stream=True)
                    is_case = self._loads.is_in(row) and not np.isnan(held).any()
                    yield row, Case(self.mode, held, loads) if is_case else None
                    continue
                loads = self._loads.of(row, clock, is_own_stream=False)
                if takes_turns:
                    held = held.copy()
                    held[list(given)] = [self._input(row, self.inputs[k]) for k in given]
                    is_round = bool(fresh & given) or len(fresh | given) == len(held)
                    fresh = set() if is_round else fresh | given
                    if not is_round or np.isnan(held).any():
                        yield row, None
                        continue
                else:
                    held = self.numbers(row, self.inputs)
                yield row, Case(self.mode, held, loads)
            except InputError as error:
                yield row, error

    def numbers(self, row: Row, columns: Sequence[Column]) -> np.ndarray:
        return np.array([self._input(row, column) for column in columns])

    def _input(self, row: Row, column: Column) -> float:
        value = row.reading(column)
        if math.isnan(value) and ((text := row.text(column.index)) or not self._may_be_empty):
            raise Missing(f"{row.place}: {column.name}: got '{text}'; expected a finite number")
        if value < 0 and self.mode == "tension":
            if value < -(tolerance := self._settings.negative_tension_tolerance):
                raise Negative(
                    f"{row.place}: tensions: {column.name} is {value:g} N; expected none below "
                    f"-{tolerance:g} N (negative_tension_tolerance). Is its sign reversed?"
                )
            self.tally.add("a slightly negative tension is taken as zero", row)
            return 0.0
        return value


def without_totals(table: Table, wanted: Collection[int], tally: Tally) -> Iterator[Row]:
    """Leave out a spreadsheet's summary. A case may be called "max", but no time is."""
    sample, is_summary = table.sample[:100], False
    numeric = 2 * sum(is_number(row.cells[0]) for row in sample) > len(sample)
    for row in table.read(wanted):
        label = next(filter(None, row.cells), "")
        is_statistic = (numeric and row.cells[0] or is_summary) and _STATISTIC.fullmatch(label)
        is_summary = bool(is_statistic or any(map(_TOTAL.fullmatch, (label, row.cells[-1]))))
        if is_summary:
            tally.add("a row of totals is left out", row)
            continue
        if _STATISTIC.fullmatch(label):
            tally.add("is named like a summary, but is taken as a case", row)
        yield row


def _titled(
    table: Table, members: Mapping[str, Sequence[str]], options: Options
) -> tuple[Table, Options]:
    """Give titles to a table without: the inputs' names, unless the user maps the columns."""
    if options.mapping:
        width = max(len(row.cells) for row in table.sample)
        return replace(table, header=[f"column_{k + 1}" for k in range(width)]), options
    by_name = next((m for m, topic in ARRAY_TOPICS.items() if topic in table.path.stem), None)
    names = members[options.mode or by_name or "tension"]
    if offset := array_offset(table.sample, len(names)) if names else 0:
        options = replace(options, mode=options.mode or by_name or "tension")
        table.notes.append(f"{table.path}: is read as the echo of an array of {options.mode}s")
    names, read = members[options.mode or "tension"], table.read

    def rows(wanted: object) -> Iterator[Row]:
        for row in read(()):
            row.cells = [] if offset and is_remark(row) else row.cells[offset:]
            if len(row.cells) > len(names):
                row.problem = f"has {len(row.cells)} cells; expected {len(names)}"
            if row.cells:
                yield row

    return replace(table, header=list(names), read=rows), options
