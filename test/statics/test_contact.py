"""Contact with obstacles, against closed forms, finite differences and the oracle."""

import os
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.contact_cases import outcomes_with_contact, with_capsules
from support.contact_oracle import as_loads, contact_fault, least_gap
from support.mechanisms import with_tendons
from support.oracle import Oracle
from support.random_cases import example
from support.touching import ARM, BALL, PULLEY, RADIUS, SPRING, lever, pressed, rod, underactuated

from rolling_joint_ros import (
    Box,
    Cylinder,
    InputError,
    NoEquilibrium,
    Plane,
    Solver,
    Sphere,
    Tube,
    WorldLoad,
    mechanism_from_dict,
)
from rolling_joint_ros.statics import paper as papers_methods
from rolling_joint_ros.statics.warnings import may_warn, warnings_of

GRIPPER = Solver(with_capsules(example("gripper")))


def assert_right(mechanism, state):
    assert not contact_fault(mechanism, state)
    verdict = Oracle(mechanism).judge(state.contacts, state.span_tensions[1::2], as_loads(state))
    assert verdict.imbalance < 1e-7 and state.stable


WALL = 0.02 + RADIUS
AT_THE_TIP = {
    "plane": Plane((-WALL, 0, 0), (3, 0, 0)),
    "box": Box((-WALL - 0.01, 0.07, 0), (0.02, 0.1, 0.1)),
    "a cylinder's end": Cylinder((-WALL, 0.07, 0), (-0.1, 0.07, 0), 0.02),
    "tube": Tube([(0, -0.01, 0), (0, 0.2, 0)], WALL),
}


@pytest.mark.parametrize("obstacle", AT_THE_TIP.values(), ids=AT_THE_TIP)
def test_a_lever_presses_its_tip_on_a_wall_with_the_moment_that_its_spring_leaves(obstacle):
    state, angle = Solver(lever()).solve_tensions([9.0], [obstacle]), np.arcsin(0.02 / ARM)
    force = (9.0 * PULLEY - SPRING * angle) / (ARM * np.cos(angle))
    (touch,) = state.touches
    assert state.joint_angles == pytest.approx([angle], abs=1e-10)
    assert touch.link == 1 and touch.obstacle is obstacle
    assert touch.force == pytest.approx([force, 0, 0], abs=1e-9)
    assert touch.point == pytest.approx([-WALL, ARM * (1 + np.cos(angle)), 0], abs=1e-10)


@pytest.mark.parametrize("size", [1e-5, 0.004])
@pytest.mark.parametrize("kind", [Sphere, rod])
def test_a_lever_slides_on_a_round_obstacle_however_thin(kind, size):
    x, y = -0.02, 0.02
    obstacle = Sphere((x, ARM + y, 0), size) if kind is Sphere else rod(x, ARM + y, size)
    state, distance = Solver(lever()).solve_tensions([500.0], [obstacle]), np.hypot(x, y)
    angle = np.arctan2(-x, y) - np.arcsin((size + RADIUS) / distance)
    force = (500 * PULLEY - SPRING * angle) / np.sqrt(distance**2 - (size + RADIUS) ** 2)
    assert state.joint_angles == pytest.approx([angle], abs=1e-10)
    assert state.touches[0].force == pytest.approx(force * np.r_[np.cos(angle), np.sin(angle), 0])


def test_an_obstacle_that_is_not_touched_changes_nothing(paper):
    loads = [WorldLoad(link=4, force=(0.3, 0, 0))]
    others = [Sphere((0.06, 0.02, 0), 0.01), Sphere((5, 0, 0), 1), Plane((0, 0, 0.1), (0, 0, -1))]
    free, near = (paper.solve_tensions([6, 3], each) for each in (loads, loads + others))
    assert near.poses == pytest.approx(free.poses, abs=1e-11) and not near.touches
    assert not np.any(near.wrench_on(others[0]))


