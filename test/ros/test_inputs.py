import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import TransformStamped
from rclpy.qos import ReliabilityPolicy, qos_profile_sensor_data
from scipy.spatial.transform import Rotation
from support.bench import HAS_TF2, LATCHED, array, joint_state, poses_in, wrench
from support.mechanisms import with_tendons
from tf2_msgs.msg import TFMessage

from rolling_joint_ros import BodyLoad, Solver, Spring, WorldLoad

NAN = float("nan")


def test_the_rest_pose_holds_until_a_message_and_the_newest_decides_the_mode(bench, paper):
    bench.solver()
    assert np.allclose(poses_in(bench.chain()), paper.mechanism.poses(np.zeros(4)), 0, 1e-12)
    assert bench.health(bool)["mode"] == "rest"
    bench.send("tendon_tensions", array(6, 3))
    bench.expect(paper.solve_tensions([6, 3]))
    bench.send("tendon_lengths", array(0.098, 0.095))
    bench.expect(paper.solve_lengths([0.098, 0.095]))
    bench.send("tendon_displacements", array(0.002, -0.0025))
    bench.expect(paper.solve_lengths(paper.mechanism.rest_lengths - [0.002, -0.0025]))
    assert bench.health(lambda h: h["mode"] == "displacement")["level"] == DiagnosticStatus.OK


def test_tendon_states_match_by_name(bench, paper):
    bench.solver()
    mixed = joint_state(["elbow", "right", "left"], effort=[NAN, 3, 6], position=[1, NAN, NAN])
    bench.send("tendon_states", mixed)
    bench.expect(paper.solve_tensions([6, 3]))
    for message in (["left"], [2]), (["elbow"], []), (["right"], [5]):
        bench.send("tendon_states", joint_state(message[0], effort=message[1]))
    bench.expect(paper.solve_tensions([2, 5]))
    bench.send("tendon_states", joint_state(["right"], effort=[1]))
    bench.expect(paper.solve_tensions([2, 1]))
    assert bench.health(bool)["dropped_messages"] == "0"

    assert bench.set({"actuation": "displacement"}).successful
    bench.send("tendon_states", joint_state(["right", "left"], position=[0.003, -0.004]))
    bench.expect(paper.solve_lengths(paper.mechanism.rest_lengths - [-0.004, 0.003]))


def test_best_effort_publishers_reach_it_and_qos_can_be_overridden(bench, paper):
    override = "qos_overrides./tendon_lengths.subscription.reliability:=reliable"
    bench.solver(arguments=["-p", override])
    bench.send("tendon_tensions", array(1, 2), qos_profile_sensor_data)
    bench.expect(paper.solve_tensions([1, 2]))
    (info,) = bench.until(lambda: bench.node.get_subscriptions_info_by_topic("/tendon_lengths"))
    assert info.qos_profile.reliability == ReliabilityPolicy.RELIABLE


def test_bad_messages_are_dropped_and_never_reach_tf(bench, paper):
    node = bench.solver()
    bench.send("tendon_tensions", array(6, 3))
    bench.expect(held := paper.solve_tensions([6, 3]))
    bench.tf.clear()
    bad = [
        ("tendon_tensions", array(*values))
        for values in ([], [1], [1, 2, 3], [NAN, 1], [np.inf, 1], [-5, 1])
    ]
    bad += [("tendon_lengths", array(-1, 1)), ("tendon_displacements", array(1, 1))]
    bad += [("wrench", wrench([NAN, 0, 0])), ("wrench", wrench([1.7e308] * 3))]
    bad += [("tendon_states", joint_state(["left", "right"], effort=[1]))]
    for topic, message in bad:
        bench.send(topic, message)
    health = bench.health(lambda h: h["dropped_messages"] == str(len(bad)))
    assert health["level"] == DiagnosticStatus.ERROR and "solve failed" in health["message"]
    assert all(np.allclose(poses_in(message), held.poses, 0, 1e-9) for message in bench.tf)
    assert node.log.count("dropped a message on tendon_tensions") == 1  # throttled
    assert "got 0 values; expected 2, for left, right" in node.log
    bench.send("tendon_tensions", array(1, 2))
    bench.expect(paper.solve_tensions([1, 2]))
    assert bench.health(lambda h: h["level"] == DiagnosticStatus.OK)


