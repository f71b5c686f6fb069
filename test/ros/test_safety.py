"""`tip_controller` against motors that apply whatever they get, over DDS."""

from dataclasses import replace

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import SetBool
from support.bench import joint_state, target
from support.mechanisms import tip

from rolling_joint_ros import Solver, load_mechanism

NAN = float("nan")
FINGER = Solver(load_mechanism("finger"))


class Motors:
    """They follow the commands, and report where they are, unless `reading` is set."""

    def __init__(self, bench, field="position", topic="tendon_commands", states="tendon_states"):
        self._bench, self._field, self._states = bench, field, states
        self._heard, self.reading = bench.collect(Float64MultiArray, topic), None

    @property
    def commands(self):
        return np.array([message.data for message in self._heard])

    def start_reporting(self):
        self.report()
        self.timer = self._bench.every(0.01, self.report)
        self._bench.spin(0.2)

    def report(self):
        values = self.reading or (self._heard[-1].data if self._heard else [0, 0])
        stamp = self._bench.node.get_clock().now().nanoseconds
        self._bench.send(
            self._states, joint_state(["left", "right"], stamp, **{self._field: values})
        )

    def reach(self, wanted):
        self._bench.until(
            lambda: self._heard and np.allclose(self._heard[-1].data, wanted, 0, 1e-7)
        )

    def are_left_alone(self):
        count = len(self._heard)
        self._bench.spin(0.4)
        return len(self._heard) == count


def enable(bench, on):
    assert bench.call(SetBool, "/tip_controller/enable", data=on).success


@pytest.mark.parametrize("interruption", ["off and on", "a bad target", "a new geometry"])
def test_it_resumes_from_its_last_command_and_not_from_a_stale_reading(bench, paper, interruption):
    motors, there, back = Motors(bench), paper.solve_tensions([3, 1]), paper.solve_tensions([1, 1])
    bench.start("tip_controller", actuation="displacement", start_enabled=True)
    motors.report()
    bench.send("tip_target", target(tip(there)))
    motors.reach(there.tendon_displacements)
    if interruption == "off and on":
        enable(bench, False)
        enable(bench, True)
    elif interruption == "a bad target":
        bench.send("tip_target", target([NAN, 0, 0]))
    else:
        assert bench.set({"mechanism.links.tip.width": 9.0}, "tip_controller").successful
    bench.until(motors.are_left_alone)
    bench.send("tip_target", target(tip(back)))
    motors.reach(back.tendon_displacements)
    assert np.abs(np.diff(motors.commands, axis=0)).max() <= 2e-4 + 1e-12


@pytest.mark.parametrize(
    ("actuation", "reading", "words"),
    [
        ("displacement", [NAN, 0.004], "expected finite numbers"),
        ("displacement", [4.0, -3.0], "expected at most"),
        ("tension", [200.0, 1.0], "above max_tension"),
        ("tension", [-3.0, 1.0], "negative_tension_tolerance"),
    ],
)
def test_it_sends_nothing_while_the_feedback_cannot_be_used(
    bench, paper, actuation, reading, words
):
    motors = Motors(bench, "effort" if actuation == "tension" else "position")
    node = bench.start("tip_controller", actuation=actuation, start_enabled=True, max_tension=10.0)
    motors.reading = reading
    motors.start_reporting()
    bench.send("tip_target", target(tip(paper.solve_tensions([3, 1]))))
    assert bench.health(lambda h: words in h["message"] and h["level"] == DiagnosticStatus.ERROR)
    assert motors.are_left_alone() and not len(motors.commands) and "no limit" not in node.log
    motors.reading = [4.0, 3.0] if actuation == "tension" else [-0.004, 0.003]
    bench.until(lambda: len(motors.commands))
    step = 0.1 if actuation == "tension" else 2e-4
    assert np.abs(motors.commands[0] - motors.reading).max() <= step + 1e-12


def test_without_a_limit_it_says_so_and_spares_the_tendons(bench):
    motors, place = Motors(bench), (0.06, 0.03, 0.0)
    assert FINGER.solve_tip(place).tensions.sum() > 500
    node = bench.start("tip_controller", "finger", start_enabled=True, max_tension_rate=1e4)
    bench.send("tip_target", target(place))
    bench.health(lambda h: h["mode"] == "holding" and "unreachable" in h)
    assert motors.commands.sum(axis=1).max() <= 20 + 1e-9 and "no limit is set" in node.log
    assert bench.set({"max_tension": 1000.0}, "tip_controller").successful
    bench.until(lambda: motors.commands[-1].sum() > 500)


