"""The nodes' parameters other than the geometry. All but the obstacles are in SI units."""

from __future__ import annotations

import difflib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.files.keys import Keys, choices, nest
from rolling_joint_ros.files.obstacle_keys import read_obstacles
from rolling_joint_ros.files.units import LENGTH_UNITS, length_unit_in
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.model.naming import root_name
from rolling_joint_ros.statics.forward import MAX_ITERATIONS, MAX_TENSION, PRETENSION
from rolling_joint_ros.statics.loads import Load, Spring
from rolling_joint_ros.statics.obstacles import Obstacle

_ROS_KEYS = ("use_sim_time", "qos_overrides", "start_type_description_service")
_MISSPELT = 0.9
"""How like one of our names a key must be, to be taken for a slip of the pen."""
_ORIGIN = (0.0, 0.0, 0.0)
ACTUATIONS = ("tension", "displacement", "motor")
AXES = tuple(f"{kind}.{axis}" for kind in ("force", "torque") for axis in "xyz")
GROUP_DESCRIPTIONS = {
    "wrench_axes": "The axes of a wrench that count, such as force.x; the others are zero",
    "wrench_links": "The links, by index or name, that have a topic such as link_2/wrench",
    "base_pose": "Pose of link 0, or of the palm, in base_frame: xyz (m), and rpy (rad)",
    "wrench_points": "Where a link's wrench acts, in the link's frame (m)",
    "springs": "A spring from a point of a link (m) to an anchor in link 0 (m); stiffness in N/m",
    "obstacles": "A fixed obstacle, in the frame of link 0 or the palm, and in the length_unit",
}


def _setting(
    default: Any,
    description: str,
    fixed: bool = False,
    positive: bool = False,
    safer: Callable[[Any, Any], Any] | None = None,
) -> Any:
    """`fixed` settings are read once, when a node starts. A limit has a `safer` of two values."""
    about = {"about": description, "fixed": fixed, "positive": positive, "safer": safer}
    return field(default=default, metadata=about)


def _limit(default: float, description: str) -> Any:
    return _setting(default, description, positive=True, safer=min)


def _timeout(default: float, description: str) -> Any:
    return _setting(default, description, safer=lambda a, b: min(a, b) or max(a, b))


