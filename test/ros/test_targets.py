"""Joint targets and the closed loop of `tip_controller`, over DDS."""

import numpy as np
import pytest
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray
from support.bench import joint_state, target
from support.mechanisms import tip, write_parameters
from support.rig import CLOSED_LOOP, TICK, Loop, Robot, wrist_keys

from rolling_joint_ros import Solver, load_mechanism, mechanism_from_dict
from rolling_joint_ros.ros.stamps import as_message

HAND = Solver(load_mechanism("hand"))
WRIST = mechanism_from_dict(wrist_keys())
BENT, BACK = np.array([2.0, -2.6]), np.array([0.8, -0.9])


def test_a_hand_takes_joint_angles_and_fingertips_and_the_newest_kind_counts(bench):
    commands = bench.collect(Float64MultiArray, "tendon_commands", 2000)
    bench.start("tip_controller", "hand", start_enabled=True, frame_prefix="r/")
    names = [f"r/{name}" for name in HAND.mechanism.joint_names]
    closed, half = (HAND.solve_motors(np.full(11, angle)) for angle in (0.8, 0.4))

    def reaches(angles):
        bench.until(lambda: commands and np.allclose(commands[-1].data, angles, 0, 1e-3))

    given = joint_state([*names[::-1], "elbow"], position=[*closed.joint_angles[::-1], 9])
    bench.send("joint_targets", given)
    reaches([0.8] * 11)
    bench.send("index/tip_target", target(half.poses[3, :3, 3], "r/palm"))
    reaches([0.4] * 2 + [0.8] * 9)
    bench.send("joint_targets", joint_state(names[:3], position=closed.joint_angles[:3]))
    reaches([0.8] * 11)
    assert float(bench.health(lambda h: h["mode"] == "holding")["joint_error"]) < 1e-4
    pulled = np.array([message.data for message in commands]) @ HAND.mechanism.spools.T
    assert np.abs(np.diff(pulled, axis=0)).max() <= 2e-4 + 1e-12

    bench.send("joint_targets", joint_state(["l/index/joint_0"], position=[0]))
    assert bench.health(lambda h: "names none of the joints" in h["message"])["mode"] == "holding"
    bench.send("joint_targets", joint_state(names[:1], position=[45]))
    assert "expected radians" in bench.health(lambda h: h["mode"] == "waiting")["message"]


class Simulation:
    """A `Robot` on simulated time, which moves on once the controller has answered."""

    def __init__(self, bench, sensor):
        self.robot, self.now, self._bench, self._sensor = Robot(WRIST), 100.0, bench, sensor
        self._commands = bench.collect(Float64MultiArray, "tendon_commands")

    def step(self, position):
        """The sensors' stamps do not show their delay."""
        bench, robot, stamp = self._bench, self.robot, round(self.now * 1e9)
        tips, angles = robot.seen(self.now)
        bench.send("tendon_states", joint_state(["a", "b"], stamp, position=robot.angles))
        bench.send("tip_target", target(position))
        if self._sensor == "tip":
            bench.send("measured_tip", target(tips[0], stamp=stamp))
        else:
            bench.send("measured_joints", joint_state(WRIST.joint_names, stamp, position=angles))
        self._commands.clear()
        self._tick()
        again = bench.every(0.5, self._tick)  # there is no command before the first plan
        robot.move(bench.until(lambda: self._commands)[-1].data, self.now)
        bench.node.destroy_timer(again)
        return np.linalg.norm(robot.tip - position)

    def _tick(self):
        self.now += TICK
        self._bench.send("/clock", Clock(clock=as_message(round(self.now * 1e9))))


@pytest.mark.parametrize("sensor", ["tip", "joints"])
def test_the_closed_loop_settles_and_follows_a_path_on_a_robot_unlike_its_model(
    bench, tmp_path, sensor
):
    settings = CLOSED_LOOP | {"start_enabled": True, "use_sim_time": True}
    bench.spawn("tip_controller", write_parameters(tmp_path / "m.yaml", wrist_keys(), **settings))
    simulation, shares = (
        Simulation(bench, sensor),
        (1 - np.cos(np.linspace(0, 2 * np.pi, 1000))) / 2,
    )
    path = [tip(simulation.robot.could_take(BENT + share * (BACK - BENT))) for share in shares]
    assert max([simulation.step(path[0]) for _ in range(500)][-200:]) < 2e-4
    assert float(bench.health(lambda h: True)["correction"]) > 0.003
    errors = [simulation.step(position) for position in path]

    open_loop = Loop(WRIST, feedback_gain=0.0)
    open_loop.run(3, lambda _: open_loop.reach_for(path[0]))
    tips, *_ = open_loop.run(20, lambda time: open_loop.reach_for(path[round(time / TICK)]))
    assert np.linalg.norm(errors) < np.linalg.norm(tips - path) / 5
