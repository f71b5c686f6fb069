"""Seeded paths of lengths, as noisy encoders would give them, and their judge."""

from dataclasses import dataclass, replace

import numpy as np

from rolling_joint_ros import Mechanism, NoEquilibrium, Solver, State, WorldLoad
from support.contact_oracle import as_loads
from support.mechanisms import EXAMPLES
from support.oracle import KINK, Oracle
from support.random_cases import direction, example, log_uniform, random_case

STEPS = 100


@dataclass
class Path:
    name: str
    mechanism: Mechanism
    loads: list
    tensions: np.ndarray  # those from which the lengths were made
    lengths: np.ndarray
    options: dict  # of `solve_lengths`

    def follow(self, solver, state=None):
        """Yield each step's lengths, its start, and its state or the error."""
        for lengths in self.lengths:
            try:
                found = solver.solve_lengths(lengths, self.loads, state, **self.options)
            except NoEquilibrium as error:
                yield lengths, state, error
            else:
                yield lengths, state, found
                state = found


def ideal_case(rng, seed, hardware):
    """Return a name, a frictionless and rigid mechanism, loads and a total tension."""
    share = rng.choice([0.0, 0.01, 0.3], p=[0.2, 0.5, 0.3])
    if rng.random() < (0.9 if hardware else 0.6):
        links = int(rng.integers(2, 21))
        mechanism, _, loads = random_case(seed, True, links, share, hardware)
        return "random", mechanism, loads, random_case(seed, True, links)[1].sum()
    mechanism = example(name := "coupled_finger" if hardware else str(rng.choice(EXAMPLES)))
    total = 4.0 * len(mechanism.tendons)
    force = direction(rng, not mechanism.is_planar) * share * total * rng.random()
    return name, mechanism, [WorldLoad(link=len(mechanism.joints), force=force)], total


def random_path(seed, hardware=False):
    rng = np.random.default_rng([seed, 1])
    name, ideal, loads, total = ideal_case(rng, seed, hardware)
    count, size = len(ideal.tendons), float(np.median([link.size for link in ideal.links]))
    kind, friction = rng.choice(["rigid", "stretching", "mixed"], p=[0.5, 0.4, 0.1]), 0.0
    if rng.random() < 0.75:
        friction = 0.15 if rng.random() < 0.5 else rng.uniform(0.02, 0.3)
    stiffness = np.full(count, total / count / size / log_uniform(rng, 1e-3, 0.2))
    stiffness[rng.random(count) < {"rigid": 1, "stretching": 0, "mixed": 0.5}[kind]] = np.inf
    tendons = [
        replace(tendon, friction=friction, stiffness=k)
        for tendon, k in zip(ideal.tendons, stiffness.tolist(), strict=True)
    ]

    # Each tension swings at a pace of its own. Now and then all turn round, jump or stand still.
    pace, events = rng.uniform(0.01, 0.1, count), rng.random(STEPS)
    strides = np.outer(np.cumprod(np.where(events < 0.05, -1, 1)) * (events < 0.9), pace)
    strides += np.outer(events > 0.97, rng.uniform(0, 6, count))
    phases = rng.uniform(0, 6, count) + np.cumsum(strides, axis=0)
    tensions = total / count * (1 + rng.choice([0.25, 0.6, 0.95]) * np.sin(phases))
    solver, state, lengths = Solver(ideal), None, []
    for row in tensions:
        state = solver.solve_tensions(row, loads, state)
        lengths.append(state.tendon_lengths - row / stiffness)

    # On the examples, 3e-4 and 2.5e-3 link sizes are about 10 µm.
    noise = size * rng.choice([0.0, 3e-4, 2.5e-3], p=[0.15, 0.55, 0.3])
    lengths = lengths + rng.normal(0, noise, (STEPS, count))
    first = int(rng.integers(STEPS))  # for a while, some motors let out or pull in too much
    excess = rng.choice([-0.1, 1.0]) * size * log_uniform(rng, 0.01, 0.3)
    lengths[first : first + 8] += excess * (rng.random(count) < rng.choice([0.3, 1.0]))
    options = {"pretension": total / 8, "max_tension": total * rng.choice([5, 125])}
    if kind != "stretching" and rng.random() < 0.3:
        options["length_tolerance"] = 4 * noise
    title = f"{name}, {kind}, {'with' if friction else 'no'} friction"
    return Path(title, replace(ideal, tendons=tendons), loads, tensions, np.abs(lengths), options)


