import numpy as np
import pytest
from scipy.optimize import brentq
from support.mechanisms import EXAMPLES, circles, tip, tip_gap, with_tendons
from support.oracle import Oracle
from support.random_cases import direction

from rolling_joint_ros import InputError, Solver, WorldLoad, load_mechanism

LOAD = [WorldLoad(link=4, force=(0.5, 0, 0))]


@pytest.fixture(scope="module")
def rough(paper):
    return Solver(with_tendons(paper.mechanism, friction=0.15))


def follow(solve, inputs, loads=(), state=None):
    return [state := solve(row, loads, state) for row in inputs]


def test_one_joint_follows_the_closed_form_both_ways():
    # Each tendon turns by θ/2 at the base's child hole, and nothing slides beyond the joint.
    mu, solver = 0.3, Solver(with_tendons(circles(2), friction=0.3))

    def angle(left, way):
        def moment(theta):
            pulled, released = left * np.exp(-way * mu * theta / 2), np.exp(way * mu * theta / 2)
            return 8 * (pulled - released) - 10 * np.tan(theta / 2) * (pulled + released)

        return brentq(moment, 0, 1.5)

    up, held, down = follow(solver.solve_tensions, [[4, 1], [3.5, 1], [1.5, 1]])
    assert up.joint_angles[0] == pytest.approx(angle(4, 1), abs=1e-7)
    assert held.joint_angles[0] == pytest.approx(angle(4, 1), abs=1e-7)
    assert down.joint_angles[0] == pytest.approx(angle(1.5, -1), abs=1e-7)
    loss = np.exp(-mu * angle(4, 1) / 2)
    assert np.allclose(up.span_tensions[:2], [[4, 1], [4 * loss, 1 / loss]])


@pytest.mark.parametrize("mode", ["tensions", "rigid", "elastic"])
@pytest.mark.parametrize("name", EXAMPLES)
def test_every_hole_obeys_the_capstan_law(name, mode):
    smooth, mu, rng = load_mechanism(name), 0.2, np.random.default_rng(2)
    mechanism = with_tendons(smooth, friction=mu, stiffness=2e4 if mode == "elastic" else np.inf)
    solver, oracle = Solver(mechanism), Oracle(mechanism)
    loads = [WorldLoad(link=len(smooth.joints), force=0.3 * direction(rng, not smooth.is_planar))]
    inputs = rng.uniform(2, 6, (6, len(smooth.tendons)))
    if mode != "tensions":
        inputs = (
            Solver(smooth).solve_many(inputs, loads).tendon_lengths
            - (mode == "elastic") * inputs / 2e4
        )
    states = follow(
        solver.solve_tensions if mode == "tensions" else solver.solve_lengths, inputs, loads
    )
    for before, state in zip(states, states[1:], strict=False):
        assert oracle.judge(state.contacts, state.span_tensions[1::2], loads).imbalance < 1e-6
        paths = zip(
            mechanism.tendon_paths(before.poses), mechanism.tendon_paths(state.poses), strict=True
        )
        for t, (old, new) in enumerate(paths):
            if state.slack[t]:
                continue
            spans = np.diff(new, axis=0)
            lengths = np.linalg.norm(spans, axis=1)
            turns = np.arctan2(
                np.linalg.norm(np.cross(spans[:-1], spans[1:]), axis=1),
                np.sum(spans[:-1] * spans[1:], axis=1),
            )
            slides = np.cumsum((lengths - np.linalg.norm(np.diff(old, axis=0), axis=1))[::-1])[
                ::-1
            ][1:]
            gains = np.diff(np.log(state.span_tensions[: len(spans), t]))
            assert (np.abs(gains) <= mu * turns + 1e-4).all()
            sliding = np.abs(slides) > 1e-8
            assert np.allclose(gains[sliding], (mu * turns * np.sign(slides))[sliding], 0, 1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_friction_never_gains_energy_over_a_cycle(rough, seed):
    rng, phase = np.random.default_rng(seed), np.linspace(0, 6 * np.pi, 301)[:, None]
    tensions = 5 + rng.uniform(1, 3, 2) * np.sin(phase + rng.uniform(0, 6, 2))
    lengths = np.array(
        [state.tendon_lengths for state in follow(rough.solve_tensions, tensions, LOAD)]
    )
    work = -np.sum((tensions[200:-1] + tensions[201:]) / 2 * np.diff(lengths[200:], axis=0))
    assert work > 0


def test_a_cycle_shows_hysteresis(rough):
    above, below = (follow(rough.solve_tensions, [first, [4, 4]])[-1] for first in ([8, 2], [2, 8]))
    assert tip(below)[0] - tip(above)[0] > 0.003


def test_a_small_reversal_does_not_move_the_chain(rough):
    *_, there, back = follow(rough.solve_tensions, [[3, 3], [7, 3], [6.9, 3]], LOAD)
    assert tip_gap(there, back) < 1e-12


def test_the_same_lengths_again_leave_the_chain_where_it_is(rough):
    first, *_, last = follow(rough.solve_lengths, [[0.098, 0.096]] * 20)
    assert tip_gap(first, last) < 1e-6


def test_the_path_converges_as_the_steps_get_smaller(rough):
    def end(steps):
        along = np.linspace(0, 1, steps + 1)
        return follow(
            rough.solve_tensions, np.column_stack([3 + 6 * np.sin(2.1 * along), 3 + along]), LOAD
        )[-1]

    errors = [tip_gap(end(steps), end(2048)) for steps in (2, 18, 130)]
    assert (
        errors[0] > 1e-5
        and errors[1] < errors[0] / 4
        and errors[2] <= errors[1]
        and errors[2] < 1e-6
    )


def test_vanishing_friction_gives_the_frictionless_results(paper):
    zero, tiny = (Solver(with_tendons(paper.mechanism, friction=mu)) for mu in (0.0, 1e-8))
    state = paper.solve_tensions([6, 3], LOAD)
    assert np.array_equal(zero.solve_tensions([6, 3], LOAD).poses, state.poses)
    assert np.array_equal(state.span_tensions, np.tile([6, 3], (9, 1)))
    assert tip_gap(tiny.solve_tensions([6, 3], LOAD), state) < 1e-8
    assert tip_gap(tiny.solve_lengths([0.098, 0.096]), paper.solve_lengths([0.098, 0.096])) < 1e-5


def test_a_long_chain_takes_no_more_iterations():
    short, long = (
        Solver(with_tendons(circles(n), friction=0.1)).solve_tensions(
            [5, 5.5], [WorldLoad(link=n - 1, force=(0, 2, 0))]
        )
        for n in (50, 1000)
    )
    assert long.iterations <= 2 * short.iterations


def test_the_derivatives_say_that_they_leave_friction_out(rough):
    state = rough.solve_tensions([6, 3])
    for call in (
        lambda: rough.sensitivities(state),
        lambda: rough.length_jacobian(state),
        lambda: rough.estimate_tip_force(state.tensions, state.tendon_lengths),
    ):
        with pytest.raises(InputError, match="friction.*without_friction"):
            call()
