import numpy as np
import pytest
from campaign import run_case
from scipy.spatial.transform import Rotation
from support.mechanisms import RADIUS, circle_keys, circles, paper_keys, tip, tip_gap, yaw_pitch
from support.oracle import Oracle, assert_equilibrium
from support.reference import SOLUTIONS, loads_of

from rolling_joint_ros import (
    BodyLoad,
    FunctionLoad,
    Solver,
    Spring,
    WorldLoad,
    load_mechanism,
    mechanism_from_dict,
)


@pytest.mark.parametrize("case", SOLUTIONS)
def test_the_authors_solutions_are_reproduced(paper, case):
    state = paper.solve_tensions(case["tensions"], loads_of(case))
    assert (
        np.linalg.norm(state.poses[:, :2, 3] - np.array(case["poses"])[:, :2], axis=1).max() < 2e-5
    )
    assert np.abs(state.contact_forces[:, :2] - case["contact_forces"]).max() < 0.01
    assert np.abs(state.tendon_lengths - case["tendon_lengths"]).max() < 2e-5


def test_five_circular_links_agree_with_mujoco():
    state = Solver(circles(5)).solve_tensions([6, 3], [WorldLoad(link=4, force=(0.5, 0, 0))])
    assert np.allclose(tip(state), [7.4502e-3, 79.1048e-3, 0], 0, 1e-7)


@pytest.mark.parametrize("seed", range(120))
def test_campaign_slice_ends_in_stable_equilibria(seed):
    assert run_case(seed)[0] == "stable"


@pytest.mark.parametrize("seed", range(25))
def test_loads_without_a_potential_give_an_equilibrium_or_an_error(seed):
    assert run_case(seed, conservative=False)[0] in ("stable", "unstable", "NoEquilibrium")


def test_a_yaw_pitch_chain_of_circles_follows_the_closed_form():
    # With holes at ±a on the chord, a span is 2(r − h·cos(θ/2) ± a·sin(θ/2)) long.
    tensions, a, h = np.array([3.0, 2.0, 1.5, 2.5]), 0.008, 0.010
    state, pose = Solver(yaw_pitch(7)).solve_tensions(tensions), np.eye(4)
    for j in range(6):
        pull = tensions[2] - tensions[0] if j % 2 == 0 else tensions[1] - tensions[3]
        angle = 2 * np.arctan(a * pull / (h * tensions.sum()))
        half = np.eye(4)
        half[:3, :3] = Rotation.from_rotvec(np.array([j % 2, 0, 1 - j % 2]) * angle / 2).as_matrix()
        up = [np.eye(4) + np.outer([0, y, 0, 0], [0, 0, 0, 1]) for y in (-0.005, 2 * RADIUS)]
        pose = pose @ up[0] @ half @ up[1] @ half @ up[0]
        assert state.joint_angles[j] == pytest.approx(angle, abs=1e-9)
    assert np.allclose(state.poses[-1], pose, 0, 1e-9)


def test_the_snake_follows_snakeravens_formula_for_the_chord():
    state = Solver(load_mechanism("snake")).solve_tensions([3, 1, 1, 1, 1, 1, 1, 1])
    angle = state.joint_angles[0]
    chord = state.poses[1] @ [0, -0.5e-3, 0, 1] - [0, 0.5e-3, 0, 1]
    length = 2 * 10.067e-3 * (1 - np.cos(0.2) * np.cos(angle / 2))
    assert np.allclose(
        chord[:2], length * np.array([-np.sin(angle / 2), np.cos(angle / 2)]), 0, 2e-7
    )


def test_doubling_all_forces_keeps_the_shape(paper):
    one, two = (
        paper.solve_tensions([6 * k, 3 * k], [WorldLoad(link=4, force=(k, 0, 0))]) for k in (1, 2)
    )
    assert tip_gap(one, two) < 1e-12
    assert np.allclose(two.contact_forces, 2 * one.contact_forces)


@pytest.mark.parametrize(("tensions", "hole"), [((1, 0), -0.01), ((0, 1), 0.01)])
def test_one_tendon_alone_rolls_each_contact_to_its_holes(paper, tensions, hole):
    state = paper.solve_tensions(tensions)
    assert np.allclose(state.contacts, hole, 0, 1e-9)
    assert np.allclose(state.contact_forces, [0, 1, 0], 0, 1e-4)
    assert state.stable and state.slack.tolist() == [value == 0 for value in tensions]


def test_holes_that_stand_proud_of_the_surfaces_stop_where_they_meet():
    state = Solver(circles(6, holes={"left": [-8, 9], "right": [8, 9]})).solve_tensions([5, 1])
    meeting = 2 * (np.arcsin(15 / np.hypot(14, 8)) - np.arctan2(14, 8))
    assert np.allclose(state.joint_angles, meeting, 0, 1e-6)


def test_a_contact_on_a_curvature_break():
    keys = circle_keys(3)
    for link in keys["links"].values():
        del link["child"]["radius"]
        link["child"] |= {"type": "piecewise", "curvature": [-0.02, -0.15], "breaks": [0]}
    solver = Solver(mechanism_from_dict(keys))
    for before in ([2, 1], [1, 2]):
        state = solver.solve_tensions([1, 1], start=solver.solve_tensions(before))
        assert np.allclose(state.contacts, 0, 0, 1e-12) and state.stable