@pytest.mark.parametrize(
    ("obstacle", "degrees", "forces"),
    [
        (rod(0.025, 0.03, 0.015), [4.4, -47.7, -77.2], [0, 0, 2.46, 0.02]),
        (rod(0.03, 0.018, 0.02), [-5.9, -50.1, -74.7], [0, 0, 2.43, 0.21]),
    ],
)
def test_one_jump_grasps_as_a_penalty_does_in_many_small_steps(obstacle, degrees, forces):
    """The figures are from a `FunctionLoad` of 10⁴ and 10⁶ N/m, which gives way a little."""
    solver = Solver(underactuated())
    jump = solver.solve_tensions([15], [obstacle])
    path = solver.solve_many(np.linspace(0, 15, 61)[:, None], [obstacle], path=True)
    assert_right(solver.mechanism, jump)
    assert np.degrees(jump.joint_angles) == pytest.approx(degrees, abs=0.4)
    assert pressed(jump) == pytest.approx(forces, abs=0.03)
    assert path.poses[-1] == pytest.approx(jump.poses, abs=1e-9)


@pytest.mark.parametrize("tendon", [{}, {"friction": 0.2}, {"stiffness": None}], ids=str)
@pytest.mark.parametrize(
    ("mode", "value"), [("tensions", 60), ("displacements", 0.02), ("motors", 5)]
)
def test_a_long_jump_stops_at_a_foil(mode, value, tendon):
    solver, foil = Solver(underactuated(**tendon)), Box((0.02, 0, 0), (1e-6, 1, 1))
    state = getattr(solver, f"solve_{mode}")([value], [foil])
    assert_right(solver.mechanism, state)
    behind = Plane((0.02, 0, 0), (-1, 0, 0))
    assert state.touches and least_gap(solver.mechanism, state.poses, [behind]) > 0


def test_a_jump_meets_the_rods_that_a_slow_closing_meets():
    solver, angles = Solver(example("coupled_finger")), np.linspace([0, 0], [1.2, 2.5], 200)
    for x, y in [(0.0225, 0.0721), (0.0587, 0.042), (0.04, 0.06)]:
        slow = solver.solve_many(motors=angles, loads=[rod(x, y, 1e-4)], path=True)
        jump = solver.solve_motors(angles[-1], [rod(x, y, 1e-4)])
        assert jump.touches and jump.poses == pytest.approx(slow.poses[-1], abs=1e-8)


@pytest.mark.parametrize("narrower", [0.1, 0.02, 0.01])
@pytest.mark.parametrize("tension", [20.0, 2000.0])
def test_a_link_does_not_squeeze_through_a_gap_that_is_too_narrow(narrower, tension):
    """It sweeps between two balls, one on each side of its plane."""
    place, aside = ARM * np.array([-np.sin(0.6) * 0.8, 1 + np.cos(0.6) * 0.8]), 0.005 + RADIUS
    balls = [Sphere((*place, side * (aside - narrower * RADIUS)), 0.005) for side in (1, -1)]
    state = Solver(lever()).solve_tensions([tension], balls)
    assert len(state.touches) == 2 and 0.4 < state.joint_angles[0] < 0.6


def test_a_chain_that_is_wedged_between_two_walls_follows_its_whole_path():
    def arc(y):
        holes = {"a": [0.004, 0.6 * y], "b": [-0.004, 0.6 * y]}
        return {
            "type": "arc",
            "radius": 0.008,
            "origin": [0, y],
            "range": [-0.0048, 0.0048],
            "holes": holes,
        }

    link = {"parent": arc(-0.01), "child": arc(0.01), "joint": {"stiffness": 0.002}}
    links = {"x": link | {"capsule": [0, -0.007, 0, 0, 0.007, 0, 0.003]}}
    keys = {"length_unit": "m", "chain": ["x"] * 7, "tendon_names": ["a", "b"], "links": links}
    mechanism = mechanism_from_dict(keys)
    walls = [Plane((0.0243674, 0.1224085, 0), (-0.8525213, 0.078191, 0.516811))]
    walls += [Plane((-0.0250818, 0, 0), (1, 0, 0))]
    tensions = np.linspace(0.005, 1, 200)[:, None] * [4.4075727, 0.3001516]
    assert Solver(mechanism).solve_many(tensions, walls, path=True).solved.all()


