"""The solver node's small objects, without DDS."""

from collections import deque
from types import SimpleNamespace

import numpy as np
import pytest

from rolling_joint_ros import InputError
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.ros.health import Health
from rolling_joint_ros.ros.schedule import Period, SolidsSchedule
from rolling_joint_ros.ros.tendon_commands import Commands


def efforts(**values):
    return SimpleNamespace(name=list(values), effort=list(values.values()))


@pytest.mark.parametrize("rate", [30, 100, 500])
def test_a_period_keeps_its_rate_however_often_it_is_asked(rate):
    period, jitter = Period(1 / 30), np.random.default_rng(0).uniform(0, 1e-3, 100 * rate)
    assert 2990 <= sum(map(period.is_due, np.arange(100 * rate) / rate + jitter)) <= 3001


def test_a_period_does_not_catch_up_after_a_stall():
    period = Period(0.1)
    assert [period.is_due(now) for now in (0, 5, 5.01, 5.05, 5.1)] == [
        True,
        True,
        False,
        False,
        True,
    ]


@pytest.mark.parametrize("depth", [1, 5, 10])
@pytest.mark.parametrize("frames", [5, 10, 30])
def test_a_slow_subscriber_gets_the_solids_soon_and_again_after_a_reset(depth, frames):
    schedule, queue, sent, seen = SolidsSchedule(), deque(maxlen=depth), [], []
    for tick in range(40 * 30):
        if kind := schedule.next_message(tick / 30, changed=True):
            queue.append(kind)
            sent.append(kind)
        if tick % (30 // frames) == 1 % (30 // frames) and queue and queue.popleft() == "solids":
            seen.append(tick / 30)
    assert seen[0] < 0.5 and np.diff([*seen, 40]).max() < (11 if frames > 5 else 31)
    assert sent.count("solids") < 0.03 * len(sent)


def test_a_drop_is_reported_until_the_input_is_good_again():
    health = Health()
    health.drop("wrench", "too odd", 10.0)
    assert health.warnings(1000.0) == {"dropped": "dropped a message on wrench: too odd"}
    health.accept("tendon_states", 10.1)
    assert health.warnings(12.0) and not health.warnings(14.0)
    health.accept("wrench", 10.2)
    assert health.warnings(10.9) and not health.warnings(11.1) and health.dropped == 1


def test_the_input_that_arrived_last_is_the_command(paper):
    commands = Commands(paper.mechanism, Settings(), 0.0)
    assert commands.mode == "rest" and commands.read_array("displacement", [0.001, 0], 20, 1.0)
    assert not commands.read_array("tension", [1, 2], 10, 1.0)
    assert (commands.mode, commands.values) == ("displacement", [0.001, 0])


def test_a_round_waits_one_period_for_its_other_tendons(paper):
    commands = Commands(paper.mechanism, Settings(input_timeout=1.0), 0.0)
    assert not commands.read_states(efforts(left=1), 5, 1, 0.0) and not commands.end_round(0.5)
    assert list(commands.warnings(0.5)) == ["names"]
    assert commands.read_states(efforts(right=2), 6, 2, 0.6) and commands.values == [1, 2]
    assert not commands.read_states(efforts(right=3), 7, 3, 0.9) and not commands.end_round(0.91)
    assert commands.end_round(0.95) and (commands.values, commands.stamp) == ([1, 3], 7)
    assert not commands.is_stale(0.99) and list(commands.warnings(1.01)) == ["stale"]


def test_an_overtaken_reading_is_refused_but_a_restart_is_not(paper):
    commands = Commands(paper.mechanism, Settings(), 0.0)
    assert commands.read_states(efforts(left=1, right=1), 50 * 10**9, 1, 0.0)
    with pytest.raises(InputError, match="10 ms before"):
        commands.read_states(efforts(left=2, right=2), 50 * 10**9 - 10**7, 2, 0.0)
    assert commands.read_states(efforts(left=3, right=3), 10**9, 3, 0.0)
