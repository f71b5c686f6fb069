"""Designs a mechanism's surfaces for a table of targets."""

from __future__ import annotations

import math
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from rolling_joint_ros.analysis.design.blanks import Blank, find_blanks, with_own_names
from rolling_joint_ros.analysis.design.leftovers import left_behind
from rolling_joint_ros.analysis.design.lengths import changes_of_reach
from rolling_joint_ros.analysis.design.loaded_target import LoadedTarget
from rolling_joint_ros.analysis.design.motion_target import MotionTarget
from rolling_joint_ros.analysis.design.refinement import CLOSE_ENOUGH, Outcome, Search
from rolling_joint_ros.analysis.design.requirements import Margin, Requirements
from rolling_joint_ros.analysis.design.wishes import Wishes
from rolling_joint_ros.analysis.fitting.misses import Misses
from rolling_joint_ros.analysis.fitting.unknowns import Values
from rolling_joint_ros.analysis.sampling import usual_actuation
from rolling_joint_ros.drawing.interference import collisions, tangles
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.context import Memo
from rolling_joint_ros.files.logs.case_table import Options
from rolling_joint_ros.files.logs.log_reading import read_log
from rolling_joint_ros.files.logs.motion import read_motion
from rolling_joint_ros.files.parameters import Configuration, ParameterFile, configure
from rolling_joint_ros.files.text import write_files
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.model.outline import outline
from rolling_joint_ros.statics.forward import core_for

_MOST_UNKNOWNS = 250
_MOST_STEPS = 60
_TRIAL_STEPS = 5
_MET = 10 * CLOSE_ENOUGH
Target = LoadedTarget | MotionTarget


@dataclass(frozen=True)
class Details:
    """All else that the command shows. The pairs are before and after."""

    targets: tuple[Target, Target]
    blanks: Sequence[Blank]
    configurations: tuple[Configuration, Configuration]
    misses: tuple[Misses, Misses]
    notes: Sequence[str]
    file: ParameterFile
    changes: Values


