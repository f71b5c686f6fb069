"""A hand gives what its digits give alone, and what the oracle accepts."""

import pickle

import numpy as np
import pytest
from support.hands import random_hand
from support.hardware import hinged_keys, solver_of

from rolling_joint_ros import (
    FunctionLoad,
    InputError,
    NoEquilibrium,
    Solver,
    WorldLoad,
    load_mechanism,
)

ARRAYS = {
    "joints": ("contacts", "joint_angles", "contact_forces", "at_stop", "limp", "friction_needed"),
    "tendons": ("tensions", "tendon_lengths", "tendon_displacements", "slack"),
    "ties": ("tie_tensions",),
    "motors": ("motor_torques",),
}
HAND, GRIPPER = (Solver(load_mechanism(name)) for name in ("hand", "gripper"))


def inputs_of(mechanism, kind, rng):
    angles = rng.uniform(-0.8, 0.1, len(mechanism.motors))
    return {
        "motors": angles,
        "displacements": mechanism.spools @ angles,
        "lengths": mechanism.free_lengths - mechanism.spools @ angles,
        "tensions": rng.uniform(1, 5, len(mechanism.tendons)),
    }[kind]


@pytest.mark.parametrize("kind", ["tensions", "lengths", "displacements", "motors"])
@pytest.mark.parametrize("seed", range(8))
def test_along_a_path_each_digit_does_what_it_does_alone(seed, kind):
    hand, rng = random_hand(seed), np.random.default_rng(seed)
    solve, (loads, own_loads) = getattr(Solver(hand.mechanism), f"solve_{kind}"), hand.loads(rng)
    state, alone = None, [None] * len(hand.chains)
    for _ in range(3):
        state = solve(values := inputs_of(hand.mechanism, kind, rng), loads, state)
        shares = hand.shares(values, "motors" if kind == "motors" else "tendons")
        for d, (chain, base) in enumerate(zip(hand.chains, hand.bases, strict=True)):
            alone[d] = getattr(Solver(chain), f"solve_{kind}")(shares[d], [own_loads[d]], alone[d])
            for part, names in ARRAYS.items():
                for name in names:
                    found = hand.shares(getattr(state, name), part)[d]
                    assert found == pytest.approx(getattr(alone[d], name), rel=1e-5, abs=1e-6), name
            points = alone[d].contact_points @ base[:3, :3].T + base[:3, 3]
            assert hand.shares(state.contact_points, "joints")[d] == pytest.approx(points, abs=1e-8)
        assert state.stable == all(each.stable for each in alone) and state.loads == loads
        hand.assert_equilibrium(state, own_loads)


@pytest.mark.parametrize("path", [False, True])
@pytest.mark.parametrize("kind", ["tensions", "lengths", "displacements", "motors"])
@pytest.mark.parametrize("seed", range(3))
def test_a_batch_has_the_rows_of_single_solves_and_marks_a_bad_one_whole(seed, kind, path):
    hand, rng = random_hand(seed), np.random.default_rng(seed)
    solver, (loads, _), state = Solver(hand.mechanism), hand.loads(rng), None
    rows = np.array([inputs_of(hand.mechanism, kind, rng) for _ in range(4)])
    rows[1, -1] = np.nan
    batch = solver.solve_many(loads=loads, path=path, **{kind: rows})
    assert batch.solved.tolist() == [True, False, True, True] and np.isnan(batch.poses[1]).all()
    for row in (0, 2, 3):
        state = getattr(solver, f"solve_{kind}")(rows[row], loads, state if path else None)
        assert batch.poses[row] == pytest.approx(state.poses, abs=1e-7)
        assert batch.motor_torques[row] == pytest.approx(state.motor_torques, abs=1e-6)


def test_a_link_is_given_by_its_index_from_either_end_or_by_its_name():
    chain = Solver(load_mechanism("coupled_finger"))
    assert chain.mechanism.link_names[-1] == "link_3" and chain.mechanism.digit_names == ()
    assert chain.mechanism.joint_names == ("joint_0", "joint_1", "joint_2")
    assert HAND.mechanism.joint_names[3:5] == ("middle/joint_0", "middle/joint_1")
    for solver, links in ((chain, (2, -2, "link_2")), (HAND, (6, -15, "middle/link_2"))):
        angles = np.full(len(solver.mechanism.motors), 0.7)
        free = solver.solve_motors(angles)
        states = [solver.solve_motors(angles, [WorldLoad(link=k, force=(1, 0, 1))]) for k in links]
        assert all((each.poses == states[0].poses).all() for each in states)
        assert not np.allclose(states[0].poses, free.poses)
        found = [solver.sensitivities(free, link).pose_by_motors for link in links]
        assert all((each == found[0]).all() for each in found)


