"""The nodes on mechanisms with motors, ties and elastic joints."""

import numpy as np
import pytest
from geometry_msgs.msg import WrenchStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from support.bench import PATIENCE, array, joint_state, target, wrench
from support.fingers import elbow_keys
from support.hardware import hinged_keys, solver_of, with_spool
from support.mechanisms import tip, write_parameters

from rolling_joint_ros import Solver, WorldLoad, load_mechanism

FINGER = Solver(load_mechanism("coupled_finger"))
MOTORS = ["knuckle", "curl"]


def test_the_solver_node_takes_radians_and_no_tension_at_all(bench):
    motors, ties = (bench.collect(JointState, f"state/{name}") for name in ("motors", "ties"))
    bench.solver(config="coupled_finger", actuation="motor")
    bench.send("tendon_states", joint_state(["curl", "arm", "knuckle"], position=[1, 9, 0.5]))
    bench.expect(state := FINGER.solve_motors([0.5, 1]))
    bench.until(lambda: motors and np.allclose(motors[-1].effort, state.motor_torques))
    bench.until(lambda: ties and np.allclose(ties[-1].effort, state.tie_tensions))
    assert motors[-1].name == MOTORS and ties[-1].name == ["band", "coupler"]
    bench.send("motor_angles", array(90, 45))
    dropped = bench.health(lambda h: "dropped" in h)["message"]
    assert "gives short_flexor a length of -0.396 m" in dropped
    bench.send("motor_angles", array(0.2, 0.4))
    bench.expect(FINGER.solve_motors([0.2, 0.4]))

    bench.send("wrench", wrench((0.2, 0, 0)))
    bench.send("tendon_tensions", array(0, 0))
    bench.expect(FINGER.solve_tensions([0, 0], [WorldLoad(link=3, force=(0.2, 0, 0))]))
    assert "zero" not in bench.health(lambda h: h["mode"] == "tension")


def test_two_like_mechanisms_share_one_topic_by_their_prefixes(bench):
    names = [f"{side}_{motor}" for side in "ab" for motor in MOTORS]
    angles = {"a": [0.5, 1.0], "b": [0.2, 0.1]}
    motors, tendons = (bench.collect(JointState, f"/b/state/{n}") for n in ("motors", "tendons"))
    commands = bench.collect(Float64MultiArray, "/b/tendon_commands")
    directions = bench.collect(Float64MultiArray, "/b/estimated_wrench/directions")
    for side, nodes in (("a", []), ("b", ["tip_controller", "force_estimator"])):
        remaps = "-r", f"__ns:=/{side}", "-r", "tendon_states:=/joint_states"
        settings = {"tendon_prefix": f"{side}_", "frame_prefix": f"{side}/", "actuation": "motor"}
        for node in ("solver_node", *nodes):
            bench.start(node, "coupled_finger", remaps, start_enabled=True, **settings)
    states = {side: FINGER.solve_motors(each) for side, each in angles.items()}
    efforts = [torque for state in states.values() for torque in state.motor_torques]
    message = joint_state(names, position=angles["a"] + angles["b"], effort=efforts)
    bench.send("/joint_states", message)
    bench.every(0.05, lambda: bench.send("/joint_states", message))
    for side, state in states.items():
        bench.expect(state, f"{side}/")
    bench.until(lambda: motors and tendons and directions)
    bench.send("/b/tip_target", target(tip(states["b"])))
    assert np.allclose(bench.until(lambda: commands)[0].data, angles["b"], 0, 0.05)
    assert motors[0].name == names[2:] and tendons[0].name == ["b_short_flexor", "b_long_flexor"]


def test_displacements_go_through_preload_and_backlash(bench, tmp_path):
    keys, state = hinged_keys(3, backlash=0.5, preload=2.0), None
    for tendon in keys["tendons"].values():
        tendon["stiffness"] = 3000.0
    bench.spawn("solver_node", write_parameters(tmp_path / "m.yaml", keys))
    bench.until(bench.chain)
    for pull in (0.002, 0.003, 0.001):
        bench.send("tendon_displacements", array(pull, -pull))
        bench.expect(state := solver_of(keys).solve_displacements([pull, -pull], (), state))


def test_motor_actuation_needs_motors(bench):
    node = bench.start(actuation="motor")
    assert node.process.wait(PATIENCE) == 1 and "expected mechanism.motor_names" in node.log


