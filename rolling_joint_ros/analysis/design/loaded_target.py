"""A wanted behaviour under load: a calibration's log, with wishes in place of measurements."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rolling_joint_ros.analysis.design.blanks import Blank
from rolling_joint_ros.analysis.design.hole_freedom import FURTHEST, free_holes
from rolling_joint_ros.analysis.design.refinement import Outcome, Start
from rolling_joint_ros.analysis.design.requirements import Margin
from rolling_joint_ros.analysis.design.shaper import Draft, Shaper, symmetric_draft
from rolling_joint_ros.analysis.design.wishes import Wishes, rolling_joints
from rolling_joint_ros.analysis.fitting.misses import Misses
from rolling_joint_ros.analysis.fitting.prediction import read_off, shapes_of
from rolling_joint_ros.analysis.fitting.replay import Replay
from rolling_joint_ros.analysis.fitting.unknowns import Values
from rolling_joint_ros.drawing.interference import tendon_cuts
from rolling_joint_ros.files.logs.log import Log
from rolling_joint_ros.files.logs.tally import listed
from rolling_joint_ros.files.parameters import Configuration
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.statics.state import Batch

_DEGREE = 6


class LoadedTarget:
    """A miss of one radian, or of ten newtons, counts as one of a link's size."""

    def __init__(self, log: Log, first: Mechanism) -> None:
        self.log, self.places, self.notes = log, log.places, list(log.notes)
        self._first, self._wanted = first, np.isfinite(log.measured)
        size = first.links[-1].size
        self._weights = np.array(
            [{"m": 1, "rad": size, "N": size / 10}[q.unit] for q in log.quantities]
        )

    def joints(self, wishes: Wishes) -> Sequence[int]:
        return wishes.joints or rolling_joints(self._first)

    def starts(
        self, values: Values, mechanism: Mechanism, blanks: list[Blank], wishes: Wishes
    ) -> Iterator[Start]:
        """A surface must be well formed as far as its holes, so its domain takes them in."""
        drafts = []
        for blank in blanks:
            room = FURTHEST * blank.size * wishes.holes
            ends = [
                *blank.curve.range,
                *(s + d for s in blank.feet.values() for d in (-room, room)),
            ]
            ends += [-s for s in ends] * wishes.symmetric
            degree = _DEGREE if wishes.degree is None else wishes.degree
            draft = Draft.like(blank.curve, (min(ends), max(ends)), degree)
            drafts.append(symmetric_draft(draft) if wishes.symmetric else draft)
        shaper = Shaper(blanks, drafts, values)
        holes = free_holes(values, mechanism, blanks, drafts, wishes) if wishes.holes else []
        yield Start(shaper, [*shaper.unknowns(wishes.symmetric), *holes])

    def outcome(self, configuration: Configuration) -> Outcome:
        batch, predicted = self._solve(configuration, self.log)
        misses = (predicted - self.log.measured) * self._weights
        rolls = rolling_joints(configuration.mechanism)
        along, normal, axial = np.moveaxis(batch.contact_forces[:, rolls], -1, 0)
        force = np.sqrt(along**2 + normal**2 + axial**2) + 1e-300
        grips = (configuration.settings.contact_friction * normal - np.hypot(along, axial)) / force
        grips = np.where(force > 1e-12, grips, 1.0).T
        margins = [
            Margin("slip or parting", f"joint {j}", each)
            for j, each in zip(rolls, grips, strict=True)
        ]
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
        yield from tendon_cuts(mechanism, self._solve(configuration, log)[0].contacts)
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

    def _solve(self, configuration: Configuration, log: Log) -> tuple[Batch, Array]:
        mechanism = configuration.mechanism
        batch = Replay(mechanism, configuration.settings, log).run()
        return batch, read_off(log, shapes_of(log, mechanism, batch))

    def _listed(self, rows: np.ndarray) -> str:
        return listed([self.places[row] for row in np.flatnonzero(rows)], int(rows.sum()))
