"""The controller's decisions, on a made-up clock and without DDS."""

from dataclasses import replace

import numpy as np
import pytest
from support.fingers import random_finger
from support.hardware import hinged_keys, solver_of, with_spool
from support.mechanisms import EXAMPLES, paper_keys, tip_gap, with_tendons
from support.rig import Rig, at

from rolling_joint_ros import Solver, load_mechanism
from rolling_joint_ros.analysis.inverse.planner import Planner
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.ros.control.ramp import Limits
from rolling_joint_ros.ros.control.report import move_warnings, tip_error

FINGER = Solver(load_mechanism("finger"))
PLAY = {"stiffness": 5e3, "preload": 3.0, "backlash": 0.5}


@pytest.mark.parametrize("require_feedback", [False, True])
@pytest.mark.parametrize("actuation", ["tension", "displacement"])
@pytest.mark.parametrize("seed", range(5))
def test_whatever_happens_no_command_breaks_a_limit(paper, seed, actuation, require_feedback):
    rng = np.random.default_rng(seed)
    rig = Rig(paper, actuation=actuation, require_feedback=require_feedback, max_tension=10.0)
    limits = Limits.of(rig.settings, rig.solver.mechanism)
    step, large = limits.step, 20 if actuation == "tension" else 0.01
    rig.hear(last := np.full(2, 0.01 * large))
    reading, measured, sent, mood = last, rig.now, 0, "follows"
    for _ in range(3000):
        if rng.random() < 0.03:
            mood = rng.choice(
                ["follows"] * 4 + ["silent", "nan", "late", "elsewhere", "wrong unit"]
            )
        values = {
            "nan": [np.nan, 0],
            "elsewhere": large * rng.random(2),
            "wrong unit": 1e5 * (last + 1),
        }.get(mood, last + 0.1 * step * rng.random(2))
        late = 5.0 * (mood == "late")
        if mood != "silent" and rig.hear(values, late):
            reading, measured = np.array(values), rig.now - late
        if rng.random() < 0.05 or not sent:
            rig.aim(rng.uniform(0.2, 3, 2))
        elif rng.random() < 0.02:
            rig.pilot.reset()
        if (command := rig.tick()) is None:
            continue
        assert mood not in ("nan", "wrong unit")
        is_fresh = rig.now - measured <= rig.settings.feedback_timeout
        near_last, near_reading = (
            np.abs(command - x).max() <= step + 1e-12 for x in (last, reading)
        )
        assert near_last or (near_reading and is_fresh)
        assert is_fresh or not require_feedback
        assert not is_fresh or np.abs(command - reading).max() <= limits.following_error
        assert actuation != "tension" or (command.sum() <= 10 and command.min() >= 0)
        last, sent = command, sent + 1
    assert sent > 200


def test_a_reading_a_little_above_the_limit_is_brought_under_it(paper):
    rig = Rig(paper, max_tension=10.0)
    rig.hear([5.05, 5.05])
    rig.aim([9, 1])
    command = rig.tick()
    assert command.sum() <= 10 and np.abs(command - 5.05).max() <= 0.1 + 1e-12


def switched_off(paper, seconds):
    """Return a rig that has made a move, and has been off since."""
    rig = Rig(paper, actuation="displacement")
    rig.aim([3, 1])
    rig.move()
    rig.pilot.reset()
    rig.now += seconds
    return rig


def test_motors_that_were_moved_meanwhile_are_picked_up_where_they_are(paper):
    rig = switched_off(paper, seconds=1)
    rig.hear([-0.004, 0.003], late=3.0)
    rig.aim([3, 1])
    assert rig.tick() is None and "far from the last command" in rig.pilot.blocked
    rig.hear([-0.004, 0.003])
    assert np.abs(rig.tick() - [-0.004, 0.003]).max() <= 2e-4 + 1e-12


def test_feedback_that_lacks_a_tendon_holds_the_move_until_it_comes(paper):
    rig = Rig(paper)
    rig.hear([1.0], names=["left"])
    rig.aim([3, 1])
    assert rig.tick() is None and "no value for right" in rig.pilot.blocked
    rig.hear([4.0], names=["right"])
    assert np.abs(rig.tick() - [1, 4]).max() == pytest.approx(0.1)


@pytest.mark.parametrize(("late", "count"), [(0.0, 100), (1.5, 25), (60.0, 0)])
def test_an_old_target_is_not_followed(paper, late, count):
    rig, sent = Rig(paper, require_feedback=True, max_tension_rate=0.01), [[0.5, 0.5]]
    rig.aim([3, 1], late - 1e-6)
    for _ in range(150):
        rig.hear(sent[-1])
        sent += [command] if (command := rig.tick()) is not None else []
    assert len(sent) - 1 == count and "target_timeout" in rig.pilot.stopped


