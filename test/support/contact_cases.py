"""Seeded paths of commands with obstacles in their way, and their judge."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from rolling_joint_ros import (
    Box,
    Cylinder,
    NoEquilibrium,
    Plane,
    Solver,
    Sphere,
    Tube,
    WorldLoad,
)
from rolling_joint_ros.model.capsule import capsule_of
from rolling_joint_ros.model.mechanism import digits_of
from support.contact_oracle import as_loads, axes_of, contact_fault, least_gap
from support.fingers import light_loads, random_finger
from support.hands import assert_differential
from support.mechanisms import with_tendons
from support.oracle import KINK, Oracle
from support.paths import Judge, Path, random_path
from support.random_cases import direction, example, log_uniform
from support.targets import random_commands

STEPS = 20
SHAPES = ("sphere", "cylinder", "along", "box", "flat", "plane", "wall", "tube")


def with_capsules(mechanism, rng=None):
    """State every link's capsule, for the oracle. With `rng`, they are thinner and askew."""
    links = {}
    for link in dict.fromkeys(mechanism.links):
        start, end, radius = capsule_of(link)
        if rng is not None:
            thinner, spatial = rng.uniform(0.1, 1), not mechanism.is_planar
            longer = radius * (1 - thinner) * np.array([0, 1, 0])
            radius, askew = radius * thinner, 0.2 * radius * direction(rng, spatial)
            start, end = start - longer + askew, end + longer
        links[link] = replace(link, capsule=(*start.tolist(), *end.tolist(), radius))
    return replace(mechanism, links=[links[link] for link in mechanism.links])


def obstacle_at(rng, shape, mechanism, poses):
    """Return one that a link has just entered in these poses, and a plane that it must not pass."""
    ends, radii = axes_of(mechanism, poses)
    rest = axes_of(mechanism, mechanism.poses(mechanism.rest_contacts))[0]
    link = int(rng.choice(mechanism.lower_links)) + 1
    size, spatial = mechanism.typical_size, not mechanism.is_planar or rng.random() < 0.2
    place = ends[link, 0] + rng.random() * (ends[link, 1] - ends[link, 0])
    axis, way = poses[link, :3, 1], place - rest[link].mean(axis=0)
    way = way / (np.linalg.norm(way) + 1e-9 * size) + 0.3 * direction(rng, spatial)
    if shape in ("along", "flat"):
        way -= (way @ axis) * axis
    way /= np.linalg.norm(way)
    face, half = place + radii[link] * rng.uniform(-1, 0.9) * way, size * log_uniform(rng, 0.02, 2)
    across = np.cross(way, axis) / np.linalg.norm(np.cross(way, axis))
    turn = np.c_[way, np.cross(across, way), across]
    centre, plane = face + half * way, Plane(face, -way)
    if shape == "sphere":
        return Sphere(centre, half), None
    if shape in ("cylinder", "along"):
        line = size * log_uniform(rng, 0.2, 5) * (axis if shape == "along" else across)
        return Cylinder(centre - line, centre + line * rng.random(), half), None
    if shape in ("box", "flat"):
        sizes = [2 * half, *(size * log_uniform(rng, 0.1, 5) for _ in range(2))]
        tilt = Rotation.from_rotvec(rng.normal(size=3) * [spatial, spatial, 1] * (shape == "box"))
        return Box(centre, sizes, turn @ tilt.as_matrix()), None
    if shape == "wall":
        wide = 100 * size * len(radii)
        return Box(face + 5e-5 * size * way, [1e-4 * size, wide, wide], turn), plane
    if shape == "plane":
        return plane, None
    # A winding tube round the rest pose, which is longer than the chain.
    line = np.vstack([rest[0, 0], rest.mean(axis=1), rest[-1, 1]])
    line = np.vstack([line[0] - (0, size, 0), line, line[-1] + (0, 3 * size, 0)])
    count, room = int(rng.integers(2, len(line) + 2)), radii.max() * log_uniform(rng, 0.1, 3)
    spots = np.linspace(0, len(line) - 1, count)
    points = np.transpose([np.interp(spots, range(len(line)), each) for each in line.T])
    sway = min(room, 0.2 * np.linalg.norm(np.diff(points, axis=0), axis=1).min())
    points += [sway * rng.random() * direction(rng, spatial) for _ in points]
    return Tube(points, radii.max() + room), None


@dataclass
class ContactPath:
    """`mode` names the solve that takes the `commands`. `walls` stand for those that are thin."""

    name: str
    mechanism: object
    loads: list
    mode: str
    commands: np.ndarray
    options: dict
    walls: tuple = ()

    def follow(self):
        """Yield each step's commands, its start, and its state or the error."""
        solve, state = getattr(Solver(self.mechanism), f"solve_{self.mode}"), None
        for commands in self.commands:
            try:
                found = solve(commands, self.loads, state, **self.options)
            except NoEquilibrium as error:
                yield commands, state, error
            else:
                yield commands, state, found
                state = found


def between(corners):
    times = np.linspace(0, len(corners) - 1, STEPS)
    return np.transpose([np.interp(times, range(len(corners)), each) for each in corners.T])


