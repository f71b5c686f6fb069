"""Elastic joints, pins, pulleys, ties, preload, backlash and motors, against closed forms."""

import pickle

import numpy as np
import pytest
from campaign import run_case
from scipy.optimize import brentq
from support.hardware import hinged_keys, solver_of, with_spool
from support.mechanisms import circle_keys, tip, tip_gap
from support.oracle import assert_equilibrium
from support.random_cases import random_case

from rolling_joint_ros import InputError, Solver, WorldLoad, load_mechanism

R, K = 0.005, 0.05  # of `hinged_keys`
WRAP = np.arcsin(5 / 7)  # at rest, on each side of a pulley


@pytest.mark.parametrize("seed", range(40))
def test_a_slice_of_the_campaign(seed):
    assert run_case(seed, hardware=True)[0] == "stable"


@pytest.mark.parametrize("seed", [1678, 2913])
def test_a_tie_goes_slack_at_exactly_its_free_length(seed):
    assert run_case(seed, hardware=True)[0] == "stable"


def test_of_two_pulleys_that_overlap_a_tendon_takes_the_longest_way():
    assert run_case(5332, hardware=True)[0] == "stable"


def test_a_chain_on_springs_that_come_to_rest_is_balanced_to_the_end():
    assert run_case(2723, hardware=True)[0] in ("stable", "unstable")


@pytest.mark.parametrize("rest_angle", [None, 0.3])
def test_an_elastic_rolling_joint_balances_its_tendons(rest_angle):
    keys = circle_keys(2)
    keys["links"]["odd"]["joint"] = {"stiffness": 0.02, "rest_angle": rest_angle}
    solver, relaxed = solver_of(keys), rest_angle or 0.0

    def moment(angle):
        tendons = 0.008 * (4 - 1) * np.cos(angle / 2) - 0.010 * (4 + 1) * np.sin(angle / 2)
        return tendons - 0.02 * (angle - relaxed)

    state = solver.solve_tensions([4, 1])
    assert state.joint_angles == pytest.approx([brentq(moment, 0, 1.5)], abs=1e-10)
    free = solver.solve_tensions([0, 0], start=state)
    assert free.joint_angles == pytest.approx([relaxed], abs=1e-10) and not free.limp.any()


def test_an_elastic_column_on_a_pin_buckles_at_its_load():
    solver = solver_of(hinged_keys())

    def angle(share):
        push = WorldLoad(link=1, force=(0, -share * K / 0.015, 0))
        return abs(solver.solve_tensions([0, 0], [push]).joint_angles[0])

    assert angle(0.99) < 1e-9
    assert angle(1.1) == pytest.approx(brentq(lambda a: a - 1.1 * np.sin(a), 0.1, 1.4), abs=1e-9)


def test_a_pulley_on_a_pin_has_a_constant_arm_and_the_pin_neither_slips_nor_parts():
    solver = solver_of(hinged_keys(4))
    state = solver.solve_tensions([5, 1], [WorldLoad(link=3, force=(0, 0, 9))])
    assert state.joint_angles == pytest.approx([4 * R / K] * 3, abs=1e-10)
    assert state.tendon_displacements == pytest.approx(np.multiply([3, -3], 4 * R * R / K))
    assert state.contact_points[0] == pytest.approx([0, 0.015, 0])
    pulled = solver.solve_tensions([0, 0], [WorldLoad(link=3, force=(1, 9, 0))])
    assert not pulled.parting.any() and not pulled.friction_needed.any()


def test_a_pins_range_is_its_turn_from_rest_with_the_sign_of_the_angles():
    keys = hinged_keys()
    keys["links"]["link"]["child"] |= {"angle": 0.2, "range": [-0.1, 0.5]}
    solver = solver_of(keys)
    ends = [solver.solve_tensions(tensions) for tensions in ([0, 0], [99, 0], [0, 99])]
    assert [state.joint_angles[0] for state in ends] == pytest.approx([0.2, 0.7, 0.1])
    assert [state.at_stop[0] for state in ends] == [False, True, True]


def test_a_tendon_lifts_off_a_pulley_that_it_clears():
    solver = solver_of(hinged_keys(radius=2.0))
    rest, lift = 2 * np.sqrt(7**2 - 2**2) + 2 * (wrap := 2 * np.arcsin(2 / 7)), wrap
    angles = []
    for tension in np.linspace(1, 22, 22):
        state = solver.solve_tensions([tension, 0])
        angles.append(angle := state.joint_angles[0])
        span = rest - 2 * angle if angle < lift else 14 * np.cos(angle / 2)
        assert 1e3 * state.tendon_displacements[0] == pytest.approx(rest - span, abs=1e-9)
    assert min(angles) < lift < max(angles)


def test_a_wrap_may_pass_half_a_turn():
    keys = hinged_keys(radius=6.9)
    for side in ("parent", "child"):
        keys["links"]["link"][side]["range"] = [-2.5, 2.5]
    state = solver_of(keys).solve_tensions([0, 0], [WorldLoad(link=1, moment=(0, 0, 2.4 * K))])
    assert state.tendon_displacements == pytest.approx([0.0069 * 2.4, -0.0069 * 2.4])


