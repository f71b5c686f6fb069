"""The calls that the benchmarks time. They use only names that every release has."""

import itertools
import timeit
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from rolling_joint_ros import (
    Mechanism,
    Solver,
    State,
    WorldLoad,
    load_mechanism,
    mechanism_from_dict,
)

TENSIONS = [6.0, 3.0]
LOADS = [WorldLoad(link=4, force=(0.5, 0, 0))]
BATCH = 20_000
PATH_STEPS = 200
WARM_SOLVES = ("solve", "`solve_lengths`", "`solve_lengths`, out of reach", "`solve_tip`")
CASES = {"unloaded": [], "loaded": LOADS}
ESTIMATE = "`estimate_tip_force`, 20 steps of a path"
Call = Callable[[], object]


def calls_per_round(call: Call) -> int:
    return max(1, round(0.02 / min(timeit.repeat(call, number=1, repeat=3))))


def circles(links: int) -> Mechanism:
    def surface(side: int) -> dict[str, object]:
        holes = {"left": [-8, 5 * side], "right": [8, 5 * side]}
        return {
            "type": "arc",
            "radius": 15,
            "origin": [0, 10 * side],
            "range": [-12, 12],
            "holes": holes,
        }

    return mechanism_from_dict(
        {
            "length_unit": "mm",
            "chain": ["link"] * links,
            "tendon_names": ["left", "right"],
            "links": {"link": {"parent": surface(-1), "child": surface(1)}},
        }
    )


def cold(mechanism: Mechanism) -> Call:
    solver = Solver(mechanism)
    return lambda: solver.solve_tensions(TENSIONS, LOADS).poses[-1]


def many() -> Call:
    """Rows that all differ, within a quarter of the tensions that MuJoCo is tuned for."""
    solver = Solver(circles(5))
    rows = TENSIONS * np.random.default_rng(0).uniform(0.75, 1.25, (BATCH, 2))
    return lambda: solver.solve_many(rows, LOADS).poses[:, -1]


def following(solve: Callable[..., State], inputs: list, loads: list[WorldLoad]) -> Call:
    """Return a call that takes the next step of a path, from where the last call ended."""
    steps, state = itertools.cycle(inputs), solve(inputs[-1], loads=loads)

    def step() -> object:
        nonlocal state
        state = solve(next(steps), loads=loads, start=state)
        return state.poses[-1]

    return step


def warm(kind: str, loads: list[WorldLoad]) -> Call:
    """One of `WARM_SOLVES`, along a closed path on the paper's prototype."""
    solver, phases = (
        Solver(load_mechanism("paper")),
        np.linspace(0, 2 * np.pi, PATH_STEPS, endpoint=False),
    )
    tensions = np.column_stack([6 + np.sin(phases), 3 + 0.5 * np.cos(phases)])
    path = solver.solve_many(tensions, loads)
    solve, inputs = (
        (solver.solve_tensions, tensions),
        (solver.solve_lengths, path.tendon_lengths),
        (solver.solve_lengths, path.tendon_lengths - 2e-4 - 2e-3 * bool(loads)),
        (solver.solve_tip, path.poses[:, -1, :3, 3]),
    )[WARM_SOLVES.index(kind)]
    return following(solve, inputs.tolist(), loads)


def warm_commands(mechanism: Mechanism, actuation: str) -> list[Call]:
    """Return a forward solve, `solve_joints` and `solve_tip`, along one closed path.

    Older releases lack these.
    """
    solver, phases = Solver(mechanism), np.linspace(0, 2 * np.pi, PATH_STEPS, endpoint=False)
    commands = 0.6 + 0.3 * np.sin(phases[:, None] + np.arange(len(mechanism.motors)))
    if actuation == "displacement":
        commands = commands @ mechanism.spools.T
    elif actuation == "tension":
        commands = solver.solve_many(motors=commands).tensions
    path = solver.solve_many(path=True, **{f"{actuation}s": np.vstack([commands] * 2)})
    return [
        following(getattr(solver, f"solve_{actuation}s"), commands.tolist(), []),
        *(
            following(partial(solve, actuation=actuation), targets[len(phases) :].tolist(), [])
            for solve, targets in (
                (solver.solve_joints, path.joint_angles),
                (solver.solve_tip, path.poses[:, -1, :3, 3]),
            )
        ),
    ]


def force_along_a_path() -> Call:
    """Noisy readings of a force that changes; each estimate starts from the last one's state."""
    solver, phases = Solver(load_mechanism("paper")), np.linspace(0, 2 * np.pi, 20, endpoint=False)
    rng, readings, state = np.random.default_rng(0), [], None
    for phase in phases:
        push = [WorldLoad(link=4, force=(0.4 + 0.1 * np.cos(phase), 0.1, 0))]
        truth = solver.solve_tensions([6 + np.sin(phase), 3], push)
        readings.append((rng.normal(truth.tensions, 0.01), rng.normal(truth.tendon_lengths, 1e-5)))

    def walk() -> None:
        nonlocal state
        for tensions, lengths in readings:
            state = solver.estimate_tip_force(tensions, lengths, start=state).state

    return walk


def long_chain(
    links: int, friction: float, prototype: Mechanism | None = None
) -> Callable[[], State]:
    prototype = prototype or load_mechanism("paper")
    tendons = tuple(replace(t, last_link=links - 1, friction=friction) for t in prototype.tendons)
    solver = Solver(Mechanism(prototype.links[:1] * links, tendons))
    return partial(solver.solve_tensions, [5, 5.2], [WorldLoad(link=links - 1, force=(0, 2, 0))])


NAMED_CALLS: dict[str, Callable[[], Call]] = {
    "Cold solve, five links": lambda: cold(circles(5)),
    "Cold solve, the prototype": lambda: cold(load_mechanism("paper")),
    f"`solve_many`, {BATCH:,} rows": many,
    **{
        f"Warm {kind}, {case}": partial(warm, kind, loads)
        for case, loads in CASES.items()
        for kind in WARM_SOLVES
    },
    ESTIMATE: force_along_a_path,
    **{
        f"{links:,} links{case}": partial(long_chain, links, friction)
        for case, friction in (("", 0.0), (" with friction", 0.1))
        for links in (100, 1000)
    },
}
