import numpy as np
from geometry_msgs.msg import PoseStamped
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import JointState
from support.bench import LATCHED, array, joint_state, matrix, wrench
from support.mechanisms import tip
from tf2_msgs.msg import TFMessage

from rolling_joint_ros import Solver, load_mechanism
from rolling_joint_ros.drawing.urdf import joint_names, joint_values
from rolling_joint_ros.ros.stamps import as_message, nanoseconds


def stamp_of(message):
    return nanoseconds(message.transforms[0].header.stamp)


def test_outputs_agree_and_carry_the_inputs_stamp(bench, paper):
    tips, static = (
        bench.collect(PoseStamped, "tip_pose"),
        bench.collect(TFMessage, "/tf_static", LATCHED),
    )
    joints, tendons = (bench.collect(JointState, f"state/{name}") for name in ("joints", "tendons"))
    bench.solver(base_pose={"xyz": [1, 2, 3], "rpy": [0.1, 0.2, 0.3]})
    bench.until(lambda: tips and joints and tendons and static)
    bench.send("tendon_states", joint_state(["left", "right"], 1234_000_000_567, effort=[6, 3]))

    def stamped(heard):
        return bench.until(
            lambda: [m for m in heard if nanoseconds(m.header.stamp) == 1234_000_000_567]
        )[0]

    state, base = paper.solve_tensions([6, 3]), matrix(static[0].transforms[0].transform)
    assert np.allclose(base[:3, :3], Rotation.from_euler("xyz", [0.1, 0.2, 0.3]).as_matrix())
    assert (static[0].transforms[0].header.frame_id, static[0].transforms[0].child_frame_id) == (
        "world",
        "link_0",
    )
    place = stamped(tips).pose.position
    assert np.allclose([place.x, place.y, place.z], base[:3, :3] @ tip(state) + [1, 2, 3])
    assert np.allclose(stamped(joints).position, state.joint_angles)
    assert stamped(tendons).name == ["left", "right"] and list(stamped(tendons).effort) == [6, 3]
    assert np.allclose(
        stamped(tendons).position, paper.mechanism.rest_lengths - state.tendon_lengths
    )
    assert bench.until(lambda: [m for m in bench.tf if stamp_of(m) == 1234_000_000_567])


def test_tf_stays_fresh_with_one_pose_per_stamp(bench, paper):
    bench.solver()
    for left in (2, 3, 4):
        bench.send("tendon_states", joint_state(["left", "right"], 5 * 10**9, effort=[left, 3]))
        bench.expect(paper.solve_tensions([left, 3]))
    since = bench.node.get_clock().now().nanoseconds
    bench.until(lambda: sum(stamp_of(message) > since for message in bench.tf) >= 5)
    assert len({stamp_of(message) for message in bench.tf}) == len(bench.tf)


def test_simulated_time_may_stand_still_and_jump_back(bench, paper):
    bench.start(use_sim_time=True, wrench_timeout=5.0)
    unloaded = paper.solve_tensions([6, 3])

    def set_clock(seconds):
        bench.tf.clear()
        bench.send("/clock", Clock(clock=as_message(seconds * 10**9)))
        bench.until(lambda: any(stamp_of(message) == seconds * 10**9 for message in bench.tf))

    bench.until(lambda: bench.node.count_publishers("/tf"))
    set_clock(100)
    bench.send("tendon_tensions", array(6, 3))
    bench.expect(unloaded)
    assert 0 < stamp_of(bench.chain()) - 100 * 10**9 < 10
    bench.send("wrench", wrench([0.5, 0, 0]))
    bench.until(lambda: not bench.shows(unloaded))
    set_clock(101)
    set_clock(100)
    set_clock(3)
    bench.expect(unloaded)
    assert stamp_of(bench.chain()) // 10**9 == 3


def test_diagnostics_report_the_states_warnings(bench):
    node = bench.solver()
    bench.send("tendon_tensions", array(1, 0))
    health = bench.health(lambda h: "slack" in h)
    assert health["mode"] == "tension" and float(health["residual"]) < 1e-9
    assert float(health["solve_time"]) > 0 and float(health["input_age"]) >= 0
    bench.send("wrench", wrench([0, 0, 3], torque=[0, 0, 1]))
    bench.health(lambda h: "stop" in h and "slip" in h)
    bench.send("wrench", wrench([0, 5, 0]))
    bench.health(lambda h: "parting" in h)
    bench.send("tendon_displacements", array(0.005, 0.005))
    bench.health(lambda h: "unreachable" in h)
    assert "unreachable lengths" in node.log


def test_joint_states_can_take_the_place_of_tf(bench):
    solver, joints = Solver(load_mechanism("snake")), bench.collect(JointState, "joint_states")
    bench.start(config="snake", publish_joint_states=True, frame_prefix="s_")
    bench.send("tendon_tensions", array(*range(1, 9)))
    state = solver.solve_tensions(range(1, 9))
    expected = joint_values(solver.mechanism, state.poses, state.joint_angles)
    bench.until(lambda: joints and np.allclose(joints[-1].position, expected))
    assert joints[-1].name == joint_names(solver.mechanism, "s_") and not bench.tf