def test_only_a_target_within_reach_gets_more_than_twenty_pretensions():
    rng, pose, totals = np.random.default_rng(0), np.eye(4), []
    thrifty = Planner(FINGER, Settings())
    limited = Planner(FINGER, Settings(max_tension=600.0, max_tension_is_default=False))
    for _ in range(60):
        pose[:2, 3] = rng.uniform([-0.02, -0.02], [0.12, 0.13])
        goal = thrifty.plan(at(FINGER, pose)).state
        assert goal.tip_reached or goal.tensions.sum() <= 20 + 1e-9
        totals.append(limited.plan(at(FINGER, pose)).state.tensions.sum())
    assert max(totals) == pytest.approx(600)
    heavy = Solver(replace(FINGER.mechanism, gravity=(3000.0, 0.0, 0.0)))
    goal = (
        Planner(heavy, Settings())
        .plan(at(heavy, heavy.solve_tensions([20, 20, 20, 200]).poses[-1]))
        .state
    )
    assert goal.tip_reached and goal.tensions.sum() > 20


@pytest.mark.parametrize("stiffness", [np.inf, 5000.0])
@pytest.mark.parametrize("name", ["finger", "paper", "cam"])
def test_displacements_move_through_taut_equilibria(name, stiffness):
    mechanism, rng = (
        with_tendons(load_mechanism(name), stiffness=stiffness),
        np.random.default_rng(0),
    )
    rig, state = Rig(solver := Solver(mechanism), actuation="displacement"), None
    rig.aim(np.ones(len(mechanism.tendons)))
    rig.move()
    for _ in range(6):
        rig.aim(rng.uniform(0.2, 3, len(mechanism.tendons)))
        for command in rig.move():
            state = solver.solve_lengths(mechanism.rest_lengths - command, (), state)
            assert np.abs(state.tendon_displacements - command).max() < 2e-5
        assert np.allclose(state.poses, rig.pilot.goal.state.poses, 0, 1e-3)


def test_millimetres_near_the_rest_pose_are_not_taken_for_metres(paper):
    rig = Rig(paper, actuation="displacement")
    rig.hear([0.05, -0.05])
    rig.aim([3, 1])
    assert rig.tick() is None and "expected metres" in rig.pilot.blocked
    rig.hear([-0.03, -0.03])  # let out, as before a first use
    assert np.abs(rig.tick() + 0.03).max() == pytest.approx(2e-4)


def test_the_first_command_does_not_start_from_a_reading_of_long_ago(paper):
    rig = Rig(paper)
    rig.hear([1.0, 4.0])
    rig.now += 60
    rig.aim([3, 1])
    assert rig.tick() is None and "silent" in rig.pilot.blocked
    rig.hear([2.0, 0.5])
    assert np.abs(rig.tick() - [2, 0.5]).max() == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("actuation", "stiffness"),
    [("tension", np.inf), ("displacement", 5e3), ("displacement", np.inf)],
)
@pytest.mark.parametrize("name", EXAMPLES)
def test_with_friction_the_commands_bring_the_tip_to_its_target(name, actuation, stiffness):
    mechanism = with_tendons(load_mechanism(name), friction=0.15, stiffness=stiffness)
    solver, rng, count = Solver(mechanism), np.random.default_rng(0), len(mechanism.tendons)
    rig = Rig(solver, actuation=actuation, pretension=4.0, max_tension_rate=25.0)
    state, misses = None, []
    for _ in range(5):
        wanted = solver.solve_tensions(rng.uniform(2, 5, count), (), state)
        rig.aim_at(wanted.poses[-1])
        for command in rig.move():
            if actuation == "tension":
                state = solver.solve_tensions(command, (), state)
            else:
                lengths = mechanism.rest_lengths - command
                state = solver.solve_lengths(lengths, (), state, pretension=4.0)
        misses.append(tip_gap(state, wanted))
    assert max(misses) < 5e-5