@pytest.mark.parametrize("mechanism", [circles(8), yaw_pitch(8)], ids=["planar", "spatial"])
def test_a_straight_chain_past_buckling_is_not_returned_straight(mechanism):
    tensions = np.ones(len(mechanism.tendons))
    solver, push = Solver(mechanism), [WorldLoad(link=7, force=(0, -0.2 * tensions.sum(), 0))]
    assert Oracle(mechanism).judge(np.zeros(7), tensions, push).least_stiffness < 0
    state = solver.solve_tensions(tensions, push)
    assert np.hypot(*tip(state)[::2]) > 0.02
    assert_equilibrium(mechanism, state)
    gentle = solver.solve_tensions(tensions, [WorldLoad(link=7, force=(0, -0.001, 0))])
    assert np.allclose(gentle.contacts, 0, 0, 1e-12)


@pytest.mark.parametrize("links", [100, 1000])
def test_a_long_chain_under_a_pull(links):
    mechanism = mechanism_from_dict(paper_keys() | {"chain": ["base"] * links})
    state = Solver(mechanism).solve_tensions([5, 5.2], [WorldLoad(link=links - 1, force=(0, 2, 0))])
    assert_equilibrium(mechanism, state)


@pytest.mark.parametrize("trace", [1, 1e-6, 1e-10, 1e-13, 1e-17])
def test_lone_tendons_and_sections_with_a_mere_trace_of_tension(trace):
    solver, rng = Solver(load_mechanism("snake")), np.random.default_rng(0)
    tensions = rng.random((3000, 8)) ** 4 * np.repeat([1, trace], 4) * (rng.random((3000, 8)) > 0.4)
    assert solver.solve_many(tensions, [WorldLoad(link=3, force=(0.1, 0, 0))]).stable.all()


def test_all_tensions_zero(paper):
    start = paper.solve_tensions([3, 1])
    state = paper.solve_tensions([0, 0], start=start)
    assert np.array_equal(state.contacts, start.contacts) and state.limp.all() and state.slack.all()
    assert not paper.solve_tensions([0, 0]).contacts.any()
    pushed = paper.solve_tensions([0, 0], [WorldLoad(link=4, force=(1, 0, 0))])
    assert_equilibrium(paper.mechanism, pushed)
    assert pushed.at_stop.any()


def test_a_warm_start_keeps_its_branch_until_that_ends():
    solver = Solver(circles(6))

    def sweep(forces):
        state, xs = None, []
        for force in forces:
            state = solver.solve_tensions(
                [1, 1], [WorldLoad(link=5, force=(force, -0.054, 0))], state
            )
            xs.append(tip(state)[0])
        return np.array(xs)

    forces = np.linspace(-0.01, 0.01, 401)
    up, down = sweep(forces), sweep(forces[::-1])[::-1]
    assert up[200] < -0.02 and down[200] > 0.02
    assert np.allclose(up, -down[::-1], 0, 1e-8)
    assert (np.abs(np.diff(up)) > 0.02).sum() == 1
    # Just before the jump, the branch has all but lost its stiffness.
    assert np.diff(up)[np.abs(np.diff(up)).argmax() - 1] > 5 * abs(np.diff(up)[0])


def test_the_state_says_where_the_assumptions_fail():
    solver = Solver(circles(2))
    assert solver.solve_tensions([1, 1], [WorldLoad(link=1, moment=(0, 0, 1))]).at_stop.all()
    pulled = solver.solve_tensions(
        [1, 1], [WorldLoad(link=1, force=(0, 2.5, 0), point=(0, 0.1, 0))]
    )
    assert pulled.parting.all() and np.isinf(pulled.friction_needed).all()
    sheared = solver.solve_tensions([1, 1], [WorldLoad(link=1, force=(0, 0, 0.6))])
    assert sheared.friction_needed == pytest.approx([0.3]) and not sheared.parting.any()
    assert np.allclose(sheared.contact_forces, [[0, 2, -0.6]])


def test_weights_act_as_world_forces(paper):
    keys = paper_keys() | {"gravity": [9.81, 0, 0]}
    keys["links"]["lens"] |= {"mass": 0.02, "center_of_mass": [1, 2, 0]}
    weight = WorldLoad(link=3, force=(0.02 * 9.81, 0, 0), point=(0.001, 0.002, 0))
    heavy = Solver(mechanism_from_dict(keys)).solve_tensions([3, 3])
    assert tip_gap(heavy, paper.solve_tensions([3, 3], [weight])) < 1e-12


def test_a_function_load_matches_the_built_in_loads_it_imitates():
    solver, anchor, point = Solver(yaw_pitch(5)), np.array([0.03, 0.05, 0.02]), (0.002, 0.004, 0)

    def function(pose):
        place = pose[:3, :3] @ point + pose[:3, 3]
        return 40 * (anchor - place) + pose[:3, :3] @ [0.2, 0, 0], pose[:3, :3] @ [0.004, 0, 0]

    built_in = [
        Spring(link=4, anchor=anchor, stiffness=40, point=point),
        BodyLoad(link=4, force=(0.2, 0, 0), moment=(0.004, 0, 0), point=point),
    ]
    one = solver.solve_tensions([3, 2, 2, 2], built_in)
    other = solver.solve_tensions(
        [3, 2, 2, 2], [FunctionLoad(link=4, function=function, point=point)]
    )
    assert tip_gap(one, other) < 1e-11 and one.iterations == other.iterations
    assert_equilibrium(solver.mechanism, one, stable=False)