def test_a_tube_may_fit_exactly():
    tube = Tube([(0, -0.01, 0), (0, 0.2, 0)], RADIUS)
    state = Solver(lever(4)).solve_tensions([5.0], [tube])
    assert state.touches and state.joint_angles == pytest.approx(0, abs=1e-5)


def test_a_solve_stays_on_the_side_of_an_obstacle_on_which_it_starts():
    solver, post = Solver(lever()), [rod(-0.02, 0.06, 0.002)]
    beyond = solver.solve_tensions([0], post, solver.solve_tensions([8]))
    assert beyond.joint_angles[0] > np.pi / 4 and beyond.touches[0].force[0] < 0


@pytest.mark.parametrize("depth", [0.001, 0.005, 0.0065])
@pytest.mark.parametrize("kind", ["sphere", "box", "plane"])
@pytest.mark.parametrize("friction", [0.0, 0.2])
def test_an_obstacle_that_has_moved_into_a_link_pushes_it_out(kind, depth, friction):
    """The deepest is beyond the capsule's axis."""
    face = np.array([depth - RADIUS, 0.07, 0])
    obstacle = {
        "sphere": Sphere(face - (0.01, 0, 0), 0.01),
        "box": Box(face - (0.01, 0, 0), (0.02, 0.01, 0.03)),
        "plane": Plane(face, (1, -0.3, 0)),
    }[kind]
    solver = Solver(lever(3, stiffness=0.05, friction=friction))
    for state in (
        solver.solve_tensions([0.1], [obstacle]),
        solver.solve_displacements([0.0], [obstacle], max_tension=20),
    ):
        assert_right(solver.mechanism, state)
        assert state.touches and state.joint_angles[0] < 0


def test_a_limp_link_is_pushed_aside_and_then_carries_no_force():
    mechanism, ball = lever(stiffness=0.0), Sphere((-0.012, 0.07, 0), 0.01)
    state = Solver(mechanism).solve_tensions([0.0], [ball])
    assert -1e-9 < least_gap(mechanism, state.poses, [ball]) < 1e-4 and not state.touches


@pytest.mark.parametrize("friction", [0.0, 0.2])
@pytest.mark.parametrize("mode", ["tensions", "displacements"])
def test_an_overlap_that_no_motion_ends_names_the_obstacle_and_the_link(mode, friction):
    solve = getattr(Solver(lever(3, friction=friction)), f"solve_{mode}")
    with pytest.raises(NoEquilibrium, match=r"obstacle pipe overlaps link_\d by 1 mm, and cannot"):
        solve([0.0], [Tube([(0, -0.01, 0), (0, 0.2, 0)], 0.004, name="pipe")])
    with pytest.raises(NoEquilibrium, match=r"the sphere at \(0, 0.04, 0\) m overlaps link_1 by 7"):
        solve([0.0], [Sphere((0, 0.04, 0), 0.01)])
    with pytest.raises(NoEquilibrium, match=r"overlaps link_0 by 3 mm, which cannot move"):
        solve([0.0], [Plane((0, 0.002, 0), (0, 1, 0))])


FLOORS = {
    "plane": Plane((-RADIUS, 0.2, 0), (1, 0, 0)),
    "table": Box((-RADIUS - 0.01, 0.1, 0), (0.02, 0.18, 0.1)),
    "cylinder": Cylinder((-RADIUS - 0.003, 0.01, 0), (-RADIUS - 0.003, 0.2, 0), 0.003),
}


