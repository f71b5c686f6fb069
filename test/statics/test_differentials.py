"""Differentials, against closed forms and the oracle."""

import numpy as np
import pytest
from support.hands import assert_differential, follow_gripper, random_gripper, with_motors
from support.hardware import hinged_keys, solver_of
from support.mechanisms import with_tendons

from rolling_joint_ros import Solver, Spring, load_mechanism, mechanism_from_dict

GRIPPER = load_mechanism("gripper")
ARM, SPRINGS, RADII = 0.005, np.array([0.05, 0.12, 0.3]), np.array([0.004, 0.006, 0.003])


def levers(**tendon):
    """Three pins, each with a spring and a pulley of constant moment arm, on one differential."""
    keys, names = hinged_keys(**tendon), ["a", "b", "c"]
    link = keys["links"]["link"]
    return keys | {
        "digit_names": names,
        "digits": {name: {"chain": [name, name]} for name in names},
        "links": {
            n: link | {"joint": {"stiffness": k}} for n, k in zip(names, SPRINGS, strict=True)
        },
        "tendons": {"left": tendon, "right": {"stiffness": 1e-9}},
        "motor_names": ["m"],
        "motors.m.differential": True,
        "motors.m.spools": {f"{n}/left": 1e3 * r for n, r in zip(names, RADII, strict=True)},
    }


@pytest.mark.parametrize("stiffness", [3000.0, np.inf])
def test_linear_springs_share_the_turn_by_their_compliance(stiffness):
    solver = solver_of(levers(**({"stiffness": stiffness} if stiffness < np.inf else {})))
    state = solver.solve_motors([0.4])
    torque = 0.4 / np.mean((ARM**2 / SPRINGS + 1 / stiffness) / RADII**2)
    assert state.tensions[::2] == pytest.approx(torque / RADII, rel=1e-7)
    assert state.joint_angles == pytest.approx(torque / RADII * ARM / SPRINGS, rel=1e-7)
    assert state.motor_torques == pytest.approx([3 * torque]) and state.length_error < 1e-10


@pytest.mark.parametrize("seed", range(24))
def test_random_grippers_balance_from_slack_to_jammed(seed):
    assert follow_gripper(seed, steps=4).stable


@pytest.mark.parametrize("tendon", [{}, {"friction": 0.15}, {"stiffness": np.inf, "preload": 0.0}])
def test_the_other_fingers_go_on_when_one_is_held(tendon):
    mechanism = with_tendons(GRIPPER, **tendon)
    solver, tip = Solver(mechanism), mechanism.poses(mechanism.rest_contacts)[3, :3, 3]
    hold = [Spring(link="a/link_3", anchor=tip, stiffness=1e5)]
    free, held = (solver.solve_motors([1.0], loads) for loads in ([], hold))
    assert_differential(mechanism, held, 1.0)
    assert np.abs(held.joint_angles[:3]).max() < 0.12 * np.abs(held.joint_angles).max() + 0.1
    assert np.linalg.norm(held.poses[3, :3, 3] - tip) < 1e-3
    assert (held.joint_angles[3:] > 1.3 * free.joint_angles[3:]).all()
    geared = Solver(with_motors(mechanism, differential=False)).solve_motors([1.0], hold)
    assert geared.joint_angles[3:] == pytest.approx(free.joint_angles[3:], abs=1e-6)


def test_rigid_tendons_on_their_stops_get_max_tension_and_show_the_miss():
    mechanism = with_tendons(GRIPPER, stiffness=np.inf, preload=0.0)
    state = Solver(mechanism).solve_motors([8.0], max_tension=60.0)
    assert state.at_stop.all() and state.tensions == pytest.approx([60.0] * 3, rel=1e-5)
    assert state.length_error == pytest.approx(0.04 - state.tendon_displacements[0], rel=1e-5)


def test_max_tension_bounds_a_digits_rigid_tendons_on_and_off_the_differential_together():
    keys = hinged_keys() | {"digit_names": ["a", "b"], "motor_names": ["m", "n"]}
    keys["motors.m"] = {"differential": True, "spools": {"a/left": 4, "b/left": 4}}
    state = solver_of(keys | {"motors.n.spools": {"a/right": 4, "b/right": 4}}).solve_motors(
        [0.5, 0.2], max_tension=40.0
    )
    assert state.tensions.reshape(2, 2).sum(axis=1) == pytest.approx([40, 40], rel=1e-6)
    assert state.length_error > 1e-3


