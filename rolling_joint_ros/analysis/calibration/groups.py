"""The numbers in a parameter file that a calibration may change."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from rolling_joint_ros.analysis.fitting.holes import hole_unknowns
from rolling_joint_ros.analysis.fitting.unknowns import Inverse, Logarithm, Unknown, Values
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.keys import choices
from rolling_joint_ros.files.units import LENGTH_UNITS, length_unit_in
from rolling_joint_ros.model.digit import Digit
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.model.tendon import MAX_FRICTION

OF_THE_LOG = ("tracker", "delay", "zero")
"""These describe how a log was recorded, and are no part of the mechanism."""
GROUPS = (
    *("friction", "stiffness", "length_offset", "holes"),
    *("joint_stiffness", "preload", "backlash", "routing", "spools", "mass", *OF_THE_LOG),
)
_TYPICAL_TENSION = 10.0
_TYPICAL_MASS = 0.05
"""A link this heavy (kg) bends a chain under the typical tension, whatever its size."""
_SPOOL_RANGE = 10.0
"""By how many times a spool may be larger or smaller than the file says."""
_DIGIT = re.compile(r"^mechanism\.digits\.\w+\.")
_POSITIVE = (0.0, math.inf)


@dataclass(frozen=True)
class _Turn(Unknown):
    """Turns a tendon's holes about each link's y axis, from z towards x.

    `points` has those that the file gives by an arc length, which become points.
    """

    points: tuple[tuple[str, tuple[float, ...]], ...] = ()

    def write(self, values: Values, x: float) -> None:
        cos, sin = math.cos(x), math.sin(x)
        for key in self.keys if x else ():
            hole = dict(self.points).get(key) or values[key]
            across, *along, depth = hole if key.endswith(".hole") else [*hole, 0.0][:3]
            values[key] = [cos * across + sin * depth, *along, cos * depth - sin * across]


def choose_unknowns(names: Sequence[str], values: Values, mechanism: Mechanism) -> list[Unknown]:
    """`names` are groups, or keys under `mechanism`. The group `friction` is one shared number."""
    each = list(_all_unknowns(values, mechanism))
    chosen: dict[str, Unknown] = {}
    for name in names:
        key = f"mechanism.{name.removeprefix('mechanism.')}"
        found = [u for u, group in each if name in (group, u.name) or _is_at(u, key)]
        # A key at a hand's top level stands for that key in each digit.
        found = found or [u for u, _ in each if _DIGIT.sub("mechanism.", u.keys[0]) == key]
        if any(unknown.name.endswith(".mass") for unknown in found) and not any(mechanism.gravity):
            raise InputError(f"fit: {name} shows only under gravity; set `mechanism.gravity`")
        if not found and name == "routing":
            raise InputError("fit: routing cannot turn a tendon that runs over pulleys")
        if not found and name == "spools":
            raise InputError("fit: spools needs motors, and the mechanism has no `motor_names`")
        if not found and name not in OF_THE_LOG:
            valid = [*GROUPS, *(unknown.name for unknown, _ in each)]
            raise InputError(f"fit: '{name}' cannot be fitted; {choices(name, valid)}")
        if name == "friction":
            keys, mean = tuple(u.keys[0] for u in found), sum(u.first for u in found) / len(found)
            found = [Unknown(name, keys, mean, found[0].scale, found[0].bounds)]
        chosen |= {unknown.name: unknown for unknown in found}
    plain = [unknown for unknown in chosen.values() if not isinstance(unknown, _Turn)]
    turns = [unknown for unknown in chosen.values() if isinstance(unknown, _Turn)]
    places = [(key, unknown.index) for unknown in plain for key in unknown.keys]
    places += [(key, None) for turn in turns for key, _ in turn.points]
    if not names or len(set(places)) < len(places):
        raise InputError(f"fit: got {list(names)}; expected at least one parameter, and each once")
    return _never_rigid_with_preload(plain, mechanism) + turns


def _is_at(unknown: Unknown, key: str) -> bool:
    return key in unknown.keys and not isinstance(unknown, _Turn)


def _never_rigid_with_preload(unknowns: list[Unknown], mechanism: Mechanism) -> list[Unknown]:
    found = {unknown.name: unknown for unknown in unknowns}
    for digit, tendon in ((d, t) for d in digits_of(mechanism) for t in d.chain.tendons):
        own = f"{_home(digit)}tendons.{tendon.name}"
        stiffness, preload = f"{own}.stiffness", f"{own}.preload"
        # A digit that gave no stiffness would get that of the top level.
        if stiffness in found and (tendon.preload or preload in found or digit.name):
            least = min(1e-4 * found[stiffness].scale, found[stiffness].first or math.inf)
            found[stiffness] = replace(found[stiffness], bounds=(least, math.inf))
        elif preload in found and math.isinf(tendon.stiffness):
            raise InputError(
                f"fit: {preload} needs a tendon that stretches; fit `stiffness` too, or give it one"
            )
    return list(found.values())


def _all_unknowns(values: Values, mechanism: Mechanism) -> Iterator[tuple[Unknown, str]]:
    unit, size = LENGTH_UNITS[length_unit_in(values)], mechanism.links[-1].size
    digits = digits_of(mechanism)
    give = 0.1 * size * len(mechanism.links) / len(digits) / _TYPICAL_TENSION

    def at(name: str, kind: type[Unknown], *numbers: float, bounds: tuple = _POSITIVE) -> Unknown:
        return kind(name, (f"mechanism.{name}",), numbers[0], numbers[1], bounds)

    def spring(name: str, stiffness: float) -> Unknown:
        if not stiffness:
            return at(name, Unknown, 0.0, _TYPICAL_TENSION * size)
        return at(name, Logarithm, math.log(stiffness), 1.0, bounds=(-50.0, 30.0))

    for digit, t in ((d, t) for d in digits for t in d.chain.tendons):
        own, free = f"{_home(digit)}tendons.{t.name}", (-math.inf, math.inf)
        for unknown in (
            at(f"{own}.friction", Unknown, t.friction, 0.5, bounds=(0.0, MAX_FRICTION)),
            at(f"{own}.stiffness", Inverse, 1 / t.stiffness, max(give, 1 / t.stiffness)),
            at(f"{own}.length_offset", Unknown, t.length_offset / unit, size / unit, bounds=free),
            at(f"{own}.preload", Unknown, t.preload, max(t.preload, _TYPICAL_TENSION / 2)),
            at(f"{own}.backlash", Unknown, t.backlash / unit, max(t.backlash, 0.1 * size) / unit),
        ):
            yield unknown, unknown.name.rpartition(".")[2]
    for name in dict.fromkeys(t.name for digit in digits for t in digit.chain.tendons):
        if not any(name == wound for digit in digits for _, wound in digit.chain.reevings):
            yield _turn(name, values, mechanism), "routing"
    jointed = [mechanism.links[k + 1] for k in mechanism.lower_links]
    for name, stiffness in {link.name: link.stiffness for link in jointed}.items():
        yield spring(f"links.{name}.joint.stiffness", stiffness), "joint_stiffness"
    for name, mass in {link.name: link.mass for link in jointed}.items():
        yield at(f"links.{name}.mass", Unknown, mass, max(mass, _TYPICAL_MASS)), "mass"
    for digit, tie in ((d, t) for d in digits for t in d.chain.ties):
        own = f"{_home(digit)}ties.{tie.name}"
        yield spring(f"{own}.stiffness", tie.stiffness), ""
        yield at(f"{own}.preload", Unknown, tie.preload, max(tie.preload, 1.0)), ""
    for motor, (tendon, _) in ((m, spool) for m in mechanism.motors for spool in m.spools):
        name = f"motors.{motor.name}.spools.{tendon}"
        radius = values[f"mechanism.{name}"]
        low, high = sorted((radius / _SPOOL_RANGE, radius * _SPOOL_RANGE))
        yield at(name, Unknown, radius, abs(radius) / 2, bounds=(low, high)), "spools"
    yield from ((unknown, "holes") for unknown in hole_unknowns(values, mechanism))


def _home(digit: Digit) -> str:
    """Return what comes before a digit's own keys. Each digit's tendons are fitted on their own."""
    return f"digits.{digit.name}." if digit.name else ""


def _turn(tendon: str, values: Values, mechanism: Mechanism) -> _Turn:
    unit = LENGTH_UNITS[length_unit_in(values)]
    holes = {
        f"mechanism.links.{link.name}.{side}.holes.{tendon}": getattr(link, side).holes[tendon]
        for link in mechanism.links
        for side in ("parent", "child")
        if tendon in getattr(link, side).holes
    }
    homes = dict.fromkeys(("", *map(_home, digits_of(mechanism))))
    lines = [f"mechanism.{home}tendons.{tendon}.hole" for home in homes]
    keys = [key for key in (*lines, *holes) if values.get(key) is not None]
    points = tuple(
        (key, tuple(value / unit for value in holes[key]))
        for key in keys
        if not isinstance(values[key], list)
    )
    return _Turn(f"tendons.{tendon}.routing", tuple(keys), 0.0, 0.3, points=points)
