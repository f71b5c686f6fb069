from dataclasses import replace

import numpy as np
import pytest
from support.mechanisms import yaw_pitch
from support.random_cases import direction, random_mechanism
from support.reference import POSES, SOLUTIONS, loads_of

from rolling_joint_ros import (
    BodyLoad,
    InputError,
    NoEquilibrium,
    Solver,
    Spring,
    WorldLoad,
    mechanism_from_dict,
)
from rolling_joint_ros.statics import paper as methods


def compare(seed):
    """Return the iterations of the paper's method, or None where it says that it has failed."""
    rng = np.random.default_rng(seed)
    keys, size, _ = random_mechanism(
        rng, links=int(rng.integers(2, 7)), spatial=False, extras=False
    )
    mechanism, last = (
        replace(mechanism_from_dict(keys), gravity=(0.003, 0.002, 0)),
        len(keys["chain"]) - 1,
    )
    tensions, point = rng.uniform(2, 3, len(mechanism.tendons)), 0.2 * size * direction(rng, False)
    loads = [
        WorldLoad(
            link=last, force=0.05 * direction(rng, False), moment=(0, 0, 0.02 * size), point=point
        ),
        BodyLoad(link=1, force=0.1 * direction(rng, False), point=point),
        Spring(link=last, anchor=(size, last * size, 0), stiffness=0.02 / size, point=point),
    ]
    try:
        slow = methods.solve_tensions(mechanism, tensions, loads)
    except NoEquilibrium:  # it takes undamped steps, and knows no stops
        return None
    fast = Solver(mechanism).solve_tensions(tensions, loads)
    assert np.allclose(slow.contacts, fast.contacts, 0, 1e-8 * size)
    assert np.allclose(slow.contact_forces, fast.contact_forces[:, :2], 0, 1e-7)
    assert np.allclose(slow.tendon_lengths, fast.tendon_lengths, 0, 1e-8 * size)
    return slow.iterations


def test_the_papers_newton_method_agrees_with_the_kernel():
    iterations = [count for seed in range(30) if (count := compare(seed))]
    assert len(iterations) >= 24
    assert np.median(iterations) <= 5  # Newton's rate shows that the matrices A to E are right


@pytest.mark.parametrize("case", SOLUTIONS)
def test_the_papers_newton_method_gives_the_authors_solutions(paper, case):
    solution = methods.solve_tensions(paper.mechanism, case["tensions"], loads_of(case))
    assert np.allclose(solution.poses[:, :2, 2], np.array(case["poses"])[:, :2], 0, 1e-5)


@pytest.mark.parametrize("pose", POSES)
def test_the_papers_gradient_method_agrees_with_the_kernel(paper, pose):
    slow = methods.solve_lengths(paper.mechanism, pose[2:4] * 1e-3)
    assert np.allclose(slow.contacts, paper.solve_lengths(pose[2:4] * 1e-3).contacts, 0, 1e-8)


def test_the_gradient_method_finds_the_tensions_under_a_load(paper):
    truth = paper.solve_tensions([6, 3], [WorldLoad(link=4, force=(0.5, 0, 0))])
    slow = methods.solve_lengths(paper.mechanism, truth.tendon_lengths, truth.loads)
    assert slow.tensions == pytest.approx([6, 3], rel=1e-4)


def test_failure_is_an_error_and_not_a_wrong_shape(paper):
    with pytest.raises(NoEquilibrium):
        methods.solve_tensions(paper.mechanism, [1, 1], [WorldLoad(link=4, force=(2, 0, 0))])
    with pytest.raises(NoEquilibrium, match="gradient"):
        methods.solve_lengths(paper.mechanism, [0.1, 0.094], max_iterations=2)
    with pytest.raises(InputError, match="planar"):
        methods.solve_tensions(yaw_pitch(3), [1, 1, 1, 1])
