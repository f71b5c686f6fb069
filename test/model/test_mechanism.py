import pickle

import numpy as np
import pytest
from support.mechanisms import circle_keys, circles, paper_keys

from rolling_joint_ros import MechanismError, mechanism_from_dict


@pytest.mark.parametrize(
    ("parent", "place"),
    [
        ({"type": "arc", "radius": -15}, "s = -12 mm"),
        ({"type": "arc", "radius": -10}, "s = -12 mm"),
        ({"type": "piecewise", "curvature": [0.1, -0.1, 0.1], "breaks": [3, 3.001]}, "s = 3 mm"),
        ({"type": "polynomial", "curvature": [-1 / 15 + 0.004 - 1e-6, -0.004, 0.001]}, "s = 2 mm"),
    ],
)
def test_surfaces_that_cannot_roll_are_refused_with_joint_and_place(parent, place):
    keys = circle_keys(4)
    del keys["links"]["even"]["parent"]["radius"]
    keys["links"]["even"]["parent"] |= parent
    with pytest.raises(MechanismError, match=f"joint 1 .* cannot roll at {place}"):
        mechanism_from_dict(keys)


def test_ranges_that_do_not_overlap_are_refused():
    keys = circle_keys(2)
    keys["links"]["odd"]["parent"]["range"] = [13, 14]
    with pytest.raises(MechanismError, match="joint 0 .* has no range"):
        mechanism_from_dict(keys)


def test_the_rest_pose_is_the_nearest_end_of_a_range_without_zero():
    keys = circle_keys(3)
    keys["links"]["odd"]["parent"]["range"] = [2, 14]
    assert np.allclose(mechanism_from_dict(keys).rest_contacts, [0.002, 0])


@pytest.mark.parametrize(
    ("key", "value", "limit"),
    [("chain", ["base"] * 10_001, "10000"), ("tendon_names", list(range(65)), "64")],
)
def test_limits_are_stated(key, value, limit):
    with pytest.raises(MechanismError, match=f"{key}: .* to {limit}"):
        mechanism_from_dict(paper_keys() | {key: value})


def test_a_mechanism_cannot_change_but_can_be_pickled():
    mechanism = circles(3)
    with pytest.raises(TypeError):
        mechanism.links[0].child.holes["left"] = (0, 0, 0)
    with pytest.raises(AttributeError):
        mechanism.gravity = (0, 0, 1)
    assert np.array_equal(
        pickle.loads(pickle.dumps(mechanism)).rest_lengths, mechanism.rest_lengths
    )