@pytest.mark.parametrize("friction", [0.0, 0.1])
@pytest.mark.parametrize("kind", ["displacement", "motor", "one spool"])
def test_the_commands_cross_the_backlash(kind, friction):
    mechanism = load_mechanism("coupled_finger")
    if friction == 0:  # the band alone holds some poses only while the lengths are held
        mechanism = replace(
            mechanism, links=[replace(link, stiffness=0) for link in mechanism.links]
        )
    if kind == "one spool":
        mechanism = solver_of(with_spool(hinged_keys(3))).mechanism
    changes = {"stiffness": 3e3, "preload": 1.0, "backlash": 5e-4, "friction": friction}
    solver = Solver(with_tendons(mechanism, **changes))
    rig = Rig(solver, actuation=kind.replace("one spool", "motor"))
    solve = solver.solve_displacements if kind == "displacement" else solver.solve_motors
    state = solve(np.zeros(len(rig.names)))
    rig.hear(np.zeros(len(rig.names)))
    for angle in (0.6, 0.3, 0.5):
        wanted = solver.solve_motors(np.full(len(mechanism.motors), angle), (), state)
        rig.aim_at(wanted.poses[-1])
        for command in rig.move():
            state = solve(command / rig.pilot.planner.drive.levers, (), state)
        assert tip_gap(state, wanted) < 5e-5


def replay(rig, commands, state=None):
    """Return the state after each command, in a model of the mechanism."""
    drive, states = rig.pilot.planner.drive, []
    for command in commands:
        pulled = drive.displacements(command)
        states.append(state := rig.solver.solve_displacements(pulled, (), state, max_tension=20))
    return states


HISTORIES = pytest.mark.parametrize("history", [{"friction": 0.15}, {"backlash": 5e-4}], ids=str)


@HISTORIES
def test_a_reading_that_was_refused_is_not_driven_to_later(paper, history):
    solver = Solver(with_tendons(paper.mechanism, stiffness=5e3, **history))
    here = paper.solve_tensions([3, 2]).tendon_displacements + 5e-4
    rig, pose = Rig(solver, actuation="displacement"), solver.solve_displacements(here).poses[-1]
    rig.hear(12 * here)
    rig.aim_at(pose)
    assert rig.tick() is None and "cannot be used" in rig.pilot.blocked
    rig.hear(here)
    assert np.abs(rig.move() - here).max() < 1e-3 and tip_error(rig.pilot) < 1e-3


@HISTORIES
def test_after_the_motors_were_moved_it_does_not_swing_back(paper, history):
    rig = Rig(
        Solver(with_tendons(paper.mechanism, stiffness=5e3, **history)), actuation="displacement"
    )
    rig.aim([3, 1])
    state = replay(rig, rig.move())[-1]
    rig.pilot.reset()
    rig.now += 1
    rig.hear(there := paper.solve_tensions([1, 3]).tendon_displacements + 4e-4)
    (state,) = replay(rig, [there], state)
    rig.aim_at(state.poses[-1])
    assert max(tip_gap(each, state) for each in replay(rig, rig.move(), state)) < 1e-3


@pytest.mark.parametrize("late", [0.15, 60.0])
def test_a_reading_that_was_overtaken_is_dropped_until_only_such_come(paper, late):
    rig = Rig(paper, actuation="displacement")
    assert rig.hear([0.003, -0.003]) and not rig.hear([0, 0], late)
    rig.aim([3, 1])
    assert np.abs(rig.tick() - [0.003, -0.003]).max() <= 2e-4 + 1e-12
    rig.now += 1.1
    assert rig.hear([0, 0], late)


@pytest.mark.parametrize("name", ["finger", "snake"])
def test_with_friction_the_total_keeps_its_limit_all_the_way(name):
    smooth, rng, state = Solver(load_mechanism(name)), np.random.default_rng(1), None
    solver = Solver(with_tendons(smooth.mechanism, stiffness=2e4, friction=0.15))
    rig = Rig(solver, actuation="displacement", max_tension=20.0, max_tension_is_default=False)
    for _ in range(4):
        wanted = smooth.solve_tensions(rng.uniform(0.5, 4, len(rig.names)))
        rig.aim_at(wanted.poses[-1])
        *_, state = states = replay(rig, rig.move(), state)
        assert max(each.tensions.sum() for each in states) < 20.01 and rig.pilot.mode == "holding"
        assert tip_error(rig.pilot) == pytest.approx(tip_gap(state, wanted), abs=2e-5)


def test_a_move_that_ends_elsewhere_than_planned_says_so(paper):
    rig = Rig(Solver(with_tendons(paper.mechanism, friction=0.15)), actuation="displacement")
    rig.aim([3, 1])
    state = replay(rig, commands := rig.move())[-1]
    assert "short" not in move_warnings(rig.pilot)
    rig.pilot.planner.follow(0.9 * commands[-1])  # as if the way had led to another equilibrium
    rig.pilot._refinements = 5
    gap = tip_gap(rig.pilot.planner.present, state)
    assert "short" in move_warnings(rig.pilot) and tip_error(rig.pilot) == pytest.approx(
        gap, abs=5e-5
    )