def test_of_fingers_that_would_each_snap_shut_one_runs_ahead():
    """Their moment arms grow faster than their springs' moments, so an even share is unstable."""

    def pin(side):
        return {"type": "pin", "origin": [0, 20 * side], "range": [0, 1.2], "holes": {"t": [-1, 0]}}

    joint = {"stiffness": 0.001, "rest_angle": -5.0}
    keys = {
        "length_unit": "mm",
        "chain": ["l", "l"],
        "tendon_names": ["t"],
        "digit_names": ["a", "b"],
    }
    keys |= {"links.l": {"parent": pin(-1), "child": pin(1), "joint": joint}, "motor_names": ["m"]}
    keys |= {"motors.m": {"differential": True, "spools": {"a/t": 5, "b/t": 5}}}
    solver = solver_of(keys | {"tendons.t.stiffness": 1e5})
    state = solver.solve_motors([0.5])
    assert_differential(solver.mechanism, state, 0.5)
    assert state.stable and state.joint_angles.min() < 1e-9 and state.joint_angles.max() > 0.5


def test_one_chain_may_have_a_differential_too():
    keys = hinged_keys(3, stiffness=0.05)
    keys["tendons"] = {"left": {"stiffness": 4e3}, "right": {"stiffness": 2e3, "last_link": 1}}
    keys |= {
        "motor_names": ["m"],
        "motors.m": {"differential": True, "spools": {"left": 3, "right": 6}},
    }
    solver = solver_of(keys)
    state = solver.solve_motors([0.6])
    assert_differential(solver.mechanism, state, 0.6)
    left = state.tensions[0]
    assert state.joint_angles == pytest.approx(np.array([left / 2, left]) * ARM / 0.05) and left > 1
    assert solver.solve_tip(state.poses[-1, :3, 3], actuation="motor").commands == pytest.approx(
        [0.6]
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_path_is_its_steps_and_a_standstill_stays(seed):
    hand = random_gripper(seed, friction=True, backlash=True)
    solver, state = Solver(hand.mechanism), None
    rows = np.sign(hand.mechanism.spools[0, 0]) * np.array([[0.3], [np.inf], [0.8], [0.5], [0.5]])
    batch = solver.solve_many(motors=rows, path=True)
    for row in (0, 2, 3):
        state = solver.solve_motors(rows[row], start=state)
        assert batch.poses[row] == pytest.approx(state.poses, abs=1e-12)
    assert not batch.solved[1] and batch.poses[4] == pytest.approx(state.poses, abs=1e-6)


def test_a_differential_whose_tendons_have_all_gone_slack_is_stable():
    """Each finger's band goes over centre at its last pin, and snaps that joint onto its stop."""
    pin, end = {"type": "pin", "range": [0.0, 1.4]}, {"type": "flat", "range": [-7, 7]}
    sides = {"root": (end, 0, pin, 20), "middle": (pin, 0, pin, 40), "tip": (pin, -30, end, 0)}
    keys = {
        "length_unit": "mm",
        "digit_names": ["a", "b"],
        "digits": {"a": {"base": {"xyz": [30, 0, 0]}}, "b": {"base": {"xyz": [-30, 0, 0]}}},
        "chain": list(sides),
        "links": {
            name: {"parent": low | {"origin": [0, y0]}, "child": high | {"origin": [0, y1]}}
            for name, (low, y0, high, y1) in sides.items()
        },
        "tendon_names": ["flexor"],
        "tendons": {"flexor": {"hole": [-5, 0], "stiffness": 2e4}},
        "tie_names": ["band"],
        "ties": {"band": {"hole": [5, 0], "stiffness": 300, "preload": 1}},
        "motor_names": ["close"],
        "motors": {"close": {"spools": {"a/flexor": 6, "b/flexor": 6}, "differential": True}},
    }
    solver, angles = Solver(mechanism_from_dict(keys)), np.linspace(0, 0.8, 17)[:, None]
    for is_path in (False, True):
        batch = solver.solve_many(motors=angles, path=is_path)
        is_slack = batch.slack.all(axis=1) & batch.at_stop.all(axis=1)
        assert is_slack.sum() > 5 and batch.stable[is_slack].all()