def test_a_slightly_negative_reading_is_zero_and_all_zero_holds_the_pose(bench, paper):
    node = bench.solver()
    bench.send("tendon_tensions", array(2, -0.03))
    bench.expect(held := paper.solve_tensions([2, 0]))
    bench.send("tendon_tensions", array(0, -0.01))
    bench.send("wrench", wrench([1, 0, 0]))
    assert bench.health(lambda h: "zero" in h)["level"] == DiagnosticStatus.WARN
    assert bench.shows(held) and "all tensions are zero" in node.log


def test_wrenches_are_turned_from_their_frames(bench, paper):
    rpy, force, torque = (
        [0.3, -0.4, 1.1],
        np.array([0.4, 0.1, 0.2]),
        np.array([0.001, 0.002, -0.003]),
    )
    point, turn = (0.002, 0.004, 0.0), Rotation.from_euler("xyz", rpy).inv()
    bench.solver(
        frame_prefix="a/",
        base_frame="flange",
        base_pose={"xyz": [1, 2, 3], "rpy": rpy},
        wrench_links=[2],
        wrench_points={"link_4": list(point)},
    )
    bench.send("tendon_tensions", array(6, 3))
    world = WorldLoad(link=4, force=force, moment=torque, point=point)
    for frame, load in (
        ("", world),
        (
            "flange",
            WorldLoad(link=4, force=turn.apply(force), moment=turn.apply(torque), point=point),
        ),
        ("a/link_0", world),
        ("a/link_4", BodyLoad(link=4, force=force, moment=torque, point=point)),
    ):
        bench.send("wrench", wrench(force, frame, torque))
        bench.expect(paper.solve_tensions([6, 3], [load]), "a/")

    bench.send("link_2/wrench", wrench([0.3, 0, 0], "a/link_3"))
    state = paper.solve_tensions([6, 3], [load])
    for _ in range(50):
        follower = WorldLoad(link=2, force=0.3 * state.poses[3, :3, 0])
        state = paper.solve_tensions([6, 3], [load, follower])
    bench.expect(state, "a/")


@pytest.mark.skipif(HAS_TF2, reason="tf2_ros is installed")
def test_without_tf2_a_foreign_frame_is_refused_by_name(bench):
    node = bench.solver()
    bench.send("wrench", wrench([1, 0, 0], "camera"))
    assert bench.health(lambda h: h["dropped_messages"] == "1") and "frame 'camera'" in node.log


@pytest.mark.skipif(not HAS_TF2, reason="tf2_ros is not installed, and has no wheel")
def test_with_tf2_a_foreign_frame_is_looked_up(bench, paper):
    bench.solver()
    bench.send("tendon_tensions", array(6, 3))
    bench.send("wrench", wrench([0, -0.5, 0], "camera"))
    assert "camera" in bench.health(lambda h: "frame" in h)["message"]
    camera = TransformStamped(child_frame_id="camera")
    camera.header.frame_id = "world"
    camera.transform.rotation.z = camera.transform.rotation.w = 0.5**0.5
    bench.send("/tf_static", TFMessage(transforms=[camera]), LATCHED)
    bench.expect(paper.solve_tensions([6, 3], [WorldLoad(link=4, force=(0.5, 0, 0))]))


def test_a_wrench_holds_until_its_timeout_and_springs_come_from_parameters(bench, paper):
    bench.solver(springs={"lid": {"link": 3, "anchor": [0.02, 0.05, 0], "stiffness": 10}})
    spring = Spring(link=3, anchor=(0.02, 0.05, 0), stiffness=10)
    bench.send("wrench", wrench([0.5, 0, 0]))
    bench.spin(0.5)
    bench.send("tendon_tensions", array(6, 3))
    bench.expect(paper.solve_tensions([6, 3], [spring, WorldLoad(link=4, force=(0.5, 0, 0))]))
    assert bench.set({"wrench_timeout": 0.3}).successful
    bench.expect(paper.solve_tensions([6, 3], [spring]))


