"""Results: read-only views of the records that the kernel fills."""

from __future__ import annotations

import math
import struct
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.model.arrays import Array, frozen
from rolling_joint_ros.model.capsule import Overlap, overlaps_in
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.statics.kernel import Recorded, was_found
from rolling_joint_ros.statics.layout import Layout
from rolling_joint_ros.statics.loads import Load
from rolling_joint_ros.statics.obstacles import Obstacle
from rolling_joint_ros.statics.state_summary import summary_of
from rolling_joint_ros.statics.touches import Touch, Written, touches_in, wrench_on
from rolling_joint_ros.tabular import Summary

Flags = NDArray[np.bool_]

TIP_TOLERANCE = 1e-4
"""The `tip_error` in link sizes, and the `joint_error`, up to which a target counts as reached."""
_DOUBLE = struct.Struct("d")


def _read_only(flags: Flags) -> Flags:
    flags.flags.writeable = False
    return flags


class _Arrays:
    """What one state and a batch share. A batch has one more axis in front of each array."""

    __slots__ = ()
    _layout: Layout

    def _array(self, name: str) -> Array:
        raise NotImplementedError

    @property
    def contacts(self) -> Array:
        """The arc length s of each joint's contact (m)."""
        return self._array("contacts")

    @property
    def joint_angles(self) -> Array:
        """Each joint's turn about its contact line: child heading minus parent heading (rad)."""
        return self._array("joint_angles")

    @property
    def poses(self) -> Array:
        """Each link's pose in the frame of link 0 or the palm, n×4×4."""
        return self._array("poses")

    @property
    def tensions(self) -> Array:
        """Each tendon's tension at the base (N)."""
        return self._array("tensions")

    @property
    def tendon_lengths(self) -> Array:
        """Each tendon's path, from the base's parent hole to its last hole (m)."""
        return self._array("tendon_lengths")

    @property
    def tendon_displacements(self) -> Array:
        """How far each tendon is pulled in from the rest pose, with stretch but no play (m)."""
        mechanism = self._layout.mechanism
        stretch = self.tensions / [tendon.stiffness for tendon in mechanism.tendons]
        return frozen(mechanism.free_lengths - self.tendon_lengths + stretch)

    @property
    def tie_tensions(self) -> Array:
        """Each tie's tension (N)."""
        return self._array("tie_tensions")

    @property
    def motor_torques(self) -> Array:
        """What each motor must give: the sum of radius · tension over its spools (N·m)."""
        return frozen(self.tensions @ self._layout.mechanism.spools)

    @property
    def contact_forces(self) -> Array:
        """The force on each distal link in the contact frame: tangential, normal, axial (N)."""
        return self._array("contact_forces")

    @property
    def contact_points(self) -> Array:
        """The middle of each contact line, in the frame of link 0 or the palm (m)."""
        return self._array("contact_points")

    @property
    def at_stop(self) -> Flags:
        """Whether each joint is at an end of its range."""
        return _read_only(self._array("at_stop") > 0)

    @property
    def limp(self) -> Flags:
        """Whether nothing acts on each joint, which then stays where the solve started."""
        return _read_only(self._array("limp") > 0)

    @property
    def slack(self) -> Flags:
        """Whether each tendon has no tension."""
        return _read_only(self.tensions == 0)

    @property
    def parting(self) -> Flags:
        """Whether each contact would have to pull, so that real links would come apart."""
        return _read_only((self.contact_forces[..., 1] < 0) & self._layout.rolls)

    @property
    def friction_needed(self) -> Array:
        """The friction coefficient that keeps each contact from slipping; infinite if parting."""
        forces = self.contact_forces
        shear, normal = np.hypot(forces[..., 0], forces[..., 2]), forces[..., 1]
        with np.errstate(divide="ignore", invalid="ignore"):
            needed = np.where(shear == 0, 0.0, shear / np.abs(normal))
        return frozen(np.where(self._layout.rolls, np.where(normal < 0, np.inf, needed), 0 * shear))

    @property
    def ligament_loads(self) -> Array:
        """What each joint's ligaments carry: the contact's shear, plus any pull (N); or zero."""
        forces = self.contact_forces
        loads = np.hypot(forces[..., 0], forces[..., 2]) + np.maximum(-forces[..., 1], 0)
        return frozen(loads * (self._layout.strengths > 0))


class Inversion(NamedTuple):
    """What an inverse solve has looked for. `target` has its numbers, in the unit of the miss."""

    actuation: str
    is_asked: bool  # the caller has named the actuation
    target: Any
    commands: Array | None = None  # in a hand, whose differentials hide them


