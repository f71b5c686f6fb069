import numpy as np
import pytest
from geometry_msgs.msg import WrenchStamped
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import SetBool
from support.bench import joint_state, poses_in, target
from support.mechanisms import paper_keys, tip, tip_gap, with_tendons, write_parameters

from rolling_joint_ros import Solver, WorldLoad
from rolling_joint_ros.ros.launch_plan import DEMO_ARGUMENTS, plan


def test_the_controller_waits_keeps_its_rate_and_stops_after_a_failure(bench, paper):
    commands, goal = (
        bench.collect(Float64MultiArray, "tendon_commands"),
        paper.solve_tensions([3, 1]),
    )
    node = bench.start(
        "tip_controller",
        actuation="displacement",
        max_displacement_rate=0.02,
        base_pose={"xyz": [1, 0, 0]},
    )
    bench.send("tip_target", target(tip(goal) + [1, 0, 0]))
    bench.until(lambda: "the controller is off" in node.log)
    bench.send("tendon_states", joint_state(["left", "right"], position=[-0.003, 0.002]))
    assert bench.call(SetBool, "/tip_controller/enable", data=True).success
    bench.spin(0.3)
    assert not commands

    bench.send("tip_target", target(tip(goal) + [1, 0, 0]))
    bench.until(
        lambda: commands and np.allclose(commands[-1].data, goal.tendon_displacements, 0, 1e-8)
    )
    steps = np.diff([[-0.003, 0.002], *(message.data for message in commands)], axis=0)
    assert np.abs(steps).max() == pytest.approx(0.02 / 50)

    def falls_silent():
        commands.clear()
        bench.spin(0.4)
        return not commands

    bench.send("tip_target", target([np.nan, 0, 0]))
    bench.until(falls_silent)
    bench.send("tip_target", target(tip(goal), "link_0"))
    bench.until(lambda: commands)
    bench.call(SetBool, "/tip_controller/enable", data=False)
    bench.until(falls_silent)


@pytest.mark.parametrize("actuation", ["tension", "displacement"])
def test_in_follow_mode_the_tip_goes_to_the_clicked_point(bench, paper, tmp_path, actuation):
    config = write_parameters(tmp_path / "config.yaml", paper_keys(), actuation=actuation)
    arguments = {name: default for name, (default, _) in DEMO_ARGUMENTS.items()}
    for node in plan(
        arguments | {"config": str(config), "mode": "follow", "rviz": "false"}, tmp_path
    ):
        bench.spawn(
            node.executable,
            node.parameters,
            *(x for old, new in node.remappings for x in ("-r", f"{old}:={new}")),
        )
    for click in (tip(paper.solve_tensions([1, 3])), (-0.07, 0.07, 0)):
        bench.send("tip_target", target(click, "link_0"))
        bench.expect(paper.solve_tip(click), tolerance=1e-5)
    assert poses_in(bench.chain())[-1, 0, 3] < -0.04


def test_the_estimator_publishes_the_observable_force(bench, paper):
    wrenches = bench.collect(WrenchStamped, "estimated_wrench")
    directions = bench.collect(Float64MultiArray, "estimated_wrench/directions")
    node, force = bench.start("force_estimator"), np.array([0.5, 0.1, 0])
    state = paper.solve_tensions([6, 3], [WorldLoad(link=4, force=force)])
    reading = joint_state(
        ["right", "left"], 7 * 10**9, effort=[3, 6], position=state.tendon_displacements[::-1]
    )
    bench.send("tendon_states", reading)
    bench.until(lambda: wrenches and directions)
    axes, found = np.reshape(directions[0].data, (-1, 4))[:, :3], wrenches[0].wrench.force
    assert np.allclose([found.x, found.y, found.z], axes.T @ axes @ force, 0, 1e-3) and len(axes)
    assert (wrenches[0].header.frame_id, wrenches[0].header.stamp.sec) == ("link_0", 7)

    bench.send(
        "tendon_states", joint_state(["left", "right"], effort=[3, 6], position=[0.005, 0.005])
    )
    bench.until(lambda: len(directions) == 2 and "no tip force fits" in node.log)
    assert len(wrenches) == 1 and not directions[1].data


def test_the_controller_allows_for_friction(bench, paper):
    commands = bench.collect(Float64MultiArray, "tendon_commands", 2000)
    solver = Solver(with_tendons(paper.mechanism, friction=0.15))
    rough = {"tendons": {"left": {"friction": 0.15}, "right": {"friction": 0.15}}}
    bench.start("tip_controller", mechanism=rough, start_enabled=True, max_tension_rate=0.5)
    wanted, state = solver.solve_tensions([1, 2]), None
    bench.send("tip_target", target(tip(wanted)))
    bench.health(lambda h: h["mode"] == "holding")
    for command in commands:
        state = solver.solve_tensions(command.data, (), state)
    assert tip_gap(state, wanted) < 5e-5 < tip_gap(paper.solve_tensions([1, 2]), wanted) / 20