@pytest.mark.parametrize("kind", ["finger", "one spool"])
def test_the_controller_commands_radians_within_the_tendons_rate(bench, tmp_path, kind):
    commands = bench.collect(Float64MultiArray, "tendon_commands", 2000)
    settings = {"actuation": "motor", "start_enabled": True}
    if kind == "finger":
        solver, goal = FINGER, [0.5, 1.0]
        bench.start("tip_controller", "coupled_finger", **settings)
    else:
        keys = with_spool(hinged_keys(3)) | {"tendons": {"left": {"stiffness": 3e3}}}
        solver, goal = solver_of(keys), [0.8]
        bench.spawn("tip_controller", write_parameters(tmp_path / "m.yaml", keys, **settings))
    first = [0.1] * len(goal)
    bench.send("tendon_states", joint_state(list(solver.mechanism.motor_names), position=first))
    bench.send("tip_target", target(tip(solver.solve_motors(goal))))
    assert bench.health(lambda h: h["mode"] == "holding")["message"] == "ok"
    angles = np.array([first, *(message.data for message in commands)])
    assert np.allclose(angles[-1], goal, 0, 1e-3)
    assert 1e-4 < np.abs(np.diff(angles @ solver.mechanism.spools.T, axis=0)).max() <= 2e-4 + 1e-12
    motor = solver.mechanism.motors[0]
    change = {f"mechanism.motors.{motor.name}.spools.{motor.spools[0][0]}": 1.0}
    assert "restart" in bench.set(change, "tip_controller").reason


def test_the_estimator_takes_the_motors_torques(bench):
    wrenches = bench.collect(WrenchStamped, "estimated_wrench")
    directions = bench.collect(Float64MultiArray, "estimated_wrench/directions")
    bench.start("force_estimator", "coupled_finger", actuation="motor")
    state = FINGER.solve_motors([0.5, 1], [WorldLoad(link=3, force=(force := (-0.1, 0.05, 0)))])
    bench.send("tendon_states", joint_state(MOTORS, position=[0.5, 1], effort=state.motor_torques))
    bench.until(lambda: wrenches and directions)
    axes, found = np.reshape(directions[0].data, (-1, 4))[:, :3], wrenches[0].wrench.force
    assert len(axes) and np.allclose([found.x, found.y, found.z], axes.T @ axes @ force, 0, 1e-3)


def test_the_estimator_does_not_use_the_old_reading_of_a_silent_motor(bench):
    wrenches = bench.collect(Float64MultiArray, "estimated_wrench/directions")
    node = bench.start("force_estimator", "coupled_finger", actuation="motor", input_timeout=0.2)
    state = FINGER.solve_motors([0.5, 1])
    bench.send("tendon_states", joint_state(MOTORS, position=[0.5, 1], effort=state.motor_torques))
    bench.until(lambda: wrenches)
    bench.spin(0.3)
    count, one = len(wrenches), joint_state(MOTORS[:1], position=[0.6], effort=[0.01])
    bench.every(0.05, lambda: bench.send("tendon_states", one))
    bench.until(lambda: "input_timeout" in node.log)
    assert len(wrenches) == count


def test_the_demo_sweeps_a_finger_on_pulleys_by_its_motors(bench, tmp_path):
    joints = bench.collect(JointState, "state/joints", 2000)
    path = write_parameters(tmp_path / "m.yaml", elbow_keys(stiffness=1e4, preload=10.0))
    bench.spawn("solver_node", path)
    bench.spawn("sweep_node", path)
    bench.until(lambda: joints and 0.5 < abs(joints[-1].position[0]) < 1.3)
    assert bench.health(lambda h: h["mode"] == "motor")["message"] == "ok"


def test_the_controller_and_the_estimator_serve_a_finger_on_pulleys(bench, tmp_path):
    commands = bench.collect(Float64MultiArray, "tendon_commands", 2000)
    wrenches = bench.collect(WrenchStamped, "estimated_wrench")
    keys = elbow_keys(stiffness=1e4, preload=10.0)
    path = write_parameters(tmp_path / "m.yaml", keys, actuation="motor", start_enabled=True)
    bench.spawn("tip_controller", path)
    bench.send("tip_target", target(tip(solver_of(keys).solve_motors([0.7]))))
    bench.until(lambda: commands and abs(commands[-1].data[0] - 0.7) < 1e-6)

    bench.spawn("force_estimator", path, "-r", "tendon_states:=measured")
    state = solver_of(keys).solve_motors([0.0], [WorldLoad(link=1, force=(0.3, 0, 0))])
    reading = joint_state(["motor0", "flex", "ext"], position=[0] * 3, effort=[0, *state.tensions])
    bench.send("measured", reading)
    bench.until(lambda: wrenches)
    assert wrenches[0].wrench.force.x == pytest.approx(0.3, abs=0.005)


def test_the_solver_node_warns_of_tensions_that_set_no_shape(bench, tmp_path):
    bench.spawn("solver_node", write_parameters(tmp_path / "m.yaml", elbow_keys(stiffness=1e4)))
    bench.send("tendon_tensions", array(3, 3))
    assert "Drive it by motors" in bench.health(lambda h: "neutral" in h)["neutral"]