def test_with_friction_the_node_remembers_the_path(bench, paper):
    bench.solver(mechanism={"tendons": {"left": {"friction": 0.2}, "right": {"friction": 0.2}}})
    rough, state = Solver(with_tendons(paper.mechanism, friction=0.2)), None
    for tensions in ([8, 2], [4, 4]):
        bench.send("tendon_tensions", array(*tensions))
        bench.expect(state := rough.solve_tensions(tensions, (), state))
    assert not bench.shows(rough.solve_tensions([4, 4]), tolerance=1e-3)


def test_a_flood_builds_no_backlog(bench):
    bench.solver(mechanism={"chain": ["base"] * 300})
    bench.publisher(type(joint_state([])), "tendon_states")
    bench.tf.clear()
    for k in range(3000):
        bench.send(
            "tendon_states", joint_state(["left", "right"], 10**9 + k, effort=[5, 5 + k / 3000])
        )

    def stamps():
        return [
            m.transforms[0].header.stamp.nanosec
            for m in bench.tf
            if m.transforms[0].header.stamp.sec == 1
        ]

    def last_has_arrived():
        bench.send("tendon_states", joint_state(["left", "right"], 10**9 + 10**6, effort=[5, 6]))
        return stamps() and stamps()[-1] >= 10**6

    bench.until(last_has_arrived)
    assert len(stamps()) < 500 and stamps() == sorted(stamps())


def test_diagnostics_warn_for_as_long_as_every_message_is_dropped(bench):
    bench.solver()
    bench.send("tendon_tensions", array(1, 2, 3))
    health = bench.health(lambda h: "dropped" in h)
    assert health["level"] == DiagnosticStatus.WARN and "expected 2" in health["message"]
    bench.spin(1.5)
    assert "dropped" in bench.health(bool)
    bench.send("tendon_tensions", array(1, 2))
    bench.health(lambda h: h["level"] == DiagnosticStatus.OK)


def test_diagnostics_warn_of_states_that_name_no_tendon(bench):
    bench.solver()
    bench.send("tendon_states", joint_state(["motor_1", "motor_2"], effort=[1, 2]))
    assert "no value for left, right" in bench.health(lambda h: "names" in h)["message"]


def test_after_input_timeout_the_pose_gets_no_new_stamp(bench, paper):
    bench.solver(input_timeout=0.5)
    bench.send("tendon_states", joint_state(["left", "right"], effort=[6, 3]))
    bench.expect(paper.solve_tensions([6, 3]))
    assert bench.health(lambda h: "stale" in h)["level"] == DiagnosticStatus.WARN
    bench.tf.clear()
    bench.until(lambda: len(bench.tf) > 5)
    assert bench.tf[0] == bench.tf[-1]

    one = bench.every(0.05, lambda: bench.send("tendon_states", joint_state(["left"], effort=[5])))
    bench.expect(paper.solve_tensions([5, 3]))
    assert "stale" in bench.health(bool)
    one.cancel()
    bench.send("tendon_tensions", array(6, 3))
    bench.every(0.05, lambda: bench.send("tendon_tensions", array(6, 3)))
    bench.health(lambda h: h["level"] == DiagnosticStatus.OK)


@pytest.mark.parametrize("axes", [["force.x", "torque.z"], {"link_4": ["force.x", "torque.z"]}])
def test_only_the_named_axes_of_a_wrench_count(bench, paper, axes):
    bench.solver(wrench_axes=axes)
    bench.send("tendon_tensions", array(6, 3))
    bench.send("wrench", wrench([0.5, 7, NAN], torque=[NAN, NAN, 0.001]))
    load = WorldLoad(link=4, force=(0.5, 0, 0), moment=(0, 0, 0.001))
    bench.expect(paper.solve_tensions([6, 3], [load]))
    bench.send("wrench", wrench([NAN, 0, 0]))
    assert "force.x = nan" in bench.health(lambda h: "dropped" in h)["message"]
    name = "wrench_axes" if isinstance(axes, list) else "wrench_axes.link_4"
    assert "did you mean 'force.x'" in bench.set({name: ["force_x"]}).reason