def test_small_steps_cross_the_backlash_of_one_spool(paper):
    keys = with_spool(paper_keys()) | {"tendons": dict.fromkeys(("left", "right"), PLAY)}
    rig, state = Rig(solver := solver_of(keys), actuation="motor"), None
    for angle in (-0.5, -0.48, -0.46, -0.44, 0.5, 0.48, 0.46):
        rig.aim_at((wanted := solver.solve_motors([angle])).poses[-1])
        state = replay(rig, rig.move(), state)[-1]
        assert tip_gap(state, wanted) < 5e-5


def test_a_reading_from_before_the_last_command_does_not_take_it_back(paper):
    rig = Rig(paper, actuation="displacement", max_displacement_rate=0.02)
    rig.aim([3, 1])
    commands = [rig.tick() for _ in range(12)]
    rig.pilot.reset()
    rig.now += 0.02
    rig.hear(commands[-9], late=0.15)
    rig.aim([3, 1])
    assert rig.tick() is None
    rig.hear(commands[-3], late=0.05)
    assert np.abs(rig.tick() - commands[-1]).max() <= 4e-4 + 1e-12


def test_a_slow_driver_does_not_hide_that_the_motors_were_moved(paper):
    rig = switched_off(paper, seconds=3)
    rig.hear([0.003], names=["right"])
    rig.now += 2 * rig.settings.feedback_timeout
    rig.hear([-0.004], names=["left"])
    rig.aim([3, 1])
    assert rig.tick() is None and "far from the last command" in rig.pilot.blocked
    rig.hear([0.003], names=["right"])
    assert np.abs(rig.tick() - [-0.004, 0.003]).max() <= 2e-4 + 1e-12


def test_a_jog_out_and_back_while_it_is_off_is_followed_through_the_backlash(paper):
    solver = Solver(with_tendons(paper.mechanism, stiffness=5e3, backlash=5e-4))
    rig, wanted = Rig(solver, actuation="displacement"), paper.solve_tensions([2, 1])
    rig.aim([2, 1])
    state = replay(rig, commands := rig.move())[-1]
    rig.pilot.reset()
    rig.now += 2
    jog = [commands[-1] + [out, -out] for out in 1e-4 * np.r_[:10, 10:-1:-1]]
    for reading in jog:
        rig.hear(reading)
        assert rig.tick() is None
    assert tip_gap(state := replay(rig, jog, state)[-1], wanted) > 1e-3
    rig.aim([2, 1])
    assert tip_gap(replay(rig, rig.move(), state)[-1], wanted) < 1e-4


def test_one_spool_keeps_a_lowered_limit_or_says_that_it_cannot():
    keys = with_spool(paper_keys()) | {"tendons": dict.fromkeys(("left", "right"), PLAY)}
    rig = Rig(solver := solver_of(keys), actuation="motor", max_tension_is_default=False)
    rig.aim_at(solver.solve_motors([3.0]).poses[-1])
    state = replay(rig, rig.move())[-1]
    for limit in (0.9 * state.tensions.sum(), 1.0):
        rig.pilot.planner.settings = replace(rig.settings, max_tension=limit)
        rig.pilot.plan_again()
        state = replay(rig, rig.move(), state)[-1]
        assert (
            (state.tensions.sum() <= limit)
            == (limit > 1)
            == ("max_tension" not in move_warnings(rig.pilot))
        )


@pytest.mark.parametrize("actuation", ["motor", "displacement"])
@pytest.mark.parametrize("seed", range(8))
def test_a_finger_on_pulleys_is_brought_to_its_targets_within_the_limits(seed, actuation):
    solver, rng = Solver(random_finger(seed)), np.random.default_rng(seed)
    rig = Rig(solver, actuation=actuation, pretension=10.0, max_displacement_rate=0.03)
    state, last = solver.solve_motors(np.zeros(len(solver.mechanism.motors))), 0.0
    rig.hear(np.zeros(len(rig.names)))
    for _ in range(3):
        angles = rng.uniform(-0.7, -0.2, len(solver.mechanism.joints))
        wanted = solver.solve_joints(angles, start=state, actuation="motor")
        rig.aim_at(wanted.poses[-1])
        commands = rig.move()
        assert np.abs(np.diff(commands, axis=0, prepend=last)).max() <= 6e-4 + 1e-12
        *_, state = states = replay(rig, commands, state)
        assert tip_gap(state, wanted) < 5e-5 and not move_warnings(rig.pilot)
        assert not any(each.limp.any() for each in states)
        last = commands[-1:]