class State(Recorded, _Arrays):
    """An equilibrium. It cannot be changed, and any solve takes it as `start`."""

    __slots__ = ("_commanded", "_pulled", "_inversion", "_digits")
    _record: bytes
    _touches: bytes
    _loads: Sequence[Load]
    _goal: str  # tensions, lengths, tip or joints
    # After a solve of displacements: those that were commanded, and those that the play has let
    # through, as doubles. None centres the play.
    _commanded: bytes
    _pulled: bytes | None
    _inversion: Inversion  # after an inverse solve
    _digits: Sequence[State]  # of a hand

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        names = "_layout", "_record", "_touches", "_loads", "_goal", *State.__slots__
        return None, {name: getattr(self, name) for name in names if hasattr(self, name)}

    def __setstate__(self, stored: tuple[None, dict[str, Any]]) -> None:
        for name, value in ({"_touches": b""} | stored[1]).items():
            setattr(self, name, value)
        self._record = self._layout.migrated(np.frombuffer(self._record)).tobytes()

    def __repr__(self) -> str:
        tips = ", ".join(
            f"{digit.named('tip')} at {np.round(self.poses[digit.tip, :3, 3], 6).tolist()} m"
            for digit in digits_of(self._layout.mechanism)
        )
        return f"<State: {tips}, tensions {np.round(self.tensions, 4).tolist()} N>"

    def __str__(self) -> str:
        return self._summary().as_text()

    def _repr_html_(self) -> str:
        return self._summary().as_html()

    def _summary(self) -> Summary:
        search = inversion_of(self)
        has_commands = search and (search.is_asked or search.actuation == "tension")
        actuation = search.actuation if search and has_commands else ""
        return summary_of(self, self._layout.mechanism, actuation)

    def _number(self, name: str) -> float:
        return _DOUBLE.unpack_from(self._record, self._layout.numbers[name])[0]

    @property
    def loads(self) -> Sequence[Load]:
        """The loads that were given to the solve."""
        return self._loads

    @property
    def touches(self) -> tuple[Touch, ...]:
        """Each contact with an obstacle that carries a force, from the first link to the last."""
        return touches_in(self._layout.mechanism, written_in(self)[0])

    def wrench_on(self, obstacle: Obstacle, about: ArrayLike | None = None) -> tuple[Array, Array]:
        """Return the force (N) and the moment (N·m) that the links exert on one of the `loads`.

        Both are in the world's axes. The moment is `about` a point, by default its middle.
        """
        if not isinstance(obstacle, Obstacle) or obstacle not in self._loads:
            raise InputError(f"obstacle: got {obstacle!r:.200}; expected one of this state's loads")
        return wrench_on(obstacle, self.touches, about)

    @property
    def overlaps(self) -> tuple[Overlap, ...]:
        """The pairs of links of different digits that pass through each other."""
        return overlaps_in(self._layout.mechanism, self.poses)

    @property
    def stable(self) -> bool:
        """Whether no small motion lowers the energy. A neutral equilibrium counts as stable."""
        return self._number("stable") > 0

    @property
    def residual(self) -> float:
        """The largest unbalanced moment at a joint that no stop takes (N·m)."""
        return self._number("residual")

    @property
    def iterations(self) -> int:
        """The number of Newton steps on the contacts."""
        return int(self._number("iterations"))

    @property
    def length_error(self) -> float:
        """After `solve_lengths`, the 2-norm of the rigid tendons' misses (m); otherwise zero."""
        return self._number("miss") if self._goal == "lengths" else 0.0

    @property
    def tip_error(self) -> float:
        """After `solve_tip`, the weighted distance from the target (m); otherwise zero."""
        return self._number("miss") if self._goal == "tip" else 0.0

    @property
    def tip_reached(self) -> bool:
        """False if `solve_tip` found only the closest pose to a target out of reach."""
        if self._layout.digits and self._goal == "tip":
            return all(digit.tip_reached for digit in digit_states(self))
        return self.tip_error <= TIP_TOLERANCE * self._layout.mechanism.links[-1].size

    @property
    def joint_error(self) -> float:
        """After `solve_joints`, the 2-norm of the wanted angles' misses (rad); otherwise zero."""
        return self._number("miss") / self._layout.size if self._goal == "joints" else 0.0

    @property
    def joints_reached(self) -> bool:
        """False if `solve_joints` found only the closest pose to angles out of reach."""
        return self.joint_error <= TIP_TOLERANCE

    @property
    def commands(self) -> Array | None:
        """After `solve_tip` or `solve_joints`, what to send for this state; otherwise None.

        They are tensions (N), displacements (m) or motor angles (rad), as its `actuation` said.
        """
        if (search := inversion_of(self)) is None:
            return None
        if search.actuation == "tension":
            return self.tensions
        if not search.is_asked:
            raise InputError(
                "commands: this pose was found with the tendons' lengths held, and tensions may "
                "not hold it; solve with actuation='displacement' or actuation='motor'"
            )
        if search.commands is not None:
            return search.commands
        commanded = np.frombuffer(self._commanded)
        if search.actuation == "motor":
            return frozen(self._layout.mechanism.spools_inverse @ commanded)
        return commanded

    @property
    def tensions_determined(self) -> bool:
        """False if other tensions give the same shape, so that these were a choice."""
        return self._number("determined") > 0

    @property
    def span_tensions(self) -> Array:
        """The tension from each hole to the next, (2n−1)×m, and zero past a tendon's end (N).

        Row 2i lies inside link i, and row 2i + 1 crosses joint i. A hand has its digits' rows one
        after the other, with zeros for the tendons of other digits.
        """
        if self._layout.digits:
            from scipy.linalg import block_diag

            return frozen(block_diag(*(digit.span_tensions for digit in digit_states(self))))
        mechanism = self._layout.mechanism
        if mechanism.has_friction:
            return self._array("span_tensions")
        spans = np.arange(2 * len(mechanism.links) - 1)[:, None]
        return frozen((spans <= [2 * t.last_link for t in mechanism.tendons]) * self.tensions)