@pytest.mark.parametrize("floor", FLOORS.values(), ids=FLOORS)
@pytest.mark.parametrize("friction", [0.0, 0.1])
def test_links_that_lie_flat_are_carried_at_their_centres_of_pressure(floor, friction):
    mechanism = lever(4, 0.1, gravity=(-10, 0, 0), friction=friction)
    solver = Solver(mechanism)
    for state in (solver.solve_tensions([0.5], [floor]), solver.solve_lengths([1.0], [floor])):
        assert_right(mechanism, state)
        assert state.joint_angles == pytest.approx(0, abs=1e-7)
        assert len({touch.link for touch in state.touches}) == len(state.touches)
        _, moment = state.wrench_on(floor, about=(0, ARM, 0))
        weights = 1.0 * (0.024 + 0.064 + 0.104)
        assert moment[2] == pytest.approx(weights + state.tensions[0] * PULLEY, rel=1e-3)


def test_a_link_that_overhangs_a_block_lies_flat_on_it():
    """The outer link has its weight above the block, and the inner one stands clear of it."""
    mechanism = lever(3, 0.1, 0.0, gravity=(-10, 0, 0))
    links = [*mechanism.links[:1], replace(mechanism.links[1], mass=0.0), mechanism.links[2]]
    solver = Solver(replace(mechanism, links=links))
    block = Box((-RADIUS - 0.01, 0.106, 0), (0.02, 0.012, 0.1))
    (touch,) = solver.solve_tensions([0.0], [block]).touches
    assert touch.link == 2 and touch.force == pytest.approx([1, 0, 0], abs=1e-7)
    assert touch.point == pytest.approx([-RADIUS, 0.104, 0], abs=1e-8)


def test_a_link_leans_on_the_inside_of_a_tubes_bend():
    tube = Tube([(0, -0.01, 0), (0, 0.07, 0), (-0.1, 0.17, 0)], 0.012)
    mechanism = lever()
    state = Solver(mechanism).solve_tensions([9.0], [tube])
    ridge = np.array([-0.007, 0.03 - 0.007 * np.tan(np.pi / 8)])
    assert state.joint_angles == pytest.approx([np.arctan2(-ridge[0], ridge[1])], abs=1e-9)
    assert_right(mechanism, state)


def test_it_leans_on_a_ridge_between_segments_that_are_no_neighbours():
    corner = [(0, 0.068, 0), (-0.001, 0.07, 0), (-0.003, 0.071, 0)]
    tube, mechanism = Tube([(0, -0.01, 0), *corner, (-0.1, 0.071, 0)], 0.017), lever()
    state = Solver(mechanism).solve_tensions([20.0], [tube])
    assert state.joint_angles == pytest.approx([np.arctan2(0.012, 0.019)], abs=1e-6)
    assert_right(mechanism, state)


WEDGES = pytest.mark.xfail(reason="rigid tendons wedge in a tube; see docs/validation.md")
SEEDS = [0, 1, 2, pytest.param(3, marks=WEDGES), *range(4, 20), 72, 174, 301, 368, 447, 495, 645]


@pytest.mark.parametrize("seed", [*SEEDS, 751, 905])
def test_the_oracle_accepts_seeded_paths(seed):
    outcomes = {outcome for outcome, _ in outcomes_with_contact(seed)}
    assert outcomes <= {"touching", "clear", "unstable"}


@pytest.mark.parametrize("count", [100, 1000])
def test_a_long_heavy_chain_lies_down_on_a_floor(count):
    snake, scale = example("elastic_snake"), count / 100
    link = replace(snake.links[1], mass=0.002 / scale**3, stiffness=0.4 * scale)
    link = replace(link, child=replace(link.child, twist=0.0))
    tendons = [replace(tendon, last_link=count - 1) for tendon in snake.tendons[:3]]
    chain = replace(snake, links=[link] * count, tendons=tendons, gravity=(9.81, 0, 0))
    floor = Plane((0.00525 + 0.01 * scale, 0, 0), (-1, 0, 0))
    path = Solver(chain).solve_many([[0, 0, 0], [0.02, 0.02, 0]], [floor], path=True)
    assert path.solved.all() and path.poses[..., 0, 3].max() == pytest.approx(0.01 * scale)
    carried = [-touch.force[0] for touch in path.touches[0]]
    assert np.median(carried) == pytest.approx(9.81 * link.mass, rel=0.02)


