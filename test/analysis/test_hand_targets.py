"""The inverse solves and the derivatives of hands."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.hands import random_gripper, random_hand
from support.mechanisms import with_tendons

from rolling_joint_ros import InputError, Solver, WorldLoad, load_mechanism, mechanism_from_dict
from rolling_joint_ros.analysis.sampling import range_of

HAND, GRIPPER = (Solver(load_mechanism(name)) for name in ("hand", "gripper"))


def tips_of(mechanism, state):
    last = {name.partition("/")[0]: k for k, name in enumerate(mechanism.link_names)}
    return {name: state.poses[link] for name, link in last.items()}


def places_of(mechanism, state):
    return {name: pose[:3, 3] for name, pose in tips_of(mechanism, state).items()}


def with_synergy(mechanism):
    """The first motor also winds every tendon of the last, which goes."""
    first, *others, last = mechanism.motors
    return replace(mechanism, motors=[replace(first, spools=first.spools + last.spools), *others])


def test_joint_angles_become_motor_angles_and_come_back_over_the_whole_range():
    low, high = range_of(HAND.mechanism, "motor")
    for angles in np.random.default_rng(0).uniform(low, high, (300, 11)):
        wanted = HAND.solve_motors(angles).joint_angles
        found = HAND.solve_joints(wanted, actuation="motor")
        assert HAND.solve_motors(found.commands).joint_angles == pytest.approx(wanted, abs=1e-3)


@pytest.mark.parametrize("actuation", ["motor", "displacement", None])
@pytest.mark.parametrize("seed", range(6))
def test_every_tip_reaches_a_pose_that_the_motors_made(seed, actuation):
    hand, rng = random_hand(seed, friction=False), np.random.default_rng(seed)
    mechanism, solver, (loads, own) = hand.mechanism, Solver(hand.mechanism), hand.loads(rng)
    tips = tips_of(
        mechanism, solver.solve_motors(rng.uniform(-0.6, -0.2, len(mechanism.motors)), loads)
    )
    places, turns = ({n: pose[:3, part] for n, pose in tips.items()} for part in (3, slice(3)))
    found = solver.solve_tip(places, turns, loads, actuation=actuation)
    hand.assert_equilibrium(found, own)
    assert found.tip_reached and found.tip_error < 1e-5
    again = getattr(solver, f"solve_{actuation}s")(found.commands, loads) if actuation else found
    for name, pose in tips_of(mechanism, again).items():
        assert pose == pytest.approx(tips[name], abs=2e-4)


@pytest.mark.parametrize("actuation", ["motor", "displacement", "tension"])
def test_a_digit_without_a_target_keeps_its_commands(actuation):
    solver = GRIPPER if actuation == "tension" else HAND
    mechanism, solve = solver.mechanism, getattr(solver, f"solve_{actuation}s")
    start, goal = (solver.solve_motors(np.full(len(mechanism.motors), q)) for q in (0.3, 0.6))
    name = mechanism.digit_names[0]
    found = solver.solve_tip({name: goal.poses[3, :3, 3]}, start=start, actuation=actuation)
    assert found.tip_reached and found.poses[4:] == pytest.approx(start.poses[4:], abs=1e-9)
    assert solve(found.commands, start=start).poses == pytest.approx(found.poses, abs=1e-7)
    angles = np.where(np.arange(len(mechanism.joints)) < 3, goal.joint_angles, np.nan)
    cold = solver.solve_joints(angles, actuation=actuation)
    assert cold.joints_reached and not cold.commands[4:].any()


def test_weights_hold_along_the_palms_axes():
    place = HAND.solve_motors([0.8] * 11).poses[3, :3, 3]
    found = HAND.solve_tip(
        {"index": place + (1, 0, 0)}, position_weight=(0, 1, 1), actuation="motor"
    )
    assert found.tip_reached and found.poses[3, :3, 3] == pytest.approx(place, abs=1e-6)


def test_a_target_out_of_reach_is_missed_by_what_the_state_says():
    targets = {"index": [0.0, 0.4, 0.0], "thumb": HAND.solve_motors([0.5] * 11).poses[-1, :3, 3]}
    found = HAND.solve_tip(targets, actuation="motor")
    miss = np.linalg.norm(found.poses[3, :3, 3] - targets["index"])
    assert not found.tip_reached and found.tip_error == pytest.approx(miss)
    bent = HAND.solve_joints([0.5] * 16, actuation="motor")
    assert not bent.joints_reached
    assert bent.joint_error == pytest.approx(np.linalg.norm(bent.joint_angles - 0.5))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["synergy", "differential"])
def test_motors_that_several_digits_share_are_found_together(kind, seed):
    hand, rng = random_gripper(seed), np.random.default_rng(seed)
    mechanism, angles = hand.mechanism, [np.sign(hand.mechanism.spools[0, 0]) * 0.5]
    if kind == "synergy":
        mechanism = with_synergy((hand := random_hand(seed)).mechanism)
        angles = rng.uniform(-0.6, -0.2, len(mechanism.motors))
    solver, (loads, _) = Solver(mechanism), hand.loads(rng)
    truth = solver.solve_motors(angles, loads)
    by_tips = solver.solve_tip(places_of(mechanism, truth), loads=loads, actuation="motor")
    by_joints = solver.solve_joints(truth.joint_angles, loads, actuation="motor")
    assert by_tips.tip_reached and by_joints.joints_reached
    for found in (by_tips, by_joints):
        assert solver.solve_motors(found.commands, loads).poses == pytest.approx(
            found.poses, abs=1e-7
        )


def test_one_motor_for_unlike_wishes_gives_their_least_squares_and_keeps_the_limit():
    wanted = np.repeat([0.2, 0.3, 0.7], 3)
    found = GRIPPER.solve_joints(wanted, actuation="motor")
    assert found.joint_angles == pytest.approx([0.4] * 9, abs=1e-4) and not found.joints_reached
    assert found.joint_error == pytest.approx(np.linalg.norm(wanted - 0.4))
    weak = GRIPPER.solve_joints([1.0] * 9, actuation="motor", max_tension=5.0)
    assert 4.9 < weak.tensions.max() <= 5.0


def test_a_pose_in_which_rigid_tendons_are_at_max_tension_is_found():
    solver = Solver(with_tendons(GRIPPER.mechanism, stiffness=np.inf, preload=0.0))
    jammed = solver.solve_motors([8.0], max_tension=8.0)
    assert solver.solve_joints(
        jammed.joint_angles, actuation="motor", max_tension=8.0
    ).joints_reached


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"position": [0, 0.1, 0]}, "one for each digit"),
        ({"position": {"indx": [0, 0.1, 0]}}, "did you mean 'index'"),
        ({"position": {"ring": [0, 0.1]}}, "digit ring: position"),
        ({"position": {}}, "at least one digit"),
        ({"position": {"ring": [0, 0.1, 0]}, "actuation": "motors"}, "actuation"),
        (
            {"position": {"ring": [0, 0.1, 0]}, "actuation": "motor", "max_tension": 2},
            "digit index",
        ),
    ],
)
def test_a_wrong_target_is_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        HAND.solve_tip(**arguments)


def change_of(solve, size, link, step):
    """Return d(pose of a link)/d(what `solve` takes), by central differences."""
    columns = []
    for change in step * np.eye(size):
        high, low = solve(change).poses[link], solve(-change).poses[link]
        turn = Rotation.from_matrix(high[:3, :3] @ low[:3, :3].T).as_rotvec()
        columns.append(np.append(high[:3, 3] - low[:3, 3], turn) / (2 * step))
    return np.transpose(columns)


def assert_alike(found, wanted):
    for rows in (slice(3), slice(3, 6)):
        scale = np.abs(wanted[rows]).max()
        assert found[rows] == pytest.approx(wanted[rows], abs=2e-3 * scale + 1e-7)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", ["own motors", "synergy", "differential", "rigid differential"])
def test_derivatives_match_finite_differences(kind, seed):
    hand = random_hand(seed, friction=False, backlash=False)
    mechanism = with_synergy(hand.mechanism) if kind == "synergy" else hand.mechanism
    angles = np.full(len(mechanism.motors), -0.4)
    if "differential" in kind:
        mechanism = (hand := random_gripper(seed, "rigid" in kind, False, False)).mechanism
        angles = np.sign(mechanism.spools[0]) * 0.5
    solver, (loads, _) = Solver(mechanism), hand.loads(np.random.default_rng(seed))
    state, link = solver.solve_motors(angles, loads), len(hand.chains[0].links) - 1
    found = solver.sensitivities(state, mechanism.link_names[link])

    def pushed(wrench):
        push = WorldLoad(link=link, force=wrench[:3], moment=wrench[3:] / 50)
        return solver.solve_motors(angles, (*loads, push), state)

    turned = change_of(
        lambda d: solver.solve_motors(angles + d, loads, state), len(angles), link, 1e-4
    )
    assert_alike(found.pose_by_motors, turned)
    assert_alike(
        found.compliance_motors_held / np.repeat([1, 50], 3), change_of(pushed, 6, link, 1e-3)
    )
    if "rigid" not in kind:
        lengths = mechanism.free_lengths - state.tendon_displacements
        by_lengths = change_of(
            lambda d: solver.solve_lengths(lengths + d, loads, state), len(lengths), link, 1e-7
        )
        assert_alike(found.pose_by_lengths, by_lengths)


def test_with_tensions_held_a_digits_derivatives_are_in_the_palms_axes():
    tensions, link = np.array([3.0, 4.0, 5.0]), 7
    state = GRIPPER.solve_tensions(tensions)
    found = GRIPPER.sensitivities(state, link)

    def pushed(wrench):
        return GRIPPER.solve_tensions(
            tensions, [WorldLoad(link=link, force=wrench[:3], moment=wrench[3:])]
        )

    assert_alike(
        found.pose_by_tensions,
        change_of(lambda d: GRIPPER.solve_tensions(tensions + d), 3, link, 1e-5),
    )
    assert_alike(found.compliance_tensions_held, change_of(pushed, 6, link, 1e-6))
    assert found.lengths_by_wrench == pytest.approx(-found.pose_by_tensions.T)
    growth = GRIPPER.solve_tensions(tensions + 1e-6).tendon_lengths - state.tendon_lengths
    assert GRIPPER.length_jacobian(state) == pytest.approx(np.diag(growth / 1e-6), rel=1e-4)


def test_the_force_on_one_fingertip_is_estimated_in_the_palms_axes():
    free = HAND.solve_motors([1.2] * 11)
    force = free.poses[11, :3, :3] @ [0.3, -0.2, 0]
    state = HAND.solve_motors([1.2] * 11, [WorldLoad(link="ring/link_3", force=force)])
    data = state.tensions, HAND.mechanism.free_lengths - state.tendon_displacements
    ring, index = (HAND.estimate_tip_force(*data, digit=name) for name in ("ring", "index"))
    assert len(ring.directions) == 2 and ring.force == pytest.approx(force, abs=0.005)
    assert (
        ring.state.poses == pytest.approx(state.poses, abs=1e-4)
        and np.abs(index.force).max() < 1e-3
    )
    with pytest.raises(InputError, match="digit: got None; .*index"):
        HAND.estimate_tip_force(*data)


@pytest.mark.parametrize("friction", [0.0, 0.2])
def test_a_target_out_of_reach_pays_a_slack_tendon_out_no_further_than_it_can_travel(friction):
    arc = {"type": "arc", "radius": 8, "range": [-4, 4]}
    link = {"parent": arc | {"origin": [0, -14]}, "child": arc | {"origin": [0, 14]}}
    tendon = {"stiffness": 5e3, "preload": 3, "friction": friction}
    keys = {
        "length_unit": "mm",
        "digit_names": ["a", "b"],
        "digits": {"a": {"base": {"xyz": [30, 0, 0]}}, "b": {"base": {"xyz": [90, 0, 0]}}},
        "chain": ["bone"] * 4,
        "links": {"bone": link | {"joint": {"stiffness": 0.05}}},
        "tendon_names": ["flexor", "extensor"],
        "tendons": {"flexor": tendon | {"hole": [-5, 0]}, "extensor": tendon | {"hole": [5, 0]}},
        "motor_names": ["close", "open_a", "open_b"],
        "motors": {
            "close": {"spools": {"a/flexor": 5, "b/flexor": 5}},
            **{f"open_{digit}": {"spools": {f"{digit}/extensor": 5}} for digit in "ab"},
        },
    }
    solver, state = Solver(mechanism_from_dict(keys)), None
    for x, y in [
        (0.01, 0.084),
        (0.01, 0.008),
        *np.random.default_rng(0).uniform(-0.05, 0.1, (4, 2)),
    ]:
        state = solver.solve_tip({"a": (x, y, 0)}, start=state, actuation="motor", max_tension=20)
        assert state.commands.min() * 0.005 > -0.025  # three joints let out up to 22 mm