class Batch(_Arrays):
    """The results of `solve_many`, one row for each row given. Rows that failed are NaN."""

    __slots__ = ("_layout", "_records", "_written")

    def __init__(
        self, layout: Layout, records: Array, written: Mapping[int, Written] | None = None
    ) -> None:
        records.flags.writeable = False
        self._layout = layout
        self._records = records
        self._written = written or {}

    def __setstate__(self, stored: tuple[None, dict[str, Any]]) -> None:
        self._layout = stored[1]["_layout"]
        self._records = self._layout.migrated(stored[1]["_records"])
        self._written = stored[1].get("_written", {})

    def __repr__(self) -> str:
        return f"<Batch: {self.solved.sum()} of {len(self)} rows solved>"

    def __len__(self) -> int:
        return len(self._records)

    @property
    def _rows(self) -> Any:
        return self._records.view(self._layout.dtype)[:, 0]

    def _array(self, name: str) -> Array:
        return self._rows[name]

    @property
    def solved(self) -> Flags:
        """Whether each row was valid and has an equilibrium."""
        return _read_only(self._rows["summary"]["found"] > 0)

    @property
    def stable(self) -> Flags:
        """Whether each row's equilibrium is stable."""
        return _read_only(self._rows["summary"]["stable"] > 0)

    @property
    def residual(self) -> Array:
        """Each row's largest unbalanced moment (N·m)."""
        return self._rows["summary"]["residual"]

    @property
    def length_error(self) -> Array:
        """How far each row's rigid tendons miss their lengths (m)."""
        return self._rows["summary"]["miss"]

    @property
    def touches(self) -> list[tuple[Touch, ...]]:
        """Each row's contacts with obstacles."""
        rows = zip(written_in(self), self.solved, strict=True)
        return [touches_in(self._layout.mechanism, each if ok else ()) for each, ok in rows]


def written_in(result: State | Batch | None) -> list[Written]:
    """Return each row's touches, as the kernel wrote them."""
    if isinstance(result, Batch):
        return [result._written.get(row, ()) for row in range(len(result))]
    digits = () if result is None else digit_states(result)
    has_any = any(digit._touches for digit in digits)
    return [tuple((digit._loads, digit._touches) for digit in digits) if has_any else ()]


def digit_states(state: State) -> Sequence[State]:
    """Return each digit's own state, in the frame of its link 0. A chain is its one digit."""
    if not (layouts := state._layout.digits):
        return (state,)
    if not hasattr(state, "_digits"):
        records = state._layout.split(state._record)
        state._digits = [
            State(*each, (), state._goal) for each in zip(layouts, records, strict=True)
        ]
    return state._digits


def pulled_in(state: State) -> Array:
    """Return the displacements on the tendons' side of the play, also of slack tendons."""
    if state._layout.digits:
        return np.concatenate([pulled_in(digit) for digit in digit_states(state)])
    pulled = getattr(state, "_pulled", None)
    return state.tendon_displacements if pulled is None else np.frombuffer(pulled)


def commanded_in(state: State) -> bytes:
    """Return the displacements on the motors' side of the play, as the kernel takes them."""
    if state._layout.digits:
        return b"".join(map(commanded_in, digit_states(state)))
    return getattr(state, "_commanded", None) or pulled_in(state).tobytes()


def highest_total(state: State) -> float:
    """Return the total tension, or in a hand the highest of the digits' totals."""
    return max(sum(digit.tensions.tolist()) for digit in digit_states(state))


def goal_of(state: State) -> str:
    """Return what its solve was given: tensions, lengths, a tip or joints."""
    return state._goal


def mechanism_of(state: State) -> Mechanism:
    return state._layout.mechanism


def typical_size_of(state: State) -> float:
    return state._layout.size


def inversion_of(state: State) -> Inversion | None:
    return getattr(state, "_inversion", None)


def has_play(start: State) -> bool:
    """Whether it says where the tendons lie in their backlash."""
    return getattr(start, "_pulled", ()) is not None


def work_of(batch: Batch) -> float:
    """Return iterations × joints × tendons, to which the time of its solves was proportional."""
    summary, digits = batch._rows["summary"], len(batch._layout.digits) or 1
    spans = summary["joints"] * summary["tendons"] / digits**2
    return float(np.nansum((summary["iterations"] + digits) * spans))


def miss_of(attempt: State) -> float:
    """Return how far an attempt ended from its goal; infinite if it found no equilibrium."""
    return attempt._number("miss") if was_found(attempt._record) else math.inf


def slack_lengths(state: State) -> Array:
    """Return how far each tendon is let out beyond its path; infinite if no command says so."""
    if getattr(state, "_pulled", None) is None:
        return np.where(state.slack, np.inf, 0.0)
    return state.tendon_displacements - pulled_in(state)