@pytest.mark.parametrize(
    ("solve", "words"),
    [
        (lambda: HAND.solve_motors([0.0] * 10), "11 finite numbers, for index_mcp"),
        (lambda: HAND.solve_tensions([1.0] * 21 + [-1.0]), "digit thumb: tensions"),
        (
            lambda: HAND.solve_motors([0, 0, 90] + [0] * 8),
            "90 for middle_mcp.* middle/mcp_flexor.*radians",
        ),
        (lambda: HAND.solve_motors([0] * 11, [WorldLoad(link="link_2")]), "such as thumb/link_4"),
        (lambda: HAND.solve_motors([0] * 11, [WorldLoad(link=21)]), "from 0 to 20"),
        (lambda: HAND.solve_motors([0] * 11, [3]), "expected a WorldLoad"),
        (lambda: HAND.solve_motors([0] * 11, start=other_state()), "another mechanism"),
        (lambda: GRIPPER.solve_motors([0], start=two_tendons_each()), "another mechanism"),
        (lambda: HAND.solve_many(motors=[[0] * 11], start=other_state()), "another mechanism"),
        (
            lambda: Solver(load_mechanism("paper")).solve_tensions([1, 1], start=other_state()),
            "another mechanism",
        ),
    ],
)
def test_bad_input_is_refused_and_an_error_names_its_digit(solve, words):
    with pytest.raises(InputError, match=words):
        solve()


def other_state():
    return GRIPPER.solve_motors([0.1])


def two_tendons_each():
    return solver_of(hinged_keys(4) | {"digit_names": ["a", "b", "c"]}).solve_tensions([1] * 6)


def test_a_digit_without_an_equilibrium_is_named_and_the_others_are_solved():
    start, angles = HAND.solve_motors([0.2] * 11), [0.9] * 11
    rng = np.random.default_rng(0)
    shaking = FunctionLoad(link="ring/link_3", function=lambda _: (rng.normal(size=3), (0, 0, 0)))
    with pytest.raises(NoEquilibrium, match="^digit ring: ") as caught:
        HAND.solve_motors(angles, [shaking], start, max_iterations=50)
    wanted = np.array(HAND.solve_motors(angles).joint_angles)
    wanted[6:9] = start.joint_angles[6:9]
    assert caught.value.digits == ("ring",) and len(caught.value.contacts) == 16
    assert caught.value.others.joint_angles == pytest.approx(wanted)


def test_a_hand_and_its_results_survive_a_pickle_and_start_a_twin_without_friction():
    hand = random_hand(1, friction=True, backlash=True)
    solver, angles = Solver(hand.mechanism), np.full(len(hand.mechanism.motors), -0.3)
    state, batch = solver.solve_motors(angles), solver.solve_many(motors=[angles])
    twin, copy, rows = pickle.loads(pickle.dumps((solver, state, batch)))
    assert (rows.poses == batch.poses).all() and "f1/tip at" in repr(copy)
    onward = solver.solve_motors(angles + 0.1, start=state)
    assert twin.solve_motors(angles + 0.1, start=copy).poses == pytest.approx(onward.poses)
    smooth = Solver(hand.mechanism.without_friction())
    freed = smooth.solve_motors(angles, start=state)
    assert freed.poses == pytest.approx(smooth.solve_motors(angles).poses, abs=1e-8)
    assert solver.solve_motors(angles, start=freed).poses == pytest.approx(freed.poses, abs=1e-6)


def test_the_example_is_the_faive_p0_and_positive_angles_close_it():
    """The figures are those of srl-ethz/faive_gym_oss, in mm."""
    rest, hand = HAND.solve_motors([0] * 11), HAND.mechanism
    assert (len(hand.joints), len(hand.motors)) == (16, 11) and np.abs(
        rest.joint_angles
    ).max() < 1e-9
    middle = np.add([-5.5, 117.62, 19.69], 122 * np.array([0, 0.99255, 0.12187]))
    assert 1e3 * rest.poses[7, :3, 3] == pytest.approx(middle, abs=0.02)
    assert 1e3 * rest.contact_points[14] == pytest.approx([-84.59, 46.22, -19.54], abs=0.05)
    closed = HAND.solve_motors([1.0] * 11)
    assert closed.joint_angles.min() > 0.1 and not closed.at_stop.any()
    assert closed.joint_angles[[2, 15]] == pytest.approx(
        0.71 * closed.joint_angles[[1, 14]], abs=0.02
    )
    tips = [3, 7, 11, 15]
    gaps = [
        np.linalg.norm(s.poses[tips, :3, 3] - s.poses[-1, :3, 3], axis=1) for s in (rest, closed)
    ]
    assert (gaps[1] < 0.6 * gaps[0]).all()
