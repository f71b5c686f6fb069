from dataclasses import replace

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from scipy.spatial.transform import Rotation
from std_msgs.msg import Float64MultiArray
from support.bench import HAS_TF2, PATIENCE, array, target
from support.mechanisms import tip
from tf2_msgs.msg import TFMessage

from rolling_joint_ros import Solver, load_mechanism

TENSIONS = [1, 1, 1, 4]
DOWN = [0.0, 0.0, -9.81]


def finger_turned_by(rotation):
    gravity = tuple(rotation.inv().apply(DOWN))
    return Solver(replace(load_mechanism("finger"), gravity=gravity))


def test_gravity_can_be_given_in_the_base_frame(bench):
    mounted = {"base_pose": {"rpy": [1.0, 0.5, 0.0]}, "mechanism": {"gravity": DOWN}}
    bench.solver(config="finger", gravity_frame="world", **mounted)
    bench.send("tendon_tensions", array(*TENSIONS))
    state = finger_turned_by(Rotation.from_euler("xyz", [1, 0.5, 0])).solve_tensions(TENSIONS)
    bench.expect(state)
    assert bench.set({"base_pose.rpy": [1.0, 0.4, 0.0]}).successful
    turned = finger_turned_by(Rotation.from_euler("xyz", [1, 0.4, 0]))
    bench.expect(turned.solve_tensions(TENSIONS, (), state))
    assert "does not move with the chain" in bench.set({"gravity_frame": "link_2"}).reason


@pytest.mark.skipif(HAS_TF2, reason="tf2_ros is installed")
def test_without_tf2_a_foreign_gravity_frame_stops_the_node(bench):
    node = bench.start(gravity_frame="map")
    assert node.process.wait(PATIENCE) == 1 and "gravity_frame: frame 'map' is unknown" in node.log


def hold_arm(bench, rotation):
    flange = TransformStamped(child_frame_id="tool0")
    flange.header.frame_id, q = "map", flange.transform.rotation
    q.x, q.y, q.z, q.w = rotation.as_quat().tolist()

    def send():
        flange.header.stamp = bench.node.get_clock().now().to_msg()
        bench.send("/tf", TFMessage(transforms=[flange]))

    send()
    return bench.every(0.05, send)


ON_AN_ARM = {"gravity_frame": "map", "base_frame": "tool0", "mechanism": {"gravity": DOWN}}


@pytest.mark.skipif(not HAS_TF2, reason="tf2_ros is not installed, and has no wheel")
def test_gravity_follows_an_arm(bench):
    bench.solver(config="finger", **ON_AN_ARM)
    bench.send("tendon_tensions", array(*TENSIONS))
    assert "gravity is not known" in bench.health(lambda h: "frame" in h)["message"]
    for pitch in (0.5, -0.3):
        timer = hold_arm(bench, rotation := Rotation.from_euler("y", pitch))
        bench.expect(finger_turned_by(rotation).solve_tensions(TENSIONS))
        timer.cancel()
    assert bench.health(lambda h: "the newest transform of frame 'map' is" in h["message"])


@pytest.mark.skipif(not HAS_TF2, reason="tf2_ros is not installed, and has no wheel")
def test_the_controller_waits_for_gravity_and_then_holds_its_target_against_it(bench):
    commands = bench.collect(Float64MultiArray, "tendon_commands")
    place = tip(Solver(load_mechanism("finger")).solve_tensions(TENSIONS))
    bench.start("tip_controller", "finger", start_enabled=True, **ON_AN_ARM)
    bench.send("tip_target", target(place, "link_0"))
    assert bench.health(lambda h: "frame" in h and h["target_age"] != "nan") and not commands
    for pitch in (0.5, -0.3):
        timer = hold_arm(bench, rotation := Rotation.from_euler("y", pitch))
        solve = finger_turned_by(rotation).solve_tensions
        bench.until(
            lambda solve=solve: (
                commands and np.allclose(tip(solve(commands[-1].data)), place, 0, 1e-5)
            )
        )
        timer.cancel()
