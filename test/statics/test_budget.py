"""Every solve ends: when its budget is spent, or on Ctrl-C."""

import signal
import subprocess
import sys

import numpy as np
import pytest
from support.mechanisms import tip, with_tendons

from rolling_joint_ros import InputError, NoEquilibrium, Solver, WorldLoad

LOAD = [WorldLoad(link=4, force=(0.5, 0.1, 0))]


def solves(solver):
    state = solver.solve_tensions([6, 3], LOAD)
    yield lambda **budget: solver.solve_tensions([6, 3], LOAD, **budget)
    yield lambda **budget: solver.solve_lengths(state.tendon_lengths, LOAD, **budget)
    yield lambda **budget: solver.solve_tip(tip(state), loads=LOAD, **budget)
    if not solver.mechanism.has_friction:
        yield (
            lambda **budget: solver.estimate_tip_force([6, 3], state.tendon_lengths, **budget).state
        )


@pytest.mark.parametrize("friction", [0.0, 0.15])
def test_a_budget_gives_the_same_answer_or_an_error_that_names_it(paper, friction):
    for solve in solves(Solver(with_tendons(paper.mechanism, friction=friction))):
        whole, failures = solve(), 0
        for budget in np.unique(np.geomspace(1, 3000, 40).astype(int)):
            try:
                assert np.array_equal(solve(max_iterations=budget).poses, whole.poses)
            except NoEquilibrium as error:
                assert "max_iterations" in str(error) and error.iterations <= budget + 10
                failures += 1
        assert 0 < failures < 35
        for wrong in (0, -1, 2.5, None, True):
            with pytest.raises(InputError, match="max_iterations"):
                solve(max_iterations=wrong)


def test_each_row_of_a_batch_has_the_whole_budget(paper):
    start = paper.solve_tensions([6, 3], LOAD)
    rows = [[6, 3.001]] * 50 + [[1, 6]]
    assert paper.solve_many(rows, LOAD, start, max_iterations=3).solved.tolist() == [1] * 50 + [0]


LONG_CALL = """
from dataclasses import replace
import numpy as np
from rolling_joint_ros import Mechanism, Solver, WorldLoad, load_mechanism
paper = load_mechanism("paper")
tendons = [replace(tendon, last_link=2999, friction=0.1) for tendon in paper.tendons]
solver, loads = Solver(Mechanism(paper.links[:1] * 3000, tendons)), [WorldLoad(link=2999, force=(1, 0, 0))]
rows = np.random.default_rng(0).uniform(1, 9, (600, 2))
print(flush=True)
"""  # noqa: E501


@pytest.mark.parametrize(
    "call",
    [
        "solver.solve_many(rows, loads)",
        "solver.solve_many(lengths=rows + 60, loads=loads, path=True)",
        "solver.solve_tip((0, 1e3, 0), loads=loads, max_iterations=10**9)",
    ],
)
def test_ctrl_c_stops_a_call_that_would_take_minutes(call):
    command, pipe = [sys.executable, "-c", LONG_CALL + call], subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True) as process:
        try:
            process.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.5)
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=20)[1]
        finally:
            process.kill()