class Judge:
    """Says what is wrong with a step, from the oracle's geometry alone."""

    def __init__(self, path):
        self.path, self.oracle, self.tendons = path, Oracle(path.mechanism), path.mechanism.tendons
        self.rigid = np.array([tendon.stiffness == np.inf for tendon in self.tendons])
        self._last = None, None

    def fault(self, lengths, start, state):
        """A step that wedges the tendons may have been taken in parts, which must each be right."""
        fault = self._fault_of_step(lengths, start, state)
        for parts in (2, 5) if "slides" in fault and start is not None else ():
            first = self.path.mechanism.free_lengths - start.tendon_displacements
            walk = replace(self.path, lengths=np.linspace(first, lengths, parts + 1)[1:])
            steps = list(walk.follow(Solver(walk.mechanism), start))
            if all(isinstance(step[2], State) for step in steps) and np.allclose(
                steps[-1][2].contacts, state.contacts, 0, 1e-6 * self.oracle.size
            ):
                return "".join(self._fault_of_step(*step) for step in steps)
        return fault

    def _fault_of_step(self, lengths, start, state):
        verdict = self.oracle.judge(
            state.contacts, state.span_tensions[1::2], as_loads(state), KINK
        )
        before = self._route_at(start)
        self._last = state, self._route(state.contacts, verdict.poses)
        if not verdict.imbalance < 1e-6:
            return f"imbalance {verdict.imbalance:.1e}"
        if not np.abs(verdict.poses - state.poses)[:, :3, 3].max() < 1e-8 * self.oracle.size:
            return "poses"
        return self._friction(before, self._last[1], state) or self._slack(
            verdict.lengths - lengths, lengths, state
        )

    def _route(self, contacts, poses):
        """Return each piece's length, its direction at both ends, and its wraps there."""
        oracle = self.oracle
        holes = np.einsum("iab,istb->tisa", poses[:, :3], oracle.holes)
        chords = np.diff(holes.reshape(len(holes), -1, 3), axis=1)
        lengths, ends = np.linalg.norm(chords, axis=2), np.stack([chords, chords], axis=2)
        wraps = np.zeros((*lengths.shape, 2))
        if oracle.strings:
            transforms, _, spans, _, angles, _ = (each[0] for each in oracle.joints(contacts, [0]))
            for (*pair, t), string in oracle.strings.items():
                for j in oracle.groups[tuple(pair)]:
                    directions, wraps[t, 2 * j + 1] = string.turns(transforms[j], angles[j])
                    ends[t, 2 * j + 1] = directions @ poses[j, :3, :3].T
                    lengths[t, 2 * j + 1] = spans[j, t]
        return lengths, ends, wraps

    def _route_at(self, start):
        if start is not None and start is self._last[0]:
            return self._last[1]
        contacts = self.oracle.rest if start is None else start.contacts
        return self._route(contacts, self.oracle.judge(contacts, 0.0).poses)

    def _friction(self, before, after, state):
        size = self.oracle.size
        for t, tendon in enumerate(self.tendons):
            old, spans, ends, wraps = (
                each[t, : 2 * tendon.last_link + 1] for each in (before[0], *after)
            )
            tensions, arriving, leaving = (
                state.span_tensions[: len(spans), t],
                ends[:-1, 1],
                ends[1:, 0],
            )
            if not tensions.any():
                continue
            sines = np.linalg.norm(np.cross(arriving, leaving), axis=1)
            turns = (
                np.arctan2(sines, np.sum(arriving * leaving, axis=1)) + wraps[:-1, 1] + wraps[1:, 0]
            )
            # Where two holes all but meet, the direction between them is only rounding.
            shortest = np.minimum(spans[:-1], spans[1:]) / size
            blur = np.where(shortest < 1e-5, np.pi, 1e-5 + 1e-8 / shortest.clip(1e-5))
            slides = np.cumsum((spans - old)[::-1])[::-1][1:]
            gains, bounds = np.diff(np.log(tensions)), tendon.friction * turns
            if not (np.abs(gains) <= bounds + blur).all():
                return f"tendon {t} exceeds its friction bound"
            sliding = np.abs(slides) > 3e-7 * size
            if (np.abs(gains - bounds * np.sign(slides)) > blur)[sliding].any():
                return f"tendon {t} slides below its friction bound"
        return ""

    def _slack(self, misses, lengths, state):
        options, rigid, small = self.path.options, self.rigid, 1e-6 * self.oracle.size
        tensions = state.tensions
        stretches = tensions / [tendon.stiffness for tendon in self.tendons]
        if tensions.min() < 0 or np.abs(stretches - misses.clip(0))[~rigid].max(initial=0) > small:
            return "a tension does not follow its stretch"
        if not rigid.any():
            return ""
        at_floor = tensions[rigid].sum() <= options["pretension"] * (1 + 1e-6)
        at_ceiling = tensions[rigid].sum() >= options["max_tension"] * (1 - 1e-6)
        mechanism = self.path.mechanism
        total = tensions.sum() + state.tie_tensions.sum()
        if all(mechanism.sprung):  # such a chain needs no pretension
            at_floor = tensions[rigid].sum() <= 1e-5 * options["pretension"]
        elif total < options["pretension"] * (1 - 1e-6):
            return "the total is below the pretension"
        if tensions[rigid].sum() > options["max_tension"] * (1 + 1e-9):
            return "the total is above its limit"
        # Least squares shares out misses that no tension would mend, and without friction
        # the least ones too.
        smooth, size = not self.path.mechanism.has_friction, self.oracle.size
        allowed = options.get("length_tolerance", 0.0) + small + smooth * 4e-4 * size
        too_long, hangs = misses[rigid] > allowed, (misses < -allowed)[rigid & (tensions > 0)]
        is_shared = at_floor or too_long.any() and at_ceiling
        if too_long.any() and not is_shared:
            is_shared = self._miss_at_highest_total(lengths, state) > (0 if smooth else allowed)
        if hangs.any() and not is_shared:
            return "a tendon that is let out pulls"
        return "a rigid tendon is stretched" if too_long.any() and not is_shared else ""

    def _miss_at_highest_total(self, lengths, state):
        """By how much even that leaves some rigid tendon too short for its path."""
        highest = self.path.options["max_tension"]
        strong = Solver(self.path.mechanism).solve_lengths(
            lengths, self.path.loads, state, pretension=highest, max_tension=highest
        )
        left = self.oracle.judge(strong.contacts, 0.0).lengths - lengths
        return left[self.rigid].max()