def test_the_same_commands_again_leave_a_grasp_exactly_as_it_is():
    solver, loads = Solver(underactuated(friction=0.15, stiffness=None)), [rod(0.03, 0.018, 0.02)]
    first = solver.solve_motors([1.5], loads, max_tension=30)
    again = solver.solve_motors([1.5], loads, first, max_tension=30)
    assert first.touches and again.iterations == 0
    assert np.array_equal(first.contacts, again.contacts)
    assert pressed(again) == pytest.approx(pressed(first))
    moved = solver.solve_motors([1.5], [rod(0.03, 0.018, 0.019)], first, max_tension=30)
    assert moved.touches and not contact_fault(solver.mechanism, moved)


def test_a_gripper_closes_on_a_ball_with_equal_tensions():
    state = GRIPPER.solve_motors([1.0], [BALL])
    assert not contact_fault(GRIPPER.mechanism, state) and np.ptp(state.tensions) < 1e-7
    assert {touch.link // 4 for touch in state.touches} == {0, 1, 2}
    assert all(touch.obstacle is BALL for touch in state.touches)
    force, moment = state.wrench_on(BALL)
    assert force == pytest.approx(-sum(touch.force for touch in state.touches))
    assert moment == pytest.approx(0, abs=1e-9)  # every normal passes through its centre
    assert state.wrench_on(BALL, (0, 0, 0))[1] == pytest.approx(np.cross(BALL.center, force))
    with pytest.raises(InputError, match="expected one of this state's loads"):
        state.wrench_on(Sphere((0, 0, 0), 1))


def test_an_overlap_in_a_hand_names_the_digit():
    with pytest.raises(NoEquilibrium, match="digit a: obstacle nut overlaps link_0") as error:
        GRIPPER.solve_tensions([1, 1, 1], [Sphere((0.042, 0.01, 0), 0.003, name="nut")])
    assert error.value.digits == ("a",)


@pytest.mark.parametrize("path", [False, True])
@pytest.mark.parametrize("mode", ["tensions", "displacements", "motors"])
@pytest.mark.parametrize("is_hand", [False, True])
def test_a_batch_has_the_touches_of_its_rows(is_hand, mode, path):
    solver = GRIPPER if is_hand else Solver(underactuated())
    loads = [Sphere((9, 9, 9), 1), BALL if is_hand else rod(0.03, 0.018, 0.02)]
    width = len(solver.mechanism.motors if mode == "motors" else solver.mechanism.tendons)
    most = {"tensions": 15, "displacements": 0.005, "motors": 1}[mode]
    rows = np.outer([0, 0.5, np.nan, 1], [most] * width)
    batch = pickle.loads(pickle.dumps(solver.solve_many(loads=loads, path=path, **{mode: rows})))
    assert batch.solved.tolist() == [True, True, False, True] and batch.touches[2] == ()
    state = getattr(solver, f"solve_{mode}")(rows[3], loads)
    assert len(state.touches) == len(batch.touches[3]) > 0
    for one, other in zip(state.touches, batch.touches[3], strict=True):
        assert one[:2] == other[:2] and np.allclose(one[2:], other[2:], 0, 1e-6)


def test_a_pickled_state_keeps_its_touches():
    state = GRIPPER.solve_motors([1.0], [BALL, Tube([(0, 0, 0), (0, 1, 0)], 0.2)])
    copy = pickle.loads(pickle.dumps(state))
    assert copy.loads == state.loads and np.array_equal(pressed(copy), pressed(state))
    assert GRIPPER.solve_motors([1.0], copy.loads, copy).poses == pytest.approx(state.poses)


def test_digits_that_pass_through_each_other_are_warned_of():
    limits = np.inf, 1.0, 1000.0
    batch = GRIPPER.solve_many(motors=[[0.5], [2.0]])
    apart, crossed = GRIPPER.solve_motors([0.5]), GRIPPER.solve_motors([2.0])
    assert not apart.overlaps and "overlap" not in warnings_of(apart, *limits)
    link, other, depth = crossed.overlaps[0]
    # The depth is that of two capsules, here sampled.
    axes = [
        np.linspace(*np.reshape(GRIPPER.mechanism.links[k].capsule[:6], (2, 3)), 400)
        @ crossed.poses[k, :3, :3].T
        + crossed.poses[k, :3, 3]
        for k in (link, other)
    ]
    nearest = np.linalg.norm(axes[0][:, None] - axes[1], axis=2).min()
    assert link // 4 != other // 4 and depth == pytest.approx(0.014 - nearest, abs=1e-4)
    assert "pass through each other" in warnings_of(crossed, *limits)["overlap"]
    assert may_warn(batch, *limits).tolist() == [False, True]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Sphere((0, 0), 1), "center: got"),
        (lambda: Sphere((0, 0, 0), 0), "radius: got 0; expected a positive length"),
        (lambda: Sphere((0, 0, 0), "1"), "radius: got '1'"),
        (lambda: Sphere((1e9, 0, 0), 1), "expected metres"),
        (lambda: Cylinder((1, 0, 0), (1, 0, 0), 1), "another point than start"),
        (lambda: Box((0, 0, 0), (1, -1, 1)), "three positive lengths"),
        (lambda: Box((0, 0, 0), (1, 1, 1), (0, 0, 1)), "orientation: got"),
        (lambda: Box((0, 0, 0), (1, 1, 1), (0, 0, 1, 90)), "expected a unit quaternion"),
        (lambda: Plane((0, 0, 0), (0, 0, 0)), "expected a direction"),
        (lambda: Tube([(0, 0, 0), (0, 0, 0)], 1), "two or more rows"),
        (lambda: Tube([(0, 0, 0), (0, np.nan, 0)], 1), "two or more rows"),
        (lambda: Tube([(0, 0, 0), (0, 2, 0), (0, 1, 0)], 1), r"turns back at \[0.0, 2.0, 0.0\]"),
        (lambda: papers_methods.solve_tensions(example("paper"), [1, 1], [BALL]), "loads: got"),
    ],
)
def test_a_bad_obstacle_is_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_a_box_takes_any_form_of_rotation():
    turn = Rotation.from_rotvec([0.3, -1, 0.5])
    forms = turn, turn.as_matrix().round(4), turn.as_quat().round(4)
    for box in (Box((0, 0, 0), (1, 2, 3), form) for form in forms):
        assert box.pose[:3, :3] == pytest.approx(turn.as_matrix(), abs=1e-4)
        assert box.pose[:3, :3] @ box.pose[:3, :3].T == pytest.approx(np.eye(3))


