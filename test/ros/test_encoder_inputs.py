"""The solver node under displacements that are noisy, too tight or slow to solve."""

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from sensor_msgs.msg import JointState
from support.bench import PATIENCE, array, wrench
from support.mechanisms import circle_keys, write_parameters

from rolling_joint_ros import WorldLoad


def test_too_tight_tendons_name_the_cures_and_a_tolerance_is_one(bench, paper):
    tendons = bench.collect(JointState, "state/tendons")
    state = paper.solve_tensions([6, 3], [WorldLoad(link=4, force=(0.05, 0, 0))])
    node = bench.solver()
    bench.send("wrench", wrench((0.05, 0, 0)))
    bench.send("tendon_displacements", array(*state.tendon_displacements + 2e-5))
    message = bench.health(lambda h: "max_tension" in h)["message"]
    assert "`stiffness`" in message and "`length_tolerance`" in message
    bench.until(lambda: "length_tolerance" in node.log)

    bench.send("tendon_tensions", array(6, 3))
    bench.expect(state)
    assert bench.set({"length_tolerance": 5e-5}).successful
    bench.send("tendon_displacements", array(*state.tendon_displacements + 2e-5))
    assert bench.health(lambda h: h["mode"] == "displacement")["message"] == "ok"
    assert np.allclose(tendons[-1].effort, [6, 3], rtol=0.05)


def test_a_spent_budget_is_an_error_and_the_last_pose_holds(bench, paper):
    bench.solver(max_iterations=2)
    bench.send("tendon_tensions", array(6, 1))
    assert (
        "max_iterations" in bench.health(lambda h: h["level"] == DiagnosticStatus.ERROR)["message"]
    )
    assert "whole number" in bench.set({"max_iterations": 0}).reason
    assert bench.set({"max_iterations": 100}).successful
    bench.expect(paper.solve_tensions([6, 1]))


@pytest.mark.parametrize("ending", ["terminate", "interrupt"])
def test_during_a_long_solve_it_keeps_publishing_and_can_be_stopped(bench, tmp_path, ending):
    holes = {f"t{index}": [x, 5.0] for index, x in enumerate(np.linspace(-8, 8, 40).tolist())}
    keys = circle_keys(900, holes=holes) | {"tendons": {t: {"friction": 0.2} for t in holes}}
    node = bench.spawn("solver_node", write_parameters(tmp_path / "m.yaml", keys, refresh_rate=4))
    bench.until(bench.chain)
    bench.send("wrench", wrench((1, -1, 0)))
    bench.send("tendon_displacements", array(*np.random.default_rng(0).normal(0, 0.05, 40)))
    bench.health(lambda h: "busy" in h)
    bench.tf.clear()
    assert bench.health(lambda h: "busy" in h and len(bench.tf) >= 2)["solve_time"] == "nan"
    node.process.send_signal({"terminate": 15, "interrupt": 2}[ending])
    assert node.process.wait(PATIENCE) == 0
