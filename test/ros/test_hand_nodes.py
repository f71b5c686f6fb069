"""The nodes on a hand."""

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, WrenchStamped
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from support.bench import array, joint_state, target, wrench
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from rolling_joint_ros import BodyLoad, Solver, WorldLoad, load_mechanism
from rolling_joint_ros.files.examples import find_file
from rolling_joint_ros.model.mechanism import with_gravity
from rolling_joint_ros.ros.outputs import latched

HAND = Solver(load_mechanism("hand"))
ANGLES = np.linspace(0.5, 1.0, 11)


class Tree:
    """The links' poses in `palm`, as TF gives them."""

    def __init__(self, bench, names=HAND.mechanism.link_names, prefix=""):
        self.bench, self.names, self.prefix = bench, names, prefix
        self.fixed = bench.collect(TFMessage, "/tf_static", latched(5))
        bench.until(lambda: self.fixed and bench.tf)

    def poses(self):
        known = {f"{self.prefix}palm": np.eye(4)}
        for step in (*self.fixed[-1].transforms[1:], *self.bench.tf[-1].transforms):
            pose, t, q = np.eye(4), step.transform.translation, step.transform.rotation
            pose[:3] = np.c_[Rotation.from_quat([q.x, q.y, q.z, q.w]).as_matrix(), [t.x, t.y, t.z]]
            known[step.child_frame_id] = known[step.header.frame_id] @ pose
        return np.array([known[self.prefix + name] for name in self.names])

    def expect(self, poses):
        self.bench.until(lambda: np.allclose(self.poses(), poses, 0, 1e-7))


def test_a_hand_hangs_from_a_frame_and_takes_a_wrench_on_each_fingertip(bench):
    rpy, down = [0.4, 1.0, -0.3], [0.0, 0.0, -9.81]
    settings = {"base_frame": "wrist", "base_pose.rpy": rpy, "base_pose.xyz": [0.1, 0.0, 0.0]}
    settings |= {"mechanism.gravity": down, "gravity_frame": "wrist", "frame_prefix": "r_"}
    tips = bench.collect(PoseStamped, "thumb/tip_pose")
    bench.start(config="hand", wrench_links=["ring/link_1"], **settings)
    tree, turn = Tree(bench, prefix="r_"), Rotation.from_euler("xyz", rpy).as_matrix()
    first = tree.fixed[-1].transforms[0]
    assert (first.header.frame_id, first.child_frame_id) == ("wrist", "r_palm")
    bench.send("tendon_states", joint_state(list(HAND.mechanism.motor_names), position=ANGLES))
    bench.send("index/wrench", wrench((0, 0, 0.5), frame="wrist"))
    bench.send("thumb/wrench", wrench((0.3, 0, 0), frame="r_thumb/link_4"))
    bench.send("ring/link_1/wrench", wrench((0, 0, 2), frame="r_palm"))
    loads = [
        WorldLoad(link="index/link_3", force=0.5 * turn[2]),
        BodyLoad(link="thumb/link_4", force=(0.3, 0, 0)),
        WorldLoad(link="ring/link_1", force=(0, 0, 2)),
    ]
    state = Solver(with_gravity(HAND.mechanism, tuple(down @ turn))).solve_motors(ANGLES, loads)
    tree.expect(state.poses)
    wanted = turn @ state.poses[-1, :3, 3] + (0.1, 0, 0)
    bench.until(lambda: tips and tips[-1].pose.position.x == pytest.approx(wanted[0], abs=1e-7))
    bench.send("wrench", wrench((1, 0, 0)))
    bench.health(lambda h: "such as index/wrench" in h["message"])
    assert (
        "restart"
        in bench.set(
            {"mechanism.digit_names": ["ring", "index", "middle", "pinky", "thumb"]}
        ).reason
    )


def test_when_one_digit_has_no_solution_the_node_says_which_and_the_others_go_on(bench):
    bench.start(config="gripper", max_iterations=4)
    tree = Tree(bench, (solver := Solver(load_mechanism("gripper"))).mechanism.link_names)
    bench.send("tendon_tensions", array(2, 2, 2))
    bench.health(lambda h: h["mode"] == "tension" and h["level"] == DiagnosticStatus.OK)
    assert bench.set({"max_iterations": 2}).successful
    bench.send("tendon_tensions", array(2.001, 12, 1.999))
    health = bench.health(lambda h: "digit b: " in h["message"])
    assert health["level"] == DiagnosticStatus.ERROR and "digit a" not in health["message"]
    tree.expect(solver.solve_tensions([2.001, 2.0, 1.999]).poses)
    assert bench.set({"max_iterations": 1000}).successful
    tree.expect(solver.solve_tensions([2.001, 12.0, 1.999]).poses)


def test_every_marker_rides_on_one_of_the_hands_frames(bench):
    heard = bench.collect(MarkerArray, "markers", latched(5))
    bench.start(config="hand")
    markers = bench.until(
        lambda: next((m.markers for m in heard if any(k.ns == "palm" for k in m.markers)), None)
    )
    solids = [marker.header.frame_id for marker in markers if marker.ns == "links"]
    assert solids == list(HAND.mechanism.link_names) and {
        m.header.frame_id for m in markers
    } == set(solids)
    assert len({(m.ns, m.id) for m in markers}) == len(markers)
    assert [m.header.frame_id for m in markers if m.ns == "forces"][1] == "middle/link_3"


def test_the_demo_closes_the_hand(bench):
    joints = bench.collect(JointState, "state/joints", 2000)
    for node in ("solver_node", "sweep_node"):
        bench.spawn(node, find_file("hand"))
    bench.until(lambda: joints and min(joints[-1].position) > 0.2)
    assert joints[-1].name == list(HAND.mechanism.joint_names)


def test_the_controller_takes_a_target_for_each_fingertip_within_its_rate(bench):
    commands = bench.collect(Float64MultiArray, "tendon_commands", 5000)
    bench.start("tip_controller", "hand", start_enabled=True, max_displacement_rate=0.05)
    poses, wanted = HAND.solve_motors(ANGLES).poses, np.zeros(11)
    for name, link, motors in (("index", 3, slice(2)), ("thumb", 20, slice(8, 11))):
        bench.send(f"{name}/tip_target", target(poses[link, :3, 3], "palm"))
        wanted[motors] = ANGLES[motors]
        bench.until(lambda: commands and np.allclose(commands[-1].data, wanted, 0, 1e-4))
    pulled = np.array([[0] * 11, *(message.data for message in commands)]) @ HAND.mechanism.spools.T
    assert np.abs(np.diff(pulled, axis=0)).max() <= 0.05 / 50 * (1 + 1e-9)


def test_the_estimator_gives_a_force_for_each_fingertip(bench):
    heard = bench.collect(WrenchStamped, "middle/estimated_wrench")
    bench.start("force_estimator", "hand", actuation="displacement")
    force = HAND.solve_motors(ANGLES).poses[7, :3, :3] @ [0.3, -0.1, 0]
    state = HAND.solve_motors(ANGLES, [WorldLoad(link=7, force=force)])
    fields = {"position": state.tendon_displacements, "effort": state.tensions}
    bench.send("tendon_states", joint_state(list(HAND.mechanism.tendon_names), **fields))
    found = bench.until(lambda: heard)[0]
    assert found.header.frame_id == "palm" and found.wrench.force.z == pytest.approx(
        force[2], abs=0.01
    )