@pytest.mark.parametrize("radius", [15.0, 9.0])
@pytest.mark.parametrize("crossed", [False, True])
def test_pulleys_on_the_centres_of_rolling_circles(radius, crossed):
    """Crossed, the length is constant. Open, it changes by the radius for each radian."""
    keys = circle_keys(2, holes={"left": [0.0, -25.0]})
    keys["links"]["even"]["child"]["pulleys"] = {"left": [0, -5, -radius]}
    keys["links"]["odd"]["parent"]["pulleys"] = {"left": [0, 5, radius if crossed else -radius]}
    keys["links"]["odd"]["joint"] = {"stiffness": K}
    solver = solver_of(keys)
    state = solver.solve_tensions([1], [WorldLoad(link=1, moment=(0, 0, 0.2 * K))])
    arm = 0.0 if crossed else radius * 1e-3
    assert state.joint_angles[0] == pytest.approx(0.2 + arm / K, abs=1e-8)
    assert state.tendon_displacements[0] == pytest.approx(arm * state.joint_angles[0], abs=1e-10)


def test_one_pulley_that_both_links_name_is_one_pulley():
    keys = hinged_keys()
    keys["links"]["link"]["parent"]["pulleys"] = {"left": [0, -15, -5], "right": [0, -15, 5]}
    assert solver_of(keys).solve_tensions([5, 1]).joint_angles == pytest.approx([4 * R / K])


def test_friction_acts_over_the_wrap():
    solver = solver_of(hinged_keys(friction=0.2))
    state = solver.solve_tensions([8, 0])
    angle = state.joint_angles[0]
    across = 8 * np.exp(-0.2 * (WRAP + 2 * WRAP - angle))  # at the hole, and then on the pulley
    assert state.span_tensions[1, 0] == pytest.approx(across, rel=1e-8)
    assert angle == pytest.approx(across * R / K, rel=1e-8)
    assert solver.solve_tensions([7, 0], start=state).joint_angles[0] == pytest.approx(angle)


def tied_keys(preload):
    keys = hinged_keys(stiffness=0)
    keys["tendon_names"], keys["tendons"] = ["left"], {}
    return keys | {
        "tie_names": ["right"],
        "ties": {"right": {"stiffness": 500.0, "preload": preload}},
    }


def test_a_return_band_pulls_by_its_stretch_and_never_pushes():
    solver = solver_of(tied_keys(preload=1.0))
    state = solver.solve_tensions([3])
    assert state.joint_angles[0] == pytest.approx((3 - 1) / (500 * R))
    assert state.tie_tensions == pytest.approx([3]) and state.tensions.shape == (1,)
    twisted = solver.solve_tensions([0], [WorldLoad(link=1, moment=(0, 0, -0.01))])
    assert twisted.at_stop[0] and twisted.tie_tensions[0] == 0
    held = solver.solve_displacements([-0.3 * R])
    assert held.tensions == pytest.approx([1 - 500 * 0.3 * R])  # below the pretension
    assert solver.solve_many([[3], [2]]).tie_tensions == pytest.approx(np.array([[3], [2]]))


def test_the_fingers_last_joint_follows_the_one_before_it():
    solver, state = Solver(load_mechanism("coupled_finger")), None
    for curl in np.linspace(0.3, 2, 6):
        state = solver.solve_motors([0.3, curl], (), state)
        _, middle, last = state.joint_angles
        stretch = (state.tie_tensions[1] - 1) / 2e4
        assert -0.0028 * middle + 0.004 * last == pytest.approx(stretch, abs=1e-10) and last < 0
        assert_equilibrium(solver.mechanism, state)


def test_preload_and_motors():
    solver = solver_of(with_spool(hinged_keys(stiffness=K, preload=6.0) | {"tendons": STRETCHING}))
    assert solver.solve_displacements([0, 0]).tensions == pytest.approx([6, 6])
    state = solver.solve_motors([0.5])
    angle = 2 * 2e3 * R * 0.002 / (K + 2 * 2e3 * R * R)
    assert state.joint_angles == pytest.approx([angle])
    assert state.motor_torques == pytest.approx([0.004 * K * angle / R])
    assert state.tendon_displacements == pytest.approx([0.002, -0.002])
    unstretched = solver.mechanism.rest_lengths - [0.002, -0.002] - 6 / 2e3
    assert tip_gap(solver.solve_lengths(unstretched), state) < 1e-12


STRETCHING = {name: {"stiffness": 2e3, "preload": 6.0} for name in ("left", "right")}