@dataclass(frozen=True)
class Settings:
    base_frame: str = _setting("world", "The frame that link 0 or the palm hangs from", fixed=True)
    frame_prefix: str = _setting("", "Put before the name of each link's frame", fixed=True)
    tendon_prefix: str = _setting(
        "", "Put before the names of tendons and motors in every JointState", fixed=True
    )
    actuation: str = _setting(
        "tension", "What tendon_states and commands give: tension, displacement or motor"
    )
    pretension: float = _limit(PRETENSION, "Lowest total tension that is chosen (N)")
    max_tension: float = _limit(
        MAX_TENSION, "Highest total tension that is chosen, in each digit (N)"
    )
    max_tension_is_default: bool = _setting(
        True, "Kept by the node, so that a dump does not pass the default off as a chosen limit"
    )
    length_tolerance: float = _setting(0.0, "Rigid tendons' misses up to this size are noise (m)")
    max_iterations: int = _limit(MAX_ITERATIONS, "The budget of one solve, in Newton steps")
    gravity_frame: str = _setting("", "The frame of mechanism.gravity; if empty, link 0")
    input_timeout: float = _timeout(0.0, "Tendon inputs are stale after this time (s); 0 is never")
    wrench_timeout: float = _timeout(0.0, "A wrench ends after this time (s); 0 holds it")
    negative_tension_tolerance: float = _setting(0.5, "A reading this far below 0 counts as 0 (N)")
    length_error_warning: float = _setting(5e-4, "Lengths missed by more give a warning (m)")
    contact_friction: float = _setting(0.5, "A contact that needs more friction gives a warning")
    publish_joint_states: bool = _setting(
        False, "Publish the URDF's joint_states, not TF", fixed=True
    )
    refresh_rate: float = _setting(30.0, "Rate of outputs at a standstill (Hz)", True, True)
    marker_rate: float = _setting(30.0, "Highest rate of markers (Hz)", True, True)
    show_capsules: bool = _setting(False, "Draw the bodies that obstacles touch")
    start_enabled: bool = _setting(
        False, "The controller starts without a request", fixed=True, safer=min
    )
    command_rate: float = _setting(50.0, "Rate of the controller's commands (Hz)", True, True)
    max_tension_rate: float = _limit(5.0, "Fastest change of a tension command (N/s)")
    max_displacement_rate: float = _limit(0.01, "Fastest change of a displacement command (m/s)")
    require_feedback: bool = _setting(
        False, "Stop on silent feedback, a large following error or an old target", safer=max
    )
    feedback_timeout: float = _limit(0.25, "Feedback is fresh for this long (s)")
    target_timeout: float = _timeout(2.0, "A target is old after this time (s); 0 is never")
    max_tension_error: float = _limit(2.0, "Largest following error of a tension (N)")
    max_displacement_error: float = _limit(0.002, "Largest following error of a displacement (m)")
    feedback_gain: float = _setting(0.0, "How fast a measured miss is corrected (1/s); 0 is never")
    max_correction: float = _limit(0.02, "The most that feedback may shift a tip's target (m)")
    max_joint_correction: float = _limit(0.3, "The most that it may shift a joint's target (rad)")
    orientation_weight: float = _setting(
        0.0, "Weight of a target's orientation (m/rad); 0 ignores it"
    )
    tension_noise: float = _setting(0.01, "Standard deviation of a measured tension (N)")
    length_noise: float = _setting(1e-5, "Standard deviation of a measured displacement (m)")

    base_xyz: tuple[float, ...] = _ORIGIN
    base_rpy: tuple[float, ...] = _ORIGIN
    wrench_links: tuple[int, ...] = ()
    wrench_points: Mapping[int, tuple[float, ...]] = field(default_factory=dict)
    wrench_axes: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    springs: tuple[Spring, ...] = ()
    obstacles: tuple[Obstacle, ...] = ()

    def prefixed(self, names: Sequence[str]) -> tuple[str, ...]:
        """Return the names that these tendons or motors have in a JointState."""
        return tuple(self.tendon_prefix + name for name in names)

    @property
    def loads(self) -> tuple[Load, ...]:
        """What acts on the mechanism in every solve."""
        return (*self.obstacles, *self.springs)

    @property
    def for_lengths(self) -> dict[str, Any]:
        """The keywords of `solve_lengths`."""
        return {
            "pretension": self.pretension,
            "max_tension": self.max_tension,
            "length_tolerance": self.length_tolerance,
            "max_iterations": self.max_iterations,
        }

    @property
    def for_warnings(self) -> tuple[float, float, float]:
        """The limits that `warnings_of` takes."""
        has_room = self.max_tension > self.pretension
        highest = self.max_tension if has_room else math.inf
        return self.contact_friction, self.length_error_warning, highest


SCALARS = {setting.name: setting for setting in fields(Settings) if setting.metadata}
NAMES = (*SCALARS, *GROUP_DESCRIPTIONS, "mechanism", *_ROS_KEYS)


def is_foreign(key: str) -> bool:
    """Whether it is none of our parameters, nor nearly one."""
    return not difflib.get_close_matches(key.split(".")[0], NAMES, 1, _MISSPELT)


def safer(name: str, one: Any, other: Any) -> Any:
    """Return the safer of two values of a setting, or None if it is no limit."""
    choose = SCALARS[name].metadata["safer"]
    are_numbers = isinstance(one, int | float) and isinstance(other, int | float)
    return choose(one, other) if choose and are_numbers else None


def check_names(values: Mapping[str, Any]) -> Keys:
    keys = Keys(nest({key: v for key, v in values.items() if not key.startswith("mechanism.")}))
    keys.allow(NAMES)
    return keys


