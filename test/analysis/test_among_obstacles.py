"""Derivatives and inverse solves with obstacles."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.contact_cases import contact_path, with_capsules
from support.contact_oracle import contact_fault
from support.derivatives import differences, disagreements, error_of
from support.fingers import random_finger
from support.mechanisms import tip, tip_gap, with_tendons, yaw_pitch
from support.random_cases import example
from support.targets import forward_solve
from support.touching import BALL, RADIUS, lever, pressed, rod, underactuated

from rolling_joint_ros import Box, Cylinder, InputError, Plane, Solver, Sphere, Tube, WorldLoad

TURN = Rotation.from_rotvec([0.3, 0.5, 0.7])
IN_THE_WAY = {
    "sphere": Sphere((0.034, 0.06, 0.006), 0.015),
    "a cylinder's side": Cylinder((0.03, 0.05, -0.05), (0.03, 0.07, 0.05), 0.01),
    "a cylinder's rim": Cylinder((0.017, 0.055, 0.003), (0.07, 0.05, 0.04), 0.004),
    "a box's edge": Box((0.031, 0.06, 0), (0.02, 0.02, 0.1), Rotation.from_rotvec([0.1, 0, 0.7])),
    "a box's corner": Box((0.034, 0.06, 0.003), (0.02, 0.02, 0.02), TURN),
    "plane": Plane((0.025, 0, 0), (-1, 0.1, 0.2)),
    "tube": Tube([(0, -0.02, 0), (0, 0.2, 0)], 0.02),
    "a tube's bend": Tube([(0, -0.02, 0), (0, 0.06, 0), (0.06, 0.12, 0.01)], 0.009),
}


def slender(mechanism, **tendon):
    links = {
        each: replace(each, capsule=(0, -0.009, 0, 0, 0.009, 0, 0.004)) for each in mechanism.links
    }
    return with_tendons(replace(mechanism, links=[links[k] for k in mechanism.links]), **tendon)


@pytest.mark.parametrize("obstacle", IN_THE_WAY.values(), ids=IN_THE_WAY)
def test_the_derivatives_of_a_spatial_chain_agree_with_finite_differences(obstacle):
    solver = Solver(slender(yaw_pitch(6), stiffness=3e3))
    state = solver.solve_tensions([3.0, 2.1, 1.6, 1.9], [obstacle])
    assert state.touches and not contact_fault(solver.mechanism, state)
    assert disagreements(solver, state) == ([], [])


def test_so_do_those_of_a_grasp_by_a_rigid_tendon():
    solver = Solver(underactuated(stiffness=None))
    state = solver.solve_tensions([8.0], [rod(0.03, 0.018, 0.02)])
    assert state.touches and disagreements(solver, state) == ([], [])


def test_a_link_that_an_obstacle_blocks_has_no_compliance():
    solver = Solver(lever())
    found = solver.sensitivities(solver.solve_tensions([9.0], [Plane((-0.02, 0, 0), (1, 0, 0))]))
    for name in ("pose_by_tensions", "pose_by_lengths", "compliance_lengths_held"):
        assert getattr(found, name) == pytest.approx(0, abs=1e-7), name


def test_a_chain_that_contacts_lock_has_derivatives_of_zero():
    solver = Solver(underactuated())
    state = solver.solve_tensions([60.0], [rod(0.025, 0.02, 0.015)])
    assert len(state.touches) + state.at_stop.sum() >= 3
    assert solver.sensitivities(state).compliance_tensions_held == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("seed", [0, 10, 20, 30, 41, 51, 61, 71])
def test_the_tensions_that_are_found_give_the_same_state_again(seed):
    path = contact_path(seed)
    solver, most = Solver(path.mechanism), 5 * path.commands.sum(axis=1).max()
    wanted = np.random.default_rng(seed).normal(0, 0.3, len(path.mechanism.joints))
    limits = {"pretension": most / 50, "max_tension": most}
    found = solver.solve_joints(wanted, path.loads, actuation="tension", **limits)
    sent = solver.solve_tensions(found.commands, path.loads)
    assert sent.joint_angles == pytest.approx(found.joint_angles, abs=1e-7)


def test_a_contact_without_force_is_a_kink():
    solver = Solver(lever(stiffness=0.02))
    found = solver.sensitivities(solver.solve_tensions([0.0], [Plane((-RADIUS, 0, 0), (1, 0, 0))]))
    with pytest.raises(InputError, match="differs from one direction to the other"):
        _ = found.compliance_tensions_held


def test_a_grippers_derivatives_include_its_contacts():
    solver = Solver(example("gripper"))
    state = solver.solve_motors([0.9], [BALL])
    found = solver.sensitivities(state, "b/link_3")

    def pushed(wrench):
        load = WorldLoad(link=7, force=wrench[:3], moment=wrench[3:])
        return solver.solve_motors([0.9], [BALL, load], state)

    by_motor = differences(lambda d: solver.solve_motors(0.9 + d, [BALL], state), 1, 1e-3, 7)
    by_wrench = differences(pushed, 6, np.repeat([1e-3, 2e-5], 3), 7)
    assert error_of(found.pose_by_motors, by_motor[:6]) < 1e-4
    assert error_of(found.compliance_motors_held, by_wrench[:6]) < 1e-4


@pytest.mark.parametrize("actuation", ["tension", "displacement", "motor", None])
@pytest.mark.parametrize("friction", [0.0, 0.1])
def test_a_target_behind_an_obstacle_gives_the_closest_pose_before_it(actuation, friction):
    solver, wall = Solver(underactuated(friction=friction)), [Box((0.04, 0, 0), (1e-4, 1, 1))]
    target = tip(solver.solve_tensions([4.0]))
    found = solver.solve_tip(target, None, wall, actuation=actuation, max_tension=30)
    tried = solver.solve_many(np.linspace(0, 30, 601)[:, None], wall).poses[:, -1, :3, 3]
    assert not found.tip_reached and not contact_fault(solver.mechanism, found)
    assert tip(found)[0] < 0.04
    assert found.tip_error < np.linalg.norm(tried - target, axis=1).min() + 2e-4
    if actuation:
        assert tip_gap(forward_solve(solver, actuation)(found.commands, wall), found) < 1e-8


@pytest.mark.parametrize("actuation", ["tension", "displacement"])
def test_a_search_leaves_an_obstacle_that_it_presses_on(actuation):
    solver, wall = Solver(lever(stiffness=0.02)), [Plane((-0.025, 0, 0), (1, 0, 0))]
    solver = Solver(with_tendons(solver.mechanism, stiffness=1e4))
    start = solver.solve_displacements([0.005], wall)
    found = solver.solve_joints([0.3], wall, start, actuation=actuation)
    assert start.touches and found.joints_reached and not found.touches


@pytest.mark.parametrize("seed", range(6))
def test_a_finger_on_pulleys_does_not_squeeze_where_that_gains_nothing(seed):
    mechanism = with_capsules(random_finger(seed, friction=False, backlash=False, joints=1))
    solver = Solver(mechanism)
    halfway = solver.solve_joints([-0.4], actuation="motor")
    end, radius = np.array([*mechanism.links[1].capsule[3:6], 1]), mechanism.links[1].capsule[6]
    wall = [Plane((halfway.poses[1] @ end)[:3] + (radius, 0, 0), (-1, 0, 0))]
    found = solver.solve_joints([-0.8], wall, actuation="motor")
    assert found.joint_angles == pytest.approx([-0.4], abs=1e-4) and not found.joints_reached
    assert found.tensions.max() < 1.3 * halfway.tensions.max()


@pytest.mark.parametrize("actuation", ["tension", "displacement"])
def test_a_pose_that_leans_on_an_obstacle_is_found_again(actuation):
    solver, loads = Solver(slender(yaw_pitch(6), stiffness=3e3)), [IN_THE_WAY["sphere"]]
    truth = solver.solve_tensions([3.0, 2.1, 1.6, 1.9], loads)
    found = solver.solve_tip(tip(truth), None, loads, actuation=actuation)
    assert found.tip_reached and not contact_fault(solver.mechanism, found)


def test_a_grippers_motor_is_found_for_a_grasp():
    solver = Solver(example("gripper"))
    truth = solver.solve_motors([0.9], [BALL])
    found = solver.solve_joints(truth.joint_angles, [BALL], actuation="motor")
    assert found.commands == pytest.approx([0.9], abs=1e-4)
    assert pressed(found) == pytest.approx(pressed(truth), abs=1e-3)


def test_a_tip_force_is_told_apart_from_a_known_contact():
    solver, loads = Solver(slender(yaw_pitch(6))), [IN_THE_WAY["sphere"]]
    force = np.array([0.02, 0.0, -0.01])
    truth = solver.solve_tensions([3.0, 2.1, 1.6, 1.9], [*loads, WorldLoad(link=5, force=force)])
    found = solver.estimate_tip_force(
        truth.tensions, truth.tendon_lengths, loads, tension_noise=1e-4, length_noise=1e-7
    )
    assert truth.touches and len(found.directions) == 2
    assert found.directions @ found.force == pytest.approx(found.directions @ force, abs=1e-3)