UNCOMPILED = """
import pickle, sys
from rolling_joint_ros import Solver
for mechanism, loads in pickle.load(sys.stdin.buffer):
    solver = Solver(mechanism)
    state = solver.solve_displacements([0.004], loads, solver.solve_tensions([3], loads))
    print(*sum(touch.force for touch in state.touches))
"""


def test_contact_runs_uncompiled():
    turned = Box((-0.025, 0.07, 0), (0.01, 0.01, 0.01), Rotation.from_rotvec([0.2, 0.1, 0.5]))
    bent = Tube([(0, -0.01, 0), (0, 0.07, 0), (-0.1, 0.17, 0)], 0.012)
    elastic = with_tendons(lever(), stiffness=1e4)
    cases = [(elastic, [turned]), (with_tendons(elastic, friction=0.1), [bent])]
    out = subprocess.check_output(
        [sys.executable, "-c", UNCOMPILED],
        input=pickle.dumps(cases),
        env=os.environ | {"ROLLING_JOINT_UNCOMPILED": "1"},
    )
    for line, (mechanism, loads) in zip(out.splitlines(), cases, strict=True):
        start = (solver := Solver(mechanism)).solve_tensions([3], loads)
        (touch,) = solver.solve_displacements([0.004], loads, start).touches
        assert np.loadtxt([line]) == pytest.approx(touch.force, abs=1e-5)