def read_settings(values: Mapping[str, Any], mechanism: Mechanism) -> Settings:
    """Check a node's parameters."""
    keys, links = check_names(values), mechanism.link_names
    found: dict[str, Any] = {}
    for name, setting in SCALARS.items():
        if isinstance(setting.default, bool):
            found[name] = keys.flag(name, setting.default)
        elif isinstance(setting.default, str):
            found[name] = keys.text(name, setting.default)
        elif isinstance(setting.default, int):
            found[name] = keys.integer(name, setting.default)
            if found[name] < 1:
                raise keys.wrong(name, "a whole number, 1 or more")
        else:
            found[name] = keys.number(name, setting.default, 0.0, setting.metadata["positive"])
    keys.choice("actuation", ACTUATIONS, "tension")
    if found["max_tension"] < found["pretension"]:
        name = "max_tension" if "max_tension" in keys else "pretension"
        raise keys.wrong(name, "pretension ≤ max_tension")
    found["max_tension_is_default"] = "max_tension" not in keys or (
        keys.flag("max_tension_is_default", False) and found["max_tension"] == MAX_TENSION
    )
    prefix = found["frame_prefix"]
    frames = [f"{prefix}{name}".lstrip("/") for name in (*links, root_name(mechanism))]
    if found["gravity_frame"].lstrip("/") in (frames[k + 1] for k in mechanism.lower_links):
        raise keys.wrong("gravity_frame", "a frame that does not move with the chain")
    base = found["base_frame"]
    if not base or base.startswith(f"{prefix}link_") or base.lstrip("/") in frames:
        raise keys.wrong("base_frame", "the name of a frame outside the mechanism")

    wrench_links = keys.values.get("wrench_links") or []
    if not isinstance(wrench_links, list | tuple):
        raise keys.wrong("wrench_links", "a list of link indices or names")
    pose, points, springs = (keys.group(name) for name in ("base_pose", "wrench_points", "springs"))
    pose.allow(("xyz", "rpy"))
    return Settings(
        **found,
        base_xyz=_vector(pose, "xyz"),
        base_rpy=_vector(pose, "rpy"),
        wrench_links=tuple(
            sorted({_link(keys, "wrench_links", each, links) for each in wrench_links})
        ),
        wrench_points={link: _vector(points, name) for link, name in _links_in(points, links)},
        wrench_axes=_wrench_axes(keys, links),
        springs=tuple(_spring(springs.group(name), links) for name in springs.values),
        obstacles=read_obstacles(keys.group("obstacles"), LENGTH_UNITS[length_unit_in(values)]),
    )


def _link(keys: Keys, name: str, given: Any, links: Sequence[str]) -> int:
    if given in links:
        return links.index(given)
    if isinstance(given, bool) or given not in range(-len(links), len(links)):
        expected = f"link indices from 0 to {len(links) - 1}, or names such as {links[-1]}"
        raise keys.wrong(name, expected)
    return int(given) % len(links)


def _links_in(keys: Keys, links: Sequence[str]) -> list[tuple[int, str]]:
    keys.allow(links)
    return [(links.index(name), name) for name in keys.values]


def _wrench_axes(keys: Keys, links: Sequence[str]) -> dict[int, tuple[str, ...]]:
    """One list is for every link. A group has a list for each link that needs one."""
    if isinstance(keys.values.get("wrench_axes"), dict):
        group = keys.group("wrench_axes")
        return {link: _axes(group, name) for link, name in _links_in(group, links)}
    if "wrench_axes" not in keys:
        return {}
    return dict.fromkeys(range(len(links)), _axes(keys, "wrench_axes"))


def _axes(keys: Keys, name: str) -> tuple[str, ...]:
    axes = keys.values[name]
    if not (isinstance(axes, list | tuple) and axes):
        raise keys.wrong(name, f"a list of some of {', '.join(AXES)}")
    for axis in axes:
        if axis not in AXES:
            problem = f"unknown axis {axis!r:.60}; {choices(str(axis), AXES)}"
            raise MechanismError(problem, keys.key(name))
    return tuple(axes)


def _vector(keys: Keys, name: str) -> tuple[float, ...]:
    return tuple(keys.numbers(name, _ORIGIN, sizes=(3,)))


def _spring(keys: Keys, links: Sequence[str]) -> Spring:
    keys.allow(("link", "anchor", "stiffness", "point"))
    link = _link(keys, "link", keys.values.get("link"), links)
    stiffness = keys.number("stiffness", least=0.0)
    return Spring(
        link=link, anchor=_vector(keys, "anchor"), stiffness=stiffness, point=_vector(keys, "point")
    )
