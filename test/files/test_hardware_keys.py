import numpy as np
import pytest
from support.hardware import hinged_keys, with_spool
from support.mechanisms import circle_keys, paper_keys

from rolling_joint_ros import MechanismError, Solver, load_mechanism, mechanism_from_dict
from rolling_joint_ros.files.keys import flatten

CHILD, PARENT = "links.link.child", "links.link.parent"
TIE = {"tie_names": ["band"], "ties.band.hole": [1, 0], "ties.band.stiffness": 10}
HELD = TIE | {f"{CHILD}.holes.band": [1, 9]}


@pytest.mark.parametrize(
    ("changes", "key", "reason"),
    [
        ({f"{CHILD}.pulleys.left": [0, 12, -5]}, f"{CHILD}.pulleys.left", "inside this pulley"),
        ({f"{CHILD}.pulleys.left": [0, 19, -5]}, f"{CHILD}.pulleys.left", "hole lies inside it"),
        ({f"{CHILD}.pulleys.left": [0, 15, 0]}, f"{CHILD}.pulleys.left", "other than 0"),
        ({f"{CHILD}.pulleys.left": [0, 15]}, f"{CHILD}.pulleys.left", "3 finite"),
        ({f"{CHILD}.pulleys.lift": [0, 15, 1]}, f"{CHILD}.pulleys.lift", "did you mean 'left'"),
        ({f"{PARENT}.pulleys.left": [0, -15, 3]}, f"{PARENT}.pulleys.left", "overlaps"),
        ({f"{CHILD}.holes.left": 3}, f"{CHILD}.holes.left", "no arc length"),
        ({f"{CHILD}.range": [-90, 90]}, f"{CHILD}.range", "radians"),
        ({f"{CHILD}.range": [1.5, 2]}, f"{PARENT}.range", "do not overlap"),
        ({f"{CHILD}.radius": 3}, f"{CHILD}.radius", "unknown key"),
        ({f"{PARENT}.type": "arc", f"{PARENT}.radius": 9}, f"{PARENT}.type", "pin against"),
        ({"links.link.joint.stiffness": -1}, "links.link.joint.stiffness", "zero or more"),
        ({"links.link.joint.rest_angle": 30}, "links.link.joint.rest_angle", "radians"),
        ({"tendons.left.preload": 2}, "tendons.left.preload", "rigid"),
        ({"tendons.left.preload": -2, "tendons.left.stiffness": 9}, "tendons.left.preload", "zero"),
        ({"tendons.left.preload": 9, "tendons.left.stiffness": 9}, "tendons.left.preload", "long"),
        ({"tendons.left.backlash": -1}, "tendons.left.backlash", "at least 0"),
        ({"tendons.left.backlash": 1e6}, "tendons.left.backlash", "longer than the tendon"),
        ({"motors.m.spools.left": 0}, "motors.m.spools.left", "radius"),
        ({"motors.m.spools.middle": 1}, "motors.m.spools.middle", "unknown key"),
        ({"motor_names": ["m", "n"]}, "motors.n.spools", "missing"),
        ({"motor_names": ["m", "m"]}, "motor_names", "once"),
        ({"motor_names": None}, "motor_names", "missing"),
        (HELD | {"ties.band.stiffness": None}, "ties.band.stiffness", "missing"),
        (HELD | {"ties.band.first_link": 1}, "ties.band.first_link", "from 0 to 0"),
        (HELD | {"ties.band.last_link": 5}, "ties.band.last_link", "from 1 to 1"),
        (HELD | {"ties.band.preload": -1}, "ties.band.preload", "zero or more"),
        (TIE | {"ties.band.hole": None}, f"{CHILD}.holes.band", "tie 'band'"),
        ({"tie_names": ["left"], "ties.left.stiffness": 1}, "tie_names", "more than once"),
    ],
)
def test_a_value_that_makes_no_sense_is_refused_with_its_key(changes, key, reason):
    values = flatten(with_spool(hinged_keys())) | changes
    with pytest.raises(MechanismError, match=reason) as caught:
        mechanism_from_dict({name: value for name, value in values.items() if value is not None})
    assert caught.value.key == key


def test_a_tendons_hole_lies_where_its_line_meets_each_surface_that_names_none():
    keys = circle_keys(3, twists=(0.0, 0.7))
    for link in keys["links"].values():
        del link["child"]["holes"]["left"], link["parent"]["holes"]
    keys["tendons"] = {"left": {"hole": [-9, 2]}, "right": {"hole": [13, 0]}}
    for link in mechanism_from_dict(keys).links:
        assert link.child.holes["right"] == (0.008, 0.005, 0)
        for surface, name, sign in ((link.child, "left", 1), (link.parent, "right", -1)):
            x, y, z = 1e3 * np.array(surface.holes[name])
            across = x * np.cos(surface.twist) - z * np.sin(surface.twist)
            assert [x, z] == pytest.approx(keys["tendons"][name]["hole"])
            assert sign * y == pytest.approx(np.sqrt(15**2 - across**2) - 5, abs=1e-10)
    keys["tendons"]["right"]["hole"] = [15.1, 0]
    with pytest.raises(MechanismError, match=r"tendons.right.hole: .* does not meet links.odd"):
        mechanism_from_dict(keys)


def test_a_line_meets_any_type_of_surface():
    keys = paper_keys() | {"tendons": {"left": {"hole": [-5, 0]}}}
    for link in keys["links"].values():
        del link["child"]["holes"]["left"]
    for link in mechanism_from_dict(keys).links:
        curve = link.child.curve.point(np.linspace(-0.02, 0.02, 40001))
        assert np.linalg.norm(curve - link.child.holes["left"][:2], axis=1).min() < 1e-6


def test_the_snake_has_the_dimensions_that_it_is_taken_from():
    snake = load_mechanism("elastic_snake")
    heights = snake.poses(snake.rest_contacts)[[20, 40, 60], 1, 3]
    assert len(snake.joints) == 60 and np.allclose(heights, [0.06, 0.1225, 0.1865], 0, 1e-4)
    assert all(np.allclose(np.hypot(h[..., 0], h[..., 2]), 0.0045, 0, 1e-6) for h in snake.holes)


def test_between_pins_a_tendons_hole_is_in_the_middle_of_each_link():
    """The tendon is then a chord between two discs, 15 mm from the pin and 6 mm from the axis."""
    pins = {
        side: {"type": "pin", "origin": [0, y], "range": [-1, 1]}
        for side, y in (("parent", -5), ("child", 25))
    }
    keys = {"length_unit": "mm", "chain": ["a"] * 3, "tendon_names": ["t"], "links": {"a": pins}}
    mechanism = mechanism_from_dict(keys | {"tendons.t.hole": [6, 0], "links.a.joint.stiffness": 1})
    assert mechanism.holes[0] == pytest.approx(np.tile([0.006, 0.01, 0], (3, 2, 1)))
    state = Solver(mechanism).solve_tensions([30.0])
    half = state.joint_angles / 2
    chords = 2 * (0.015 * np.cos(half) + 0.006 * np.sin(half))
    assert half.max() < -0.05 and state.tendon_lengths == pytest.approx([chords.sum()])