def test_the_meaning_of_the_commands_cannot_change_but_gravity_can(bench):
    motors, place = Motors(bench), tip(FINGER.solve_tensions([1, 1, 1, 4]))
    bench.start("tip_controller", "finger", start_enabled=True, max_tension_rate=0.3)
    bench.send("tip_target", target(place))
    bench.until(lambda: len(motors.commands))
    names = list(FINGER.mechanism.tendon_names[::-1])
    for change in ({"actuation": "displacement"}, {"mechanism.tendon_names": names}):
        assert "restart the node" in bench.set(change, "tip_controller").reason
    change = {"mechanism.gravity": [0.0, -9.81, 0.0], "max_tension_rate": 5.0}
    assert bench.set(change, "tip_controller").successful
    bench.health(lambda h: h["mode"] == "holding")
    upright = Solver(replace(FINGER.mechanism, gravity=(0.0, -9.81, 0.0)))
    held = upright.solve_tensions(motors.commands[-1], (), FINGER.solve_tensions([1, 1, 1, 4]))
    assert np.allclose(tip(held), place, 0, 1e-5)


def test_the_finger_moves_with_its_tendons_taut(bench):
    motors, state = Motors(bench), None
    bench.start("tip_controller", "finger", start_enabled=True, actuation="displacement")
    bench.send("tip_target", target((0.04, 0.0, 0.0)))
    bench.health(lambda h: h["mode"] == "holding")
    assert np.abs(motors.commands).max() > 0.01
    for command in motors.commands:
        state = FINGER.solve_lengths(FINGER.mechanism.rest_lengths - command, (), state)
        assert state.length_error < 2e-5


@pytest.mark.parametrize("fault", ["feedback_timeout", "following error", "target_timeout"])
def test_required_feedback_stops_it(bench, paper, fault):
    motors, goal = Motors(bench), target(tip(paper.solve_tensions([3, 1])))
    settings = {"require_feedback": True, "max_displacement_rate": 5e-4, "feedback_timeout": 1.0}
    bench.start("tip_controller", actuation="displacement", start_enabled=True, **settings)
    motors.start_reporting()
    bench.send("tip_target", goal)
    targets = bench.every(0.1, lambda: bench.send("tip_target", goal))
    bench.health(lambda h: h["mode"] == "moving" and h["level"] == DiagnosticStatus.OK)
    if fault == "following error":
        motors.reading = [-0.003, 0.003]
    else:
        (motors.timer if fault == "feedback_timeout" else targets).cancel()
    assert bench.health(lambda h: fault in h["message"])["level"] == DiagnosticStatus.ERROR
    assert motors.are_left_alone()


def test_after_a_restart_of_the_drives_it_waits_to_be_enabled(bench, paper):
    motors, goal = Motors(bench), paper.solve_tensions([3, 1])
    bench.start("tip_controller", actuation="displacement", require_feedback=True)
    enable(bench, True)
    motors.start_reporting()
    bench.send("tip_target", target(tip(goal)))
    bench.every(0.1, lambda: bench.send("tip_target", target(tip(goal))))
    motors.reach(goal.tendon_displacements)
    motors.timer.cancel()
    bench.health(lambda h: "feedback_timeout" in h["message"])
    enable(bench, True)  # too early to count
    motors.reading, count = [0.0, 0.0], len(motors.commands)
    motors.timer.reset()
    bench.health(lambda h: "call ~/enable" in h["message"])
    assert motors.are_left_alone() and len(motors.commands) == count
    enable(bench, True)
    bench.until(lambda: len(motors.commands) > count)
    assert np.abs(motors.commands[count]).max() <= 2e-4 + 1e-12


def test_a_wrong_unit_that_is_mended_leaves_no_trace_in_the_move(bench, paper):
    keys = {"tendons": dict.fromkeys(("left", "right"), {"friction": 0.15, "stiffness": 5e3})}
    motors, here = Motors(bench), paper.solve_tensions([3, 2])
    bench.start("tip_controller", mechanism=keys, actuation="displacement", start_enabled=True)
    motors.reading = list(12 * (right := here.tendon_displacements + 5e-4))
    motors.start_reporting()
    bench.send("tip_target", target(tip(here)))
    bench.health(lambda h: "no pose fits" in h["message"])
    motors.reading = list(right)
    bench.health(lambda h: h["mode"] == "holding")
    assert np.abs(motors.commands - right).max() < 1.5e-3
