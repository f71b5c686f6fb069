import numpy as np
import pytest
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from support.bench import array, joint_state

from rolling_joint_ros.ros.stamps import as_message, nanoseconds
from rolling_joint_ros.ros.timeline import SECOND, TENDONS, Timeline

MS = SECOND // 1000
START = 1000 * SECOND


@pytest.mark.parametrize("period", [2, 20, 100, 300])
@pytest.mark.parametrize("delay", [0, 80, 200])
def test_late_inputs_keep_their_stamps_and_no_refresh_comes_between_them(delay, period):
    timeline, rng, history = Timeline(), np.random.default_rng(0), []
    stamps = [*range(500, 2000, period), *range(5000, 6000, period)]
    arrivals = {stamp + delay + rng.integers(2): stamp for stamp in stamps}
    for time in range(7000):
        now = START + time * MS
        if time in arrivals:
            stamp = START + arrivals[time] * MS
            history.append((timeline.for_input(TENDONS, stamp, now, now), arrivals[time]))
        elif time % 33 == 0 and (
            stamp := timeline.for_refresh(now, now, awaited=time < 500 + delay)
        ):
            history.append((stamp, None))
    assert (np.diff([stamp for stamp, _ in history]) > 0).all()
    assert all(abs(stamp - START - own * MS) <= MS for stamp, own in history if own)
    refreshes = [(stamp - START) / MS for stamp, own in history if own is None]
    assert not [time for time in refreshes if 501 < time < 2000 or 5001 < time < 6000]
    assert 7000 - refreshes[-1] < delay + 40


def test_a_wrench_keeps_behind_tendon_inputs_that_are_on_their_way():
    timeline = Timeline()
    for now in range(START, START + SECOND, 10 * MS):
        assert timeline.for_input(TENDONS, now - 80 * MS, now, now) == now - 80 * MS
        assert timeline.for_input("wrench", now + MS, now + MS, now) == now - 79 * MS
        assert timeline.for_change(now + 2 * MS, now) == now - 78 * MS


def test_a_pose_never_goes_before_one_that_is_out_unless_the_clock_has_jumped_back():
    timeline = Timeline()
    assert not timeline.jumped_back(START) and timeline.for_refresh(START, 0) == START
    assert timeline.for_input(TENDONS, START - SECOND, START + MS, MS) == START + 1
    assert timeline.jumped_back(START - 5 * SECOND)
    assert timeline.for_refresh(START - 5 * SECOND, 2 * MS) == START - 5 * SECOND


def test_stamps_of_another_clock_are_carried_and_hold_no_refresh_back():
    timeline = Timeline()
    assert [timeline.for_input(TENDONS, SECOND, START, 0) for _ in "ab"] == [SECOND, SECOND + 1]
    assert timeline.other_clock == 999 and timeline.for_refresh(START + MS, MS) == START + MS
    assert timeline.for_input(TENDONS, SECOND, START + 2 * MS, 0) == SECOND + 2


@pytest.mark.parametrize("period", [0.01, 0.1])
def test_the_history_of_a_late_ramp_is_that_ramp(bench, period):
    states, sent, prompt = bench.collect(JointState, "state/tendons", 2000), [], []
    bench.solver()
    bench.publisher(JointState, "tendon_states")

    def now():
        return bench.node.get_clock().now().nanoseconds

    def send(stamp, left):
        bench.send("tendon_states", joint_state(["left", "right"], stamp, effort=[left, 3]))

    def go_on():
        """Where a busy machine leaves a gap in the ramp, the node is right to fill it."""
        sent.append(now() - 80 * MS)
        send(sent[-1], left := 3 + len(sent) / 100)
        bench.until(lambda: states and states[-1].effort[0] == left)
        if len(sent) > 2 and sent[-2] > sent[0] + 300 * MS and now() - sent[-3] < 450 * MS:
            prompt.append(len(sent) - 1)
        bench.spin(period)
        return len(prompt) > 10

    bench.until(go_on)
    send(sent[-1] - 50 * MS, 1)
    assert "before the last one" in bench.health(lambda h: "dropped" in h)["message"]
    bench.until(lambda: nanoseconds(states[-1].header.stamp) > sent[-1] + 500 * MS)
    history = sorted((nanoseconds(m.header.stamp), m.effort[0]) for m in states)
    assert (np.diff([left for _, left in history]) >= 0).all()
    for k in prompt:
        since = [entry for entry in history if sent[k - 1] < entry[0] <= sent[k]]
        assert since == [(sent[k], 3 + (k + 1) / 100)]


@pytest.mark.parametrize("clock", ["absent", "paused"])
def test_a_late_listener_gets_tf_while_the_clock_stands_still(bench, paper, clock):
    bench.solver(use_sim_time=True)
    if clock == "paused":
        bench.send("/clock", Clock(clock=as_message(50 * SECOND)))
    bench.send("tendon_tensions", array(6, 3))
    bench.expect(state := paper.solve_tensions([6, 3]))
    bench.spin(0.5)
    bench.tf.clear()
    bench.until(lambda: len(bench.tf) > 3)
    assert bench.shows(state) and bench.tf[0] == bench.tf[-1]


@pytest.mark.parametrize("lead", [0.8, 5, 60])
def test_a_lone_stamp_from_the_future_does_not_hide_the_poses_after_it(bench, lead):
    states = bench.collect(JointState, "state/tendons", 2000)
    bench.solver()
    bench.publisher(JointState, "tendon_states")

    def keeps_its_stamp(left, ahead=0):
        stamp = bench.node.get_clock().now().nanoseconds + round(ahead * SECOND)
        bench.send("tendon_states", joint_state(["left", "right"], stamp, effort=[left, 3]))
        bench.until(lambda: states and states[-1].effort[0] == left)
        stamps = [nanoseconds(m.header.stamp) for m in states]
        assert max(stamps) <= bench.node.get_clock().now().nanoseconds
        return stamp in stamps

    keeps_its_stamp(3)
    assert not keeps_its_stamp(4, lead)
    assert "in the future" in bench.health(lambda h: "clock" in h)["message"]
    # A refresh may overtake an input after a pause, but not those that follow it.
    assert any(keeps_its_stamp(left) for left in range(5, 10))


def test_the_stamps_of_a_clock_that_is_ahead_count_from_the_second_on():
    timeline, times = Timeline(), [START, START + 10 * MS, START + 20 * MS]
    believed = [timeline.believed(TENDONS, now + SECOND, now, now) for now in times]
    assert believed == [START, times[1] + SECOND, times[2] + SECOND]
