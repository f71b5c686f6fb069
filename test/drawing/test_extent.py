"""A link's outline is not cut at its joint's stops."""

import numpy as np
import pytest

from rolling_joint_ros import MechanismError, Solver, mechanism_from_dict
from rolling_joint_ros.drawing.mesh import link_triangles

ANGLES = np.linspace(-1.2, 1.2, 41)
CIRCLES = {
    "arc": lambda side: {"type": "arc", "radius": 8.0},
    "polynomial": lambda side: {"type": "polynomial", "curvature": [-side / 8, 1e-6]},
    "points": lambda side: {
        "type": "points",
        "x": (8 * np.sin(ANGLES)).tolist(),
        "y": (side * (12 + 8 * np.cos(ANGLES))).tolist(),
    },
}


def finger(kind="arc", **keys):
    def surface(side):
        placed = {"origin": [0.0, 20.0 * side], "range": [0.0, 6.0], "holes": {"t": [2.0, side]}}
        return CIRCLES[kind](side) | placed | keys

    links = {"a": {"parent": surface(-1), "child": surface(1), "joint": {"stiffness": 0.1}}}
    chain = {"length_unit": "mm", "chain": ["a"] * 3, "tendon_names": ["t"]}
    return mechanism_from_dict(chain | {"links": links})


def sides_of(mechanism):
    across = link_triangles(mechanism.links[1])[..., 0]
    return np.array([across.min(), across.max()]) * 1e3


@pytest.mark.parametrize("kind", CIRCLES)
@pytest.mark.parametrize("stops", [[0.0, 6.0], [-6.0, 0.0], [-1.0, 6.0], [1.0, 6.0]])
def test_a_finger_that_bends_one_way_has_whole_links(kind, stops):
    mechanism = finger(kind, range=stops)
    assert sides_of(mechanism) == pytest.approx(8 * np.sin([-0.75, 0.75]), abs=0.01)
    assert mechanism.joints[0].range == pytest.approx(np.divide(stops, 1e3))


@pytest.mark.parametrize("kind", CIRCLES)
def test_extent_sets_the_outline_and_leaves_the_motion_alone(kind):
    mechanism = finger(kind, extent=[-4.0, 9.0])
    assert sides_of(mechanism) == pytest.approx(8 * np.sin([-0.5, 9 / 8]), abs=0.01)
    wide, plain = (Solver(each).solve_tensions([20.0]) for each in (mechanism, finger(kind)))
    assert wide.joint_angles == pytest.approx(plain.joint_angles, abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "extent"),
    [("arc", [1.0, 9.0]), ("arc", [9.0, -9.0]), ("arc", [-900.0, 9.0]), ("points", [-12.0, 9.0])],
)
def test_an_extent_that_the_surface_cannot_have_is_refused(kind, extent):
    with pytest.raises(MechanismError, match="extent: got .* takes in its range"):
        finger(kind, extent=extent)
