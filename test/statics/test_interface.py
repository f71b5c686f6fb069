import copy
import dataclasses
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support.mechanisms import circles, with_tendons

from rolling_joint_ros import (
    FunctionLoad,
    InputError,
    NoEquilibrium,
    Solver,
    Spring,
    WorldLoad,
)

LOAD = [WorldLoad(link=4, force=(0.5, 0, 0))]


@pytest.mark.parametrize(
    "values",
    [
        [1],
        [1, 2, 3],
        [1, -1],
        [1, np.nan],
        [np.inf, 1],
        "12",
        None,
        3,
        [[1], [2]],
        ["1", "2"],
        {0: 1, 1: 1},
        np.ones((2, 2)),
        [10**400, 1],
        [1j, 1],
    ],
)
def test_wrong_tendon_values_are_refused_by_name(paper, values):
    with pytest.raises(InputError, match="tensions: .*left, right"):
        paper.solve_tensions(values)
    with pytest.raises(InputError, match="lengths: "):
        paper.solve_lengths(values)


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: [WorldLoad(link=5)], "link 5"),
        (lambda: [WorldLoad(link=-6)], "link -6"),
        (lambda: [WorldLoad(link="index/link_1")], "index/link_1"),
        (lambda: [WorldLoad(link=1.5)], "link"),
        (lambda: [WorldLoad(link=1, force=(1, 2))], "force"),
        (lambda: [WorldLoad(link=1, moment=(1, 2, np.nan))], "moment"),
        (lambda: [Spring(link=1, stiffness=-1)], "stiffness"),
        (lambda: [FunctionLoad(link=1, function=lambda pose: 3)], "function"),
        (lambda: [(4, 1, 0, 0)], "loads"),
        (lambda: LOAD[0], "loads"),
    ],
)
def test_wrong_loads_are_refused_by_name(paper, make, name):
    with pytest.raises(InputError, match=name):
        paper.solve_tensions([1, 1], make())


@pytest.mark.parametrize("start", [Solver(circles(9)).solve_tensions([1, 1]), [0, 0, 0, 0]])
def test_a_start_of_another_kind_is_refused(paper, start):
    with pytest.raises(InputError, match="start"):
        paper.solve_tensions([1, 1], start=start)


def test_an_error_in_a_users_function_comes_through_and_leaves_the_solver_sound(paper):
    before = paper.solve_tensions([6, 3], LOAD)
    with pytest.raises(ZeroDivisionError):
        paper.solve_tensions([1, 1], [FunctionLoad(link=4, function=lambda pose: 1 / 0)])
    assert np.array_equal(paper.solve_tensions([6, 3], LOAD).poses, before.poses)


@pytest.mark.parametrize("changes", [{}, {"friction": 0.2}, {"stiffness": 1e3}])
def test_extreme_numbers_give_a_finite_state_or_no_equilibrium(paper, changes):
    solver, rng = Solver(with_tendons(paper.mechanism, **changes)), np.random.default_rng(0)
    sizes, solved = [0, 1e-310, 1e-100, 1e-3, 1, 1e30, 1e170, 1.7e308], 0
    for _ in range(150):
        load = WorldLoad(link=4, force=rng.choice(sizes, 3) * rng.choice([-1, 1], 3))
        solve = rng.choice([solver.solve_tensions, solver.solve_lengths])
        try:
            state = solve(rng.choice(sizes, 2), [load])
        except NoEquilibrium as error:
            assert error.contacts.shape == (4,)
        else:
            assert np.isfinite(state.poses).all() and np.isfinite(state.tensions).all()
            solved += 1
    assert solved > 20


def test_a_state_is_immutable_and_can_be_pickled(paper):
    state = paper.solve_tensions([6, 3], LOAD)
    for name in ("contacts", "poses", "tensions", "tendon_lengths", "contact_forces", "at_stop"):
        with pytest.raises(ValueError, match="read-only"):
            getattr(state, name)[0] = 0
        with pytest.raises(AttributeError):
            setattr(state, name, None)
    solver, twin = pickle.loads(pickle.dumps((paper, state)))
    assert solver.solve_tensions([6, 3], LOAD, twin).iterations == 0