def free_path(seed):
    """Chains by tensions and by lengths, fingers on pulleys, the gripper and the elastic snake."""
    rng, kind = np.random.default_rng([seed, 8]), seed % 10
    if kind < 6:
        path = random_path(seed, hardware=kind % 3 == 2)
        mechanism, steps = with_capsules(path.mechanism, rng), slice(0, None, 100 // STEPS)
        if kind < 3:
            return ContactPath(
                path.name, mechanism, path.loads, "tensions", path.tensions[steps], {}
            )
        given = path.loads, "lengths", path.lengths[steps], path.options
        return ContactPath(path.name, mechanism, *given)
    if kind < 8:
        mechanism = with_capsules(random_finger(seed, backlash=False, rigid=seed % 50 == 7), rng)
        solver, loads = Solver(mechanism), light_loads(rng, mechanism)
        angles = between(np.array([random_commands(rng, solver, "motor", loads) for _ in range(5)]))
        lengths = mechanism.free_lengths - angles @ mechanism.spools.T
        limits = {"pretension": 1.0, "max_tension": 1000.0}
        return ContactPath("finger", mechanism, loads, "lengths", lengths, limits)
    name = "gripper" if kind == 8 else "elastic_snake"
    mechanism = with_tendons(with_capsules(example(name)), friction=0.1 * (rng.random() < 0.3))
    if name == "gripper":
        return ContactPath(name, mechanism, [], "motors", between(rng.uniform(0, 4, (5, 1))), {})
    lengths = mechanism.free_lengths - between(rng.uniform(-0.002, 0.004, (5, 9)))
    limits = {"pretension": 1.0, "max_tension": 1000.0}
    return ContactPath(name, mechanism, [], "lengths", lengths, limits)


def contact_path(seed):
    """The rest pose is clear of all obstacles, and the path begins with a jump from there."""
    rng, path = np.random.default_rng([seed, 9]), free_path(seed)
    mechanism, smooth = path.mechanism, replace(path, mechanism=path.mechanism.without_friction())
    swept = [state.poses for _, _, state in smooth.follow() if hasattr(state, "poses")]
    rest, obstacles, walls = mechanism.poses(mechanism.rest_contacts), [], []
    for _ in range(rng.integers(1, 5)):
        for shape in np.repeat(rng.choice(SHAPES, 10), 20):
            obstacle, wall = obstacle_at(rng, shape, mechanism, swept[rng.integers(len(swept))])
            if least_gap(mechanism, rest, [wall or obstacle]) > 0:
                obstacles, walls = [*obstacles, obstacle], walls + ([wall] if wall else [])
                break
    far = Sphere((0, -1e3, 0), 1.0)
    return replace(path, loads=[*path.loads, *obstacles, far], walls=tuple(walls))


class ContactJudge:
    def __init__(self, path):
        self.path, mechanism = path, path.mechanism
        if path.mode == "lengths":
            self.of_lengths = Judge(Path("", mechanism, path.loads, None, None, path.options))

    def fault(self, commands, start, state):
        mechanism, walls = self.path.mechanism, self.path.walls
        if walls and least_gap(mechanism, state.poses, walls) < -1e-6:
            return "passes through a wall"
        if fault := contact_fault(mechanism, state):
            return fault
        if self.path.mode == "lengths":
            return self.of_lengths.fault(commands, start, state)
        if self.path.mode == "motors":
            return hand_fault(mechanism, commands, state)
        verdict = Oracle(mechanism).judge(
            state.contacts, state.span_tensions[1::2], as_loads(state), KINK
        )
        return "" if verdict.imbalance < 1e-6 else f"imbalance {verdict.imbalance:.1e}"


def hand_fault(hand, angles, state):
    """For a hand without gravity, whose digits are alike and share one differential."""
    rows = 2 * len(hand.links) // len(hand.digit_names) - 1
    for d, digit in enumerate(digits_of(hand)):
        loads = [
            WorldLoad(link=own, force=load.force @ digit.base[:3, :3], point=load.point)
            for load in as_loads(state)
            if 0 <= (own := load.link - digit.links.start) < len(digit.chain.links)
        ]
        tensions = state.span_tensions[d * rows : (d + 1) * rows, digit.tendons][1::2]
        verdict = Oracle(digit.chain).judge(state.contacts[digit.joints], tensions, loads, KINK)
        if not verdict.imbalance < 1e-6:
            return f"imbalance {verdict.imbalance:.1e}"
    try:
        assert_differential(hand, state, *angles)
    except AssertionError:
        return "the differential is out of balance"
    return ""


def outcomes_with_contact(seed):
    """Return the outcome and the iterations for each step of a path."""
    path, results = contact_path(seed), []
    judge = ContactJudge(path)
    for step, (commands, start, state) in enumerate(path.follow()):
        if isinstance(state, NoEquilibrium):
            outcome = f"NoEquilibrium at step {step}"
        elif fault := judge.fault(commands, start, state):
            outcome = f"WRONG at step {step}: {fault}"
        else:
            outcome = ("touching" if state.touches else "clear") if state.stable else "unstable"
        results.append((outcome, state.iterations))
    return results
