import numpy as np
import pytest
from support.mechanisms import circle_keys, paper_keys, tip_gap

from rolling_joint_ros import MechanismError, Solver, mechanism_from_dict

EVEN = np.linspace(-0.015, 0.015, 61)
UNEVEN = np.repeat(0.015 * np.sin(np.linspace(-1, 1, 61) ** 3 * np.pi / 2), np.arange(61) % 3 + 1)


@pytest.mark.parametrize("s", [EVEN, EVEN[::-1], UNEVEN], ids=["even", "reversed", "uneven"])
def test_the_prototype_from_rounded_points_has_the_same_tip(paper, s):
    keys = paper_keys()
    for link in paper.mechanism.links:
        for side in ("parent", "child"):
            x, y = (1e3 * getattr(link, side).curve.point(s)).round(3).T
            old = keys["links"][link.name][side]
            keys["links"][link.name][side] = {"type": "points", "x": x, "y": y} | {
                key: old[key] for key in ("origin", "holes")
            }
    fitted = Solver(mechanism_from_dict(keys))
    for tensions in ([1, 1], [3, 1], [1, 3], [10, 1], [1, 10]):
        assert tip_gap(fitted.solve_tensions(tensions), paper.solve_tensions(tensions)) < 1e-4


def with_child(points, mate=None, **options):
    keys = circle_keys(2)
    holes = keys["links"]["even"]["child"]["holes"]
    x, y = np.transpose(points)
    keys["links"]["even"]["child"] = {
        "type": "points",
        "x": x,
        "y": y,
        "origin": [0, 10],
        "holes": holes,
    } | options
    keys["links"]["odd"]["parent"]["range"] = [-30, 30]
    if mate:
        del keys["links"]["odd"]["parent"]["radius"]
        keys["links"]["odd"]["parent"]["type"] = mate
    return mechanism_from_dict(keys).joints[0]


def arc(count=61, half_angle=0.6):
    angles = np.linspace(-half_angle, half_angle, count)
    return np.column_stack([15 * np.sin(angles), 15 * np.cos(angles) - 5])


def test_noise_does_not_become_curvature():
    noisy = arc(300) + np.random.default_rng(0).normal(0, 0.02, (300, 2))
    curve = with_child(noisy, tolerance=0.05).child.curve
    assert np.allclose(curve.curvature(np.linspace(*curve.range, 200)), -1 / 0.015, rtol=0.02)


def test_a_tolerance_below_the_noise_is_refused_with_the_scatter():
    noisy = arc() + np.random.default_rng(0).normal(0, 0.02, (61, 2))
    with pytest.raises(MechanismError, match=r"tolerance: .*0\.0\d+ mm \(RMS\)"):
        with_child(noisy, tolerance=0.001)


def test_s_is_zero_at_the_point_nearest_the_origin():
    curve = with_child(arc(20), origin=[16 * np.sin(0.1), 16 * np.cos(0.1) - 5]).child.curve
    assert np.allclose(curve.range, [-0.7 * 0.015, 0.5 * 0.015], atol=1e-6)
    assert curve.angle == pytest.approx(-0.1, abs=1e-4)


@pytest.mark.parametrize("steps", [1, 12])
@pytest.mark.parametrize("turn", [0.0, 0.3, 1.5, -0.6])
def test_a_profile_is_used_up_to_its_flats_or_corners(turn, steps, caplog):
    run = arc()[-1] + np.linspace(0, 6, steps + 1)[1:, None] * [
        np.cos(0.6 + turn),
        -np.sin(0.6 + turn),
    ]
    joint = with_child(np.vstack([run[::-1] * [-1, 1], arc(), run]).round(4), mate="flat")
    assert np.allclose(joint.range, [-0.009, 0.009], atol=3e-4)
    assert "links.even.child: using s from" in caplog.text


def test_a_given_range_is_not_narrowed():
    run = arc()[-1] + np.linspace(0.5, 6, 12)[:, None] * [np.cos(0.6), -np.sin(0.6)]
    run[:, 1] += 0.02 * np.linspace(0.5, 6, 12) ** 2
    with pytest.raises(MechanismError, match="cannot roll"):
        with_child(np.vstack([arc(), run]), mate="flat", range=[-8, 14])


def test_two_points_are_a_flat():
    assert with_child([[-9, 10], [9, 10]]).child.curve.curvature(0.0) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("points", [[[0, 10]], [[0, 10]] * 5])
def test_one_point_is_refused(points):
    with pytest.raises(MechanismError, match="links.even.child: .*points"):
        with_child(points)