def test_backlash_is_centred_without_a_start_and_is_crossed_on_a_reversal():
    solver, state, angles = solver_of(hinged_keys(backlash=0.4)), None, []
    for pull in (1.0, 1.1, 1.2, 1.5, 1.2, 1.0, -3.0, 0.2, 0.1):
        state = solver.solve_displacements([1e-3 * pull, -0.01], (), state)
        state = pickle.loads(pickle.dumps(state))
        angles.append(1e3 * R * state.joint_angles[0])
    assert angles == pytest.approx([1, 1, 1, 1.3, 1.3, 1.2, 0, 0, 0], abs=1e-6)


def test_wrong_displacements_and_angles_are_refused(paper):
    solver = solver_of(with_spool(hinged_keys()))
    for wrong in ([1], [0, np.nan], "00", None, [[0, 0]], [2.0, 0]):
        with pytest.raises(InputError, match="displacements: got"):
            solver.solve_displacements(wrong)
    with pytest.raises(InputError, match="1 finite numbers, for m"):
        solver.solve_motors([0, 0])
    with pytest.raises(InputError, match="no motors"):
        paper.solve_motors([])
    with pytest.raises(InputError, match="another mechanism"):
        solver.solve_motors([0], start=paper.solve_tensions([1, 1]))


@pytest.mark.parametrize("seed", range(12))
def test_the_sensitivities_match_finite_differences(seed):
    mechanism, tensions, loads = random_case(seed, links=5, load_share=0.1, hardware=True)
    solver, tensions = Solver(mechanism), tensions + 0.1 * random_case(seed, links=5)[1].sum()
    state = solver.solve_tensions(tensions, loads)
    step, found = 1e-6 * tensions.sum(), solver.sensitivities(state)
    for t, change in enumerate(step * np.eye(len(tensions))):
        up, down = (solver.solve_tensions(tensions + c, loads, state) for c in (change, -change))
        for rates, difference in (
            (found.pose_by_tensions[:3], tip(up) - tip(down)),
            (solver.length_jacobian(state), up.tendon_lengths - down.tendon_lengths),
        ):
            noise = 1e-4 * np.abs(rates).max() + 1e-10 * mechanism.links[0].size / step
            assert np.allclose(rates[:, t], difference / (2 * step), 0, noise)


@pytest.mark.parametrize("name", ["coupled_finger", "elastic_snake"])
def test_the_inverse_problems_work_on_the_examples(name):
    solver, rng = Solver(load_mechanism(name)), np.random.default_rng(0)
    count, last = len(solver.mechanism.tendons), len(solver.mechanism.joints)
    for _ in range(5):
        truth = solver.solve_tensions(rng.uniform(0.2, 2, count))
        assert tip_gap(solver.solve_tip(tip(truth)), truth) < 1e-6
        assert tip_gap(solver.solve_displacements(truth.tendon_displacements), truth) < 1e-8
    force = np.array([-0.01, 0.0, 0.0])
    truth = solver.solve_tensions(np.full(count, 1.8), [WorldLoad(link=last, force=force)])
    unstretched = truth.tendon_lengths - truth.tensions / solver.mechanism.tendons[0].stiffness
    found = solver.estimate_tip_force(truth.tensions, unstretched, tension_noise=1e-3)
    assert len(found.directions) and np.allclose(
        found.directions @ (found.force - force), 0, 0, 1e-3
    )


def test_a_target_may_need_less_than_the_pretension():
    solver = solver_of(tied_keys(preload=1.0))
    truth = solver.solve_tensions([0.4])
    assert solver.solve_tip(tip(truth)).tensions == pytest.approx([0.4], rel=1e-5)


@pytest.mark.parametrize("friction", [0.0, 0.1])
def test_a_tendon_that_has_lifted_off_may_pull_its_holes_together(friction):
    keys = hinged_keys(stiffness=0.01, radius=2.0, friction=friction)
    for side, y in (("parent", -12.0), ("child", 12.0)):
        keys["links"]["link"][side]["holes"]["right"] = [5.0, y]
    state = solver_of(keys).solve_tensions([0, 8])
    assert state.joint_angles[0] == pytest.approx(-2 * np.arctan2(3, 5), abs=1e-5)


@pytest.mark.parametrize("friction", [0.0, 1e-3])
def test_rigid_tendons_on_an_elastic_joint_pull_only_as_they_must(friction):
    solver = solver_of(hinged_keys(friction=friction))
    for pulls, tensions in (([0, 0], [0, 0]), ([1e-3, -1e-3], [1e-3 * K / R**2, 0])):
        assert solver.solve_displacements(pulls).tensions == pytest.approx(tensions, abs=0.1)
    assert solver.solve_displacements([1e-3, 1e-3]).tensions.sum() == pytest.approx(1000)


def test_a_range_that_one_side_gives_may_pass_half_a_turn():
    keys = hinged_keys(stiffness=0)
    keys["links"]["link"]["child"]["range"] = [0, 4.5]
    del keys["links"]["link"]["parent"]["range"]
    state = solver_of(keys).solve_tensions([0, 0], [WorldLoad(link=1, moment=(0, 0, 1))])
    assert state.joint_angles == pytest.approx([4.5])
