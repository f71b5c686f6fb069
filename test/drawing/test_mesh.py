from collections import Counter

import numpy as np
import pytest
from support.mechanisms import ALL_EXAMPLES, circle_keys, circles
from support.random_cases import random_mechanism

from rolling_joint_ros import load_mechanism, mechanism_from_dict
from rolling_joint_ros.drawing.interference import collisions, tendon_cuts
from rolling_joint_ros.drawing.mesh import link_triangles


def interferences(mechanism):
    return [*collisions(mechanism), *tendon_cuts(mechanism)]


def volume(triangles):
    return np.linalg.det(triangles).sum() / 6


def assert_closed_and_outward(triangles):
    corners = [[tuple(corner) for corner in face] for face in triangles.astype(np.float32).tolist()]
    edges = Counter((face[i - 1], face[i]) for face in corners for i in range(3))
    assert all(count == 1 and edges[b, a] == 1 for (a, b), count in edges.items())
    assert volume(triangles) > 0


@pytest.mark.parametrize("tolerance", [1e-3, 2e-5])
@pytest.mark.parametrize("name", ALL_EXAMPLES)
def test_the_examples_solids_are_closed_and_wound_outward(name, tolerance):
    for link in set(load_mechanism(name).links):
        assert_closed_and_outward(link_triangles(link, tolerance))


@pytest.mark.parametrize("seed", range(40))
def test_random_solids_are_closed_and_wound_outward(seed):
    keys, *_ = random_mechanism(np.random.default_rng(seed), links=4)
    for link in set(mechanism_from_dict(keys).links):
        assert_closed_and_outward(link_triangles(link))


@pytest.mark.parametrize("twist", [0, np.pi / 2, np.pi])
def test_a_solid_has_the_volume_of_its_closed_form(twist):
    keys, half = circle_keys(2, twists=(0.0, twist)), 15 * np.sin(0.8)
    keys["links"]["even"]["width"] = 2 * half
    area = 4 * half * (15 * np.cos(0.8) - 5) + 15**2 * (1.6 - np.sin(1.6))
    triangles = link_triangles(mechanism_from_dict(keys).links[0], 2e-5)
    assert volume(triangles) * 1e9 == pytest.approx(2 * half * area, rel=1e-3)


@pytest.mark.parametrize("name", ALL_EXAMPLES)
def test_the_examples_have_no_interference(name):
    assert not list(interferences(load_mechanism(name)))


def test_a_tendon_that_would_wrap_is_found():
    found = list(interferences(circles(2, holes={"left": -15, "right": 2}, reach=16)))
    assert found and all("tendon left cuts through" in text and "wrap" in text for text in found)


def test_links_that_collide_are_found():
    # Both can roll over the overlap of their ranges, but the cup's rim rises into the other link.
    keys = circle_keys(2, holes={"left": -3, "right": 3})
    del keys["links"]["even"]["child"]["radius"]
    keys["links"]["even"]["child"] |= {"type": "piecewise", "curvature": [0, 0.4], "breaks": [6]}
    keys["links"]["odd"]["parent"] |= {"range": [-12, 5], "holes": {"left": -3, "right": 11}}
    assert any(
        "joint 0 (even to odd): the links collide" in text
        for text in interferences(mechanism_from_dict(keys))
    )
