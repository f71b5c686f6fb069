"""A wanted behaviour under load: a calibration's log, with wishes in place of measurements."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rolling_joint_ros.analysis.design.blanks import Blank
from rolling_joint_ros.analysis.design.hole_freedom import FURTHEST, free_holes
from rolling_joint_ros.analysis.design.open_inputs import OpenInputs
from rolling_joint_ros.analysis.design.refinement import Outcome, Start
from rolling_joint_ros.analysis.design.requirements import Margin
from rolling_joint_ros.analysis.design.shaper import Draft, Shaper, symmetric_draft
from rolling_joint_ros.analysis.design.wishes import Wishes, rolling_joints
from rolling_joint_ros.analysis.fitting.misses import Misses, moves_against
from rolling_joint_ros.analysis.fitting.prediction import read_off, shapes_of
from rolling_joint_ros.analysis.fitting.replay import Replay
from rolling_joint_ros.analysis.fitting.unknowns import Values
from rolling_joint_ros.drawing.interference import tendon_cuts
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.log import Log
from rolling_joint_ros.files.logs.quantities import Quantity
from rolling_joint_ros.files.logs.tally import listed
from rolling_joint_ros.files.parameters import Configuration
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.capsule import reach_of
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.model.naming import digit_at, joint_label
from rolling_joint_ros.statics.state import Batch, Flags

_DEGREE = 6
_FAR = 2.0
"""A position that is more reaches away may be in the wrong unit."""
_FAILED = 100.0
"""The miss of a row without an equilibrium, in link sizes."""


class LoadedTarget:
    """A miss of one radian, or of ten newtons, counts as one of a link's size."""

    def __init__(self, log: Log, configuration: Configuration) -> None:
        first = configuration.mechanism
        self.log, self.places, self.notes = log, log.places, list(log.notes)
        self._first, self._wanted = first, np.isfinite(log.measured)
        wished = {self._digit_of(quantity) for quantity in log.quantities}
        rolls = rolling_joints(first)
        self._in_play = [
            j for j in rolls if digit_at(first, first.lower_links[j]).name in wished
        ] or rolls
        """The joints that roll; in a hand, those of the digits that the table has a wish for."""
        size = first.links[-1].size
        self._weights = np.array(
            [{"m": 1, "rad": size, "N": size / 10}[q.unit] for q in log.quantities]
        )

        def misses_at(inputs: Array) -> Array:
            predicted = self._solve(configuration, replace(log, inputs=inputs))[1]
            misses = np.nan_to_num((predicted - log.measured) * self._weights, nan=_FAILED * size)
            return misses * self._wanted

        self.open = OpenInputs(log, configuration, misses_at)
        self.log = replace(log, inputs=self.open.first)

    def at(self, values: Values) -> LoadedTarget:
        """Return it with the inputs that a search has found for the table's empty cells."""
        changed = copy.copy(self)
        changed.log = replace(self.log, inputs=self.open.inputs_in(values))
        return changed

    def check(self, first: Configuration) -> None:
        """Refuse a wish for what no surface can move."""
        misses, size = np.nan_to_num(self.misses(first).values), self._first.links[-1].size
        for quantity, values in zip(self.log.quantities, np.abs(misses).T, strict=True):
            if quantity.link is None or values.max() < 1e-3 * size:
                continue
            is_depth = self._first.is_planar and abs(quantity.base[quantity.member][2]) > 1 - 1e-9
            if quantity.link - 1 not in self._first.lower_links or is_depth:
                why = "the chain stays in its plane" if is_depth else "link 0 is the fixed base"
                raise InputError(
                    f"{self.places[values.argmax()]}: {quantity.name}: no design can change it, "
                    f"since {why}"
                )

    def joints(self, wishes: Wishes) -> Sequence[int]:
        return wishes.joints or self._in_play

    def _digit_of(self, quantity: Quantity) -> str:
        if quantity.link is not None:
            return digit_at(self._first, quantity.link).name
        names = self._first.joint_names if quantity.group == "angle" else self._first.tendon_names
        return names[quantity.member].partition("/")[0] if self._first.mounts else ""

    def starts(
        self, values: Values, mechanism: Mechanism, blanks: list[Blank], wishes: Wishes
    ) -> Iterator[Start]:
        """A surface must be well formed as far as its holes, so its domain takes them in."""
        drafts = []
        for blank in blanks:
            ends = [*blank.span(FURTHEST * blank.size * wishes.holes)]
            ends += [-s for s in ends] * wishes.symmetric
            degree = _DEGREE if wishes.degree is None else wishes.degree
            draft = Draft.like(blank.curve, (min(ends), max(ends)), degree)
            drafts.append(symmetric_draft(draft) if wishes.symmetric else draft)
        shaper = Shaper(blanks, drafts, values | self.open.values)
        holes = free_holes(values, mechanism, blanks, drafts, wishes) if wishes.holes else []
        yield Start(shaper, [*shaper.unknowns(wishes.symmetric), *holes, *self.open.unknowns()])

    def outcome(self, configuration: Configuration) -> Outcome:
        batch, predicted = self._solve(configuration, self.log)
        misses = (predicted - self.log.measured) * self._weights
        rolls = self._in_play
        along, normal, axial = np.moveaxis(batch.contact_forces[:, rolls], -1, 0)
        force = np.sqrt(along**2 + normal**2 + axial**2) + 1e-300
        grips = (configuration.settings.contact_friction * normal - np.hypot(along, axial)) / force
        grips = np.where(force > 1e-12, grips, 1.0).T
        margins = [
            Margin("slip or parting", joint_label(self._first, j), each)
            for j, each in zip(rolls, grips, strict=True)
        ]
        for k, j in enumerate(rolls):
            if held := self._first.links[self._first.lower_links[j] + 1].ligaments:
                spare = 1 - batch.ligament_loads[:, j] / held.strength
                margins[k] = Margin("the ligaments' strength", margins[k].place, spare)
        return Outcome(misses[self._wanted], margins)

    def misses(self, configuration: Configuration) -> Misses:
        predicted = self._solve(configuration, self.log)[1]
        return Misses(self.log.quantities, predicted - self.log.measured, self._wanted)

    def error(self, misses: Misses) -> float:
        return misses.rms()

    def wanted(self) -> Array:
        return self.log.measured

    def shapes(self, configuration: Configuration) -> Array:
        return self._solve(configuration, self.log)[0].poses

    def faults(self, configuration: Configuration) -> Iterator[str]:
        """Yield what makes a design useless, beyond its margins."""
        batch = self._solve(configuration, self.log)[0]
        for rows, fault in ((~batch.solved, "no equilibrium"), (~batch.stable, "is not stable")):
            if rows.any():
                yield f"{self._listed(rows)}: {fault}"
                return

    def doubts(self, configuration: Configuration) -> Iterator[str]:
        log, mechanism = self.log, configuration.mechanism
        batch = self._solve(configuration, log)[0]
        yield from log.warnings
        if (rows := self._jammed(configuration, batch)).any():
            yield (
                f"{self._listed(rows)}: the tensions are at max_tension, since rigid tendons "
                "cannot be pulled in that far; give them their `stiffness`, and design again"
            )
        for j in rolling_joints(mechanism):
            old, new = (_sweep(each.joints[j]) for each in (self._first, mechanism))
            if new < 0.25 * old:
                label = joint_label(mechanism, j)
                yield f"{label}: turns only by {new:.3g}°, and did by {old:.3g}°"
        yield from tendon_cuts(mechanism, batch.contacts)
        if mechanism.has_friction or mechanism.backlashes.any() or not log.steps.all():
            return
        at_rest = {"length": mechanism.free_lengths, "tension": None}.get(
            log.mode, 0 * log.inputs[0]
        )
        starts = log.inputs if at_rest is None else np.tile(at_rest, (len(log.inputs), 1))
        along, apart = (
            self._solve(configuration, e)[1] for e in (log, replace(log, starts=starts))
        )
        gaps = np.nan_to_num(np.abs(along - apart) * self._weights, nan=np.inf).max(axis=1)
        if (rows := gaps > 0.01 * mechanism.links[-1].size).any():
            yield (
                f"{self._listed(rows)}: the mechanism has a second stable shape there, so it meets "
                "the target only along the table's path"
            )

    def causes(self, before: Configuration, after: Configuration) -> Iterator[str]:
        """Yield what may explain a miss, other than a bound."""
        log, reach = self.log, reach_of(self._first)
        for quantity, wanted, first in zip(
            log.quantities, log.measured.T, self._solve(before, log)[1].T, strict=True
        ):
            if moves_against(wanted, first):
                yield f"{quantity.name} moves against the mechanism; is its sign reversed?"
            if quantity.link is not None and np.nanmax(np.abs(wanted), initial=0) > _FAR * reach:
                yield f"{quantity.name} lies far out of reach; check its unit."
        stops = self._solve(after, log)[0].at_stop
        joints = self._in_play if self._first.mounts else range(stops.shape[1])
        if named := [
            f"{joint_label(self._first, j)} in {self._listed(stops[:, j])}"
            for j in joints
            if stops[:, j].any()
        ]:
            yield (
                f"On a stop, a small change of the surfaces does nothing ({'; '.join(named[:3])}); "
                "start from holes, inputs or a range that keep the joint off it."
            )

    def _jammed(self, configuration: Configuration, batch: Batch) -> Flags:
        """A total that the file fixes is no jam."""
        low, high = configuration.settings.pretension, configuration.settings.max_tension
        rigid = batch.tensions * np.isinf([tendon.stiffness for tendon in self._first.tendons])
        totals = np.max([rigid[:, d.tendons].sum(axis=1) for d in digits_of(self._first)], axis=0)
        return (totals >= high * (1 - 1e-6)) & (self.log.mode != "tension" and low < high)

    def _solve(self, configuration: Configuration, log: Log) -> tuple[Batch, Array]:
        mechanism = configuration.mechanism
        batch = Replay(mechanism, configuration.settings, log, from_rest=True).run()
        return batch, read_off(log, shapes_of(log, mechanism, batch))

    def _listed(self, rows: np.ndarray) -> str:
        return listed([self.places[row] for row in np.flatnonzero(rows)], int(rows.sum()))


def _sweep(joint: Joint) -> float:
    return float(np.degrees(np.ptp(joint.angle(joint.range))))