@dataclass(frozen=True)
class Design:
    """The result of `design`, with the new `mechanism`.

    `error_before` and `error_after` are RMS over the wanted values (m).
    """

    mechanism: Mechanism
    error_before: float
    error_after: float
    warnings: Sequence[str]
    """These say, among other things, by how much the target is missed and what is in the way."""
    _details: Details = field(repr=False)

    @property
    def inputs(self) -> Array | None:
        """If the table left any input empty: each row's inputs, with those that were found."""
        target = self._details.targets[1]
        return (
            target.log.inputs if isinstance(target, LoadedTarget) and _open_cells(target) else None
        )

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write a new parameter file, with all else as in the old one but without its comments."""
        text = self._details.file.rewritten(self._details.changes, Path(path).parent)
        write_files({Path(path): text}, overwrite)


def details_of(result: Design) -> Details:
    return result._details


def design(
    source: str | os.PathLike[str],
    targets: str | os.PathLike[str],
    *,
    joints: Sequence[int] | None = None,
    holes: bool = False,
    degree: int | None = None,
    min_radius: float | None = None,
    max_distance: float | None = None,
    convex: bool = False,
    identical: bool = False,
    symmetric: bool = False,
    keep_lengths: bool = False,
    mode: str | None = None,
    mapping: Mapping[str, str] | None = None,
    encoding: str | None = None,
    progress: Callable[[float], object] = lambda miss: None,
) -> Design:
    """Change the surfaces of a file or an example to meet a table; see docs/design.md.

    Lengths are in metres. `degree` is that of each surface's curvature, and 0 gives circles.
    `progress` gets the RMS miss (m) after each step. If no mechanism is found that could be made
    and would hold the poses, it raises `InputError`.
    """
    flags = convex, identical, symmetric, keep_lengths
    wishes = Wishes(joints, holes, degree, min_radius, max_distance, *flags)
    file, options = ParameterFile(source), Options(mode, mapping or {}, encoding)
    before = file.configuration()
    wishes.check(before.mechanism)
    values = file.values()
    target = _read_target(Path(targets), before, options, wishes, values.get("actuation"))
    if not identical:
        values = with_own_names(values, before.mechanism, target.joints(wishes))
    build = partial(_configure, file.path.parent, {})
    first = build(values).mechanism
    blanks = find_blanks(values, first, target.joints(wishes), identical)
    requirements = Requirements(first, blanks, wishes, isinstance(target, LoadedTarget))
    size = first.links[-1].size
    searches = []

    def outcome(configuration: Configuration, values: Values) -> Outcome:
        return target.at(values).outcome(configuration)

    for start in target.starts(values, first, blanks, wishes):
        if (count := len(start.unknowns) - _open_cells(target)) > _MOST_UNKNOWNS:
            raise InputError(
                f"the design has {count} unknowns; expected at most "
                f"{_MOST_UNKNOWNS}. Keep the links `identical`, choose some `joints`, or lower the "
                "`degree`"
            )
        searches.append(Search(start, build, outcome, requirements, size))
    search = _best([each for each in searches if each.point], target, before, progress)

    old, new = file.values(), search.shaper.file_values(search.values)
    changes = {key: value for key, value in new.items() if value != old.get(key)}
    drawn, target = target, target.at(search.values)
    after = _as_saved(file, changes)
    faults = [*_overstepped(search), *collisions(after.mechanism, outline), *target.faults(after)]
    if faults := faults + sorted(set(tangles(after.mechanism)) - set(tangles(first))):
        raise InputError(f"{targets}: no design was found that could be made: {'; '.join(faults)}")
    misses = drawn.misses(before), target.misses(after)
    warnings = [*left_behind(first, after.mechanism, blanks), *target.doubts(after)]
    warnings += [] if keep_lengths else changes_of_reach(first, after.mechanism)
    if search.miss > _MET * size:
        warnings.insert(
            0, _shortfall(search, target, misses[1], wishes, list(target.causes(before, after)))
        )
    notes = [*target.notes, *_moved_ends(first, after.mechanism, blanks)]
    details = Details((drawn, target), blanks, (before, after), misses, notes, file, changes)
    errors = target.error(misses[0]), target.error(misses[1])
    return Design(after.mechanism, *errors, tuple(warnings), details)


def _configure(folder: Path, memo: Memo, values: Values) -> Configuration:
    return configure({k: v for k, v in values.items() if v is not None}, folder, memo=memo)


def _open_cells(target: Target) -> int:
    return int(target.open.is_open.sum()) if isinstance(target, LoadedTarget) else 0


def _read_target(
    path: Path, first: Configuration, options: Options, wishes: Wishes, actuation: str | None
) -> Target:
    if motion := read_motion(path, first.mechanism, options):
        return MotionTarget(motion, first.mechanism, wishes)
    wished_by = actuation or usual_actuation(core_for(first.mechanism))
    target = LoadedTarget(read_log(path, first, options, wished_by), first)
    target.check(first)
    return target


def _best(
    searches: list[Search],
    target: Target,
    first: Configuration,
    progress: Callable[[float], object],
) -> Search:
    """Give each good start a few steps, and the best one the rest. The others are a reserve."""
    if not searches:
        fault = next(target.faults(first), "its surfaces are too far from any polynomial")
        raise InputError(f"the design cannot start from this mechanism: {fault}")

    def advance(search: Search, steps: range) -> Search:
        for step in steps:
            if search.is_settled or step >= _MOST_STEPS and not search.overstepped:
                break
            search.step(is_late=step >= _MOST_STEPS - 10)
            progress(search.miss)
        return search

    least = min(search.miss for search in searches)
    for search in [search for search in searches if search.miss <= 10 * least]:
        advance(search, range(_TRIAL_STEPS))
    for search in sorted(searches, key=lambda search: search.rank):
        if not advance(search, range(_TRIAL_STEPS, _MOST_STEPS + 10)).overstepped:
            return search
    for search in searches:
        search.retreat()
    return min(searches, key=lambda search: (bool(search.overstepped), search.rank))


def _as_saved(file: ParameterFile, changes: Values) -> Configuration:
    with tempfile.TemporaryDirectory() as folder:
        write_files({(path := Path(folder, file.path.name)): file.rewritten(changes, Path(folder))})
        return ParameterFile(path).configuration()


def _moved_ends(first: Mechanism, last: Mechanism, blanks: Sequence[Blank]) -> Iterator[str]:
    ends = [((d.links.start, "parent"), (d.tip, "child")) for d in digits_of(first)]
    for index, side in (end for pair in ends for end in pair):
        old, new = (getattr(each.links[index], side).curve.origin for each in (first, last))
        label = f"links.{last.links[index].name}.{side}"
        if math.dist(old, new) > 1e-6 and all(f"mechanism.{label}" not in b.keys for b in blanks):
            yield f"{label}: is moved by {1e3 * math.dist(old, new):.3g} mm, to make room"


def _overstepped(search: Search) -> Iterator[str]:
    if search.overstepped:
        yield f"it still fails on {_named(search.overstepped)}"


def _shortfall(
    search: Search, target: Target, misses: Misses, wishes: Wishes, causes: Sequence[str]
) -> str:
    row, column = misses.worst()
    quantity = misses.quantities[column]
    worst = f"{quantity.show(abs(misses.values[row, column]))} in {quantity.name}"
    obstacles = [m for m in search.in_the_way() if m.bound != "the table's angles"]
    ties = [name for name in ("identical", "symmetric", "joints") if getattr(wishes, name)]
    ties += ["degree"] * (wishes.degree is not None)
    sentences = [
        f"the target is missed by {misses.show(target.error(misses))} RMS, and at most by {worst} "
        f"({target.places[row]})",
        f"In the way: {_named(obstacles)}" if obstacles else "No bound is in the way",
    ]
    if search.jumps:
        causes = [
            f"The search cannot cross a jump in {_named(search.jumps)}, as where a tendon's two "
            "holes meet; set the holes back into their links, or leave out those rows.",
            *causes,
        ]
    if ties:
        sentences.append(f"It is held by your choice of {', '.join(ties)}")
    elif not (obstacles or causes):
        can_move = isinstance(target, LoadedTarget) and not wishes.holes
        sentences.append("Try a higher `degree`" + ", or free the `holes`" * can_move)
    return " ".join([". ".join(sentences) + "." * bool(causes), *causes[:4]])


def _named(margins: Sequence[Margin]) -> str:
    places: dict[str, list[str]] = {}
    for margin in margins:
        places.setdefault(margin.bound, []).append(margin.place)
    named = (", ".join(each[:3]) + ", …" * (len(each) > 3) for each in places.values())
    return "; ".join(f"{bound} ({each})" for bound, each in zip(places, named, strict=True))
