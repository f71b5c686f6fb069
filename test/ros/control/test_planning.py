"""Commands while a plan is under way, and targets of both kinds."""

from threading import Event

import numpy as np
import pytest
from support.fingers import random_finger
from support.rig import Rig

from rolling_joint_ros import Solver, load_mechanism
from rolling_joint_ros.analysis.inverse.planner import Planner
from rolling_joint_ros.analysis.inverse.setpoint import Setpoint
from rolling_joint_ros.ros.control.report import figures, move_warnings

NAN = float("nan")
HAND = Solver(load_mechanism("hand"))


@pytest.fixture
def may_plan(monkeypatch):
    """Plans wait while this is cleared."""
    event, plan = Event(), Planner.plan
    monkeypatch.setattr(Planner, "plan", lambda *given: event.wait() and plan(*given))
    event.set()
    yield event
    event.set()


def test_each_tick_has_its_command_while_a_plan_takes_long(paper, may_plan):
    rig = Rig(paper, actuation="displacement")
    rig.aim([3, 1])
    rig.tick()
    may_plan.clear()
    rig.aim([1, 3])
    commands = [rig.tick(0) for _ in range(100)]
    assert all(command is not None for command in commands) and rig.pilot.mode == "moving"
    assert np.allclose(commands[-1], paper.solve_tensions([3, 1]).tendon_displacements, 0, 1e-8)
    may_plan.set()
    assert np.allclose(rig.move()[-1], paper.solve_tensions([1, 3]).tendon_displacements, 0, 1e-8)


def test_a_plan_that_ends_after_a_stop_is_not_followed(paper, may_plan):
    rig = Rig(paper, actuation="displacement")
    may_plan.clear()
    rig.aim([3, 1])
    assert rig.tick(0) is None
    rig.pilot.reset()
    may_plan.set()
    assert rig.tick() is None
    rig.aim([1, 1])
    assert np.allclose(rig.move(), paper.solve_tensions([1, 1]).tendon_displacements, 0, 1e-8)


def test_after_a_change_of_the_limits_the_motors_hold_until_the_new_plan(paper, may_plan):
    rig = Rig(paper, actuation="displacement")
    rig.aim([3, 1])
    last = rig.tick()
    may_plan.clear()
    rig.pilot.plan_again()
    assert all((rig.tick(0) == last).all() for _ in range(5))


@pytest.mark.parametrize("seed", range(4))
def test_joint_targets_are_met_within_the_rate_limit(seed):
    solver = Solver(random_finger(seed))
    rig = Rig(solver, actuation="motor", pretension=10.0)
    state = solver.solve_motors(np.zeros(len(rig.names)))
    wanted = solver.solve_joints([-0.5] * len(state.joint_angles), start=state, actuation="motor")
    rig.bend(wanted.joint_angles)
    for command in (commands := rig.move()):
        state = solver.solve_motors(command / rig.levers, (), state)
    assert np.allclose(state.joint_angles, wanted.joint_angles, 0, 2e-3)
    assert np.abs(np.diff(commands, axis=0, prepend=0)).max() <= 2e-4 + 1e-12
    assert figures(rig.pilot, rig.now)["joint_error"] < 2e-3 and not move_warnings(rig.pilot)


def test_joint_targets_out_of_reach_keep_the_limit_of_the_tension_and_say_so():
    rig = Rig(Solver(load_mechanism("finger")), max_tension=8.0, max_tension_rate=50.0)
    rig.bend([3.0, -3.0, NAN])
    commands = rig.move()
    assert commands.min() >= 0 and commands.sum(axis=1).max() <= 8
    assert "joint angles are out of reach" in move_warnings(rig.pilot)["unreachable"]


@pytest.mark.parametrize("name", ["hand", "gripper"])
@pytest.mark.parametrize("posed", [0, 2])
def test_one_digit_may_have_a_tip_target_and_another_joint_targets(name, posed):
    solver = Solver(load_mechanism(name))
    rig, mechanism = Rig(solver, actuation="motor"), solver.mechanism
    wanted = solver.solve_motors(np.full(len(rig.names), 0.5))
    tip = rig.pilot.planner.tips[posed]
    target = Setpoint.free(mechanism).with_angles(wanted.joint_angles)
    rig.pilot.aim_at(target.with_pose(posed, wanted.poses[tip]), {posed: rig.now})
    assert np.allclose(rig.move()[-1] / rig.levers, 0.5, 0, 1e-3) and not move_warnings(rig.pilot)
    far = wanted.poses[tip].copy()
    far[:3, 3] *= 3
    rig.pilot.aim_at(target.with_pose(posed, far), {posed: rig.now})
    rig.tick()
    text = move_warnings(rig.pilot)["unreachable"]
    assert f"digit {mechanism.digit_names[posed]}: the target is out of reach" in text


def test_the_newest_kind_of_target_counts_for_each_digit():
    first, second = np.full((2, 16), NAN)
    first[[0, 3]], second[1] = 0.1, 0.2
    target = Setpoint.free(HAND.mechanism).with_pose(0, np.eye(4)).with_pose(4, np.eye(4))
    targets = (target := target.with_angles(first).with_angles(second)).targets(0.0)
    assert {d: own.goal for d, own in targets.items()} == {0: "joints", 1: "joints", 4: "tip"}
    assert np.array_equal(targets[0].angles, [0.1, 0.2, NAN], equal_nan=True)
    assert target.with_pose(0, np.eye(4)).with_angles(second).targets(0.0)[0].angles[1] == 0.2
    assert np.isnan(target.with_pose(0, np.eye(4)).with_angles(second).angles[0])
