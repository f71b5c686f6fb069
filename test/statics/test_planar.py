"""The kernel's planar and unrolled copies give the results of its general code."""

import os
import pickle
import subprocess
import sys
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from support.mechanisms import circles, with_tendons

from rolling_joint_ros import BodyLoad, FunctionLoad, Solver, Spring, WorldLoad, load_mechanism
from rolling_joint_ros.statics.forward import core_of
from rolling_joint_ros.statics.linearization import POSE, TENDONS

POINT = (0.002, 0.004, -0.003)


def drag(pose):
    """Depends on the link's place and on its turn, and acts along every axis."""
    return -2.0 * pose[:3, 3] + 0.1 * pose[:3, 0] + (0, 0, 0.2), 0.002 * pose[:3, 1] + (0, 0, 1e-3)


# Each has parts out of the plane.
LOADS = {
    "none": [],
    "forces": [
        WorldLoad(link=3, point=POINT, force=(0.2, -0.1, 0.3)),
        WorldLoad(link=1, force=(-0.1, 0.0, 0.1)),
    ],
    "moment": [WorldLoad(link=2, moment=(0.003, -0.002, 0.001))],
    "body": [BodyLoad(link=3, point=POINT, force=(0.2, 0.1, -0.3), moment=(0.001, 0.002, 0.001))],
    "spring": [Spring(link=3, point=POINT, stiffness=8.0, anchor=(0.02, 0.05, 0.03))],
    "function": [FunctionLoad(link=3, point=POINT, function=drag)],
}


def fan(tendons, **changes):
    """Four links, with stretching tendons side by side and at several depths."""
    places = np.linspace(-8, 8, tendons)
    holes = {f"t{t}": [x, 5, t % 3] for t, x in enumerate(places.tolist())}
    return with_tendons(circles(4, holes=holes), stiffness=2000.0, **changes)


# Two, four and six tendons are unrolled, and seven are too many for the local arrays.
MECHANISMS = {
    **{f"{count} tendons": fan(count) for count in (2, 3, 4, 6, 7)},
    **{f"{count} with friction": fan(count, friction=0.1) for count in (2, 4)},
    "rigid tendons": load_mechanism("paper"),
    "pulleys and ties": load_mechanism("coupled_finger"),
}


def barely_twisted(mechanism):
    """Return the same chain to rounding, but one that the kernel takes for spatial."""
    base, *others = mechanism.links
    twisted = replace(
        mechanism, links=[replace(base, child=replace(base.child, twist=1e-30)), *others]
    )
    assert mechanism.is_planar and not twisted.is_planar
    return twisted


def tensions_for(mechanism):
    return np.linspace(4.0, 3.0, len(mechanism.tendons))


def assert_same(state, other):
    for name in ("poses", "contact_points", "tendon_lengths"):
        assert getattr(state, name) == pytest.approx(getattr(other, name), abs=1e-8), name
    for name in ("contact_forces", "tensions", "tie_tensions"):
        assert getattr(state, name) == pytest.approx(getattr(other, name), abs=1e-6), name
    assert state.stable == other.stable


@pytest.mark.parametrize("kind", LOADS)
@pytest.mark.parametrize("name", MECHANISMS)
def test_a_planar_chain_solves_as_a_barely_twisted_one(name, kind):
    mechanism, loads = MECHANISMS[name], LOADS[kind]
    planar, spatial = Solver(mechanism), Solver(barely_twisted(mechanism))
    tensions = tensions_for(mechanism)
    pulled = [solver.solve_tensions(tensions, loads) for solver in (planar, spatial)]
    displacements = pulled[0].tendon_displacements + 2e-5
    held = [
        solver.solve_displacements(displacements, loads, pulled[0]) for solver in (planar, spatial)
    ]
    for state, other in (pulled, held):
        assert_same(state, other)
    # A wrong Newton matrix would find the same equilibrium, but in more steps. With rigid tendons
    # held, rounding decides how many stages the method of multipliers takes.
    stretch = all(np.isfinite(tendon.stiffness) for tendon in mechanism.tendons)
    for state, other in (pulled, held) if stretch else (pulled,):
        assert state.iterations <= other.iterations + 1


@pytest.mark.parametrize("kind", LOADS)
def test_a_planar_chain_has_the_derivatives_of_a_barely_twisted_one(kind):
    mechanism = MECHANISMS["3 tendons"]
    state = Solver(mechanism).solve_tensions(tensions_for(mechanism), LOADS[kind])
    planar, spatial = (
        core_of(Solver(each)).linearize(state, 3, np.zeros(3)).matrix
        for each in (mechanism, barely_twisted(mechanism))
    )
    for block in product((POSE, TENDONS), repeat=2):
        rounding = 1e-9 * np.abs(spatial[block]).max()
        assert planar[block] == pytest.approx(spatial[block], abs=rounding), block


def test_a_force_out_of_the_plane_shows_in_the_contact_forces_alone(paper):
    free = paper.solve_tensions([6, 3])
    pushed = paper.solve_tensions([6, 3], [WorldLoad(link=2, point=POINT, force=(0, 0, 0.7))])
    assert pushed.poses == pytest.approx(free.poses, abs=1e-12)
    axial = [[0, 0, -0.7]] * 2 + [[0, 0, 0]] * 2
    assert pushed.contact_forces == pytest.approx(free.contact_forces + axial, abs=1e-9)


def test_a_load_that_overflows_out_of_the_plane_has_no_equilibrium(paper):
    loads = [WorldLoad(link=4, force=(0, 0, 1e308))] * 2
    assert not paper.solve_many([[6, 3]], loads).solved.any()


UNCOMPILED = """
import pickle, sys
from rolling_joint_ros import Solver
mechanisms, tensions, loads = pickle.load(sys.stdin.buffer)
for mechanism in mechanisms:
    print(*Solver(mechanism).solve_tensions(tensions, loads).contact_forces.flat)
"""


def test_both_copies_run_uncompiled():
    mechanism = MECHANISMS["pulleys and ties"]
    tensions, loads = tensions_for(mechanism), LOADS["forces"] + LOADS["body"] + LOADS["spring"]
    out = subprocess.check_output(
        [sys.executable, "-c", UNCOMPILED],
        input=pickle.dumps(([mechanism, barely_twisted(mechanism)], tensions, loads)),
        env=os.environ | {"ROLLING_JOINT_UNCOMPILED": "1"},
        cwd="/",
    )
    compiled = Solver(mechanism).solve_tensions(tensions, loads).contact_forces.ravel()
    assert np.loadtxt(out.splitlines()) == pytest.approx(np.array([compiled] * 2), abs=1e-8)