def test_a_load_is_a_plain_dataclass(paper):
    spring = Spring(link=4, anchor=(0, 0.1, 0), stiffness=10)
    assert Spring(**dataclasses.asdict(spring)) == spring
    poses = [paper.solve_tensions([6, 3], [each]).poses for each in (spring, copy.deepcopy(spring))]
    assert np.array_equal(*poses)


def test_a_pickled_state_takes_its_layout_from_todays_code(paper):
    state = pickle.loads(pickle.dumps(paper.solve_tensions([6, 3])))
    state._layout.fields = {}
    assert pickle.loads(pickle.dumps(state)).tensions.tolist() == [6, 3]


def test_results_that_were_pickled_with_a_shorter_summary_still_open(paper):
    state, batch = paper.solve_tensions([6, 3]), paper.solve_many([[6, 3], [-1, 0]])
    state._record = np.delete(np.frombuffer(state._record), [8, 9]).tobytes()
    batch._records = np.delete(batch._records, [8, 9], axis=1)
    state, batch = pickle.loads(pickle.dumps((state, batch)))
    assert state.tensions.tolist() == batch.tensions[0].tolist() == [6, 3]
    assert batch.solved.tolist() == [True, False]
    assert paper.solve_tensions([6, 3], start=state).iterations == 0


def test_threads_can_share_a_solver(paper):
    def solve(k):
        state = paper.solve_tensions([1 + k % 7, 3], [WorldLoad(link=1 + k % 4, force=(0.1, 0, 0))])
        return paper.solve_lengths(state.tendon_lengths, state.loads).poses

    with ThreadPoolExecutor(8) as pool:
        assert np.array_equal(list(pool.map(solve, range(2000))), list(map(solve, range(2000))))


def test_solve_many_equals_single_solves_and_marks_bad_rows(paper):
    tensions = np.random.default_rng(0).uniform(1, 9, (3000, 2))
    tensions[[5, 2999]] = [[np.nan, 1], [-1, 1]]
    batch = paper.solve_many(tensions, LOAD)
    assert np.flatnonzero(~batch.solved).tolist() == [5, 2999] and np.isnan(batch.poses[5]).all()
    for row in (0, 6, 1500, 2998):
        state = paper.solve_tensions(tensions[row], LOAD)
        for name in ("poses", "contacts", "contact_forces", "tendon_lengths", "stable", "residual"):
            assert np.array_equal(getattr(batch, name)[row], getattr(state, name))
    assert paper.solve_many(np.empty((0, 2))).poses.shape == (0, 5, 4, 4)
    with pytest.raises(InputError, match="shape"):
        paper.solve_many([1, 2])


@pytest.mark.slow
def test_the_uncompiled_kernel_gives_the_same_results():
    script = """
from dataclasses import replace
from rolling_joint_ros import *
m, loads = load_mechanism("paper"), [WorldLoad(link=4, force=(0.5, 0, 0))]
rough = replace(m, tendons=[replace(t, friction=0.1) for t in m.tendons])
s = Solver(m)
for state in (s.solve_tensions([6, 3], loads), s.solve_lengths([0.098, 0.096]),
              s.solve_tip((0, 0.08, 0)), Solver(rough).solve_tensions([6, 3], loads)):
    print(*state.contacts, int(COMPILED))
finger = load_mechanism("coupled_finger")
finger = replace(finger, tendons=[replace(t, friction=0.1) for t in finger.tendons])
print(*Solver(finger).solve_motors([0.5, 1]).contacts, 0, int(COMPILED))
"""

    def run(uncompiled):
        env = os.environ | {"ROLLING_JOINT_UNCOMPILED": uncompiled}
        out = subprocess.check_output([sys.executable, "-c", script], env=env, text=True, cwd="/")
        return np.loadtxt(out.splitlines())

    compiled, plain = run("0"), run("1")
    assert compiled[:, -1].all() and not plain[:, -1].any()
    assert np.allclose(compiled[:, :-1], plain[:, :-1], 0, 1e-9)
