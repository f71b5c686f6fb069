import numpy as np
import pytest
from support.logs import follow, write_log
from support.mechanisms import paper_keys
from support.reference import GRAM, MEASUREMENTS

from rolling_joint_ros import InputError, calibrate, load_mechanism

TENSIONS = 6 + [4, 3] * np.sin(np.linspace(0, 11, 40)[:, None] * [1, 1.7] + [0, 2])


def scores(result, truth):
    assert all(result.parameters[name].determined for name in truth)
    return [
        (result.parameters[n].after - value) / result.parameters[n].uncertainty
        for n, value in truth.items()
    ]


def test_known_parameters_are_recovered_within_their_uncertainty(tmp_path):
    tendons = {
        "left": {"friction": 0.12, "stiffness": 8e3, "length_offset": 0.7},
        "right": {"friction": 0.12, "stiffness": 5e3, "length_offset": -0.4},
    }
    mechanism, states = follow(paper_keys() | {"tendons": tendons}, "solve_tensions", TENSIONS)
    lengths = mechanism.rest_lengths - [state.tendon_displacements for state in states]
    truth = {"friction": 0.12} | {
        f"tendons.{name}.{key}": keys[key]
        for name, keys in tendons.items()
        for key in ("stiffness", "length_offset")
    }
    found = []
    for seed in range(3):
        noisy = lengths + np.random.default_rng(seed).normal(0, 3e-5, lengths.shape)
        names = ("tension_left", "tension_right", "length_left", "length_right")
        log = write_log(
            tmp_path / "log.csv", dict(zip(names, np.hstack([TENSIONS, noisy]).T, strict=True))
        )
        result = calibrate("paper", log, ["friction", "stiffness", "length_offset"])
        found += scores(result, truth)
        assert result.error_after < result.error_held_out < 4.5e-5 and result.error_before > 1e-3
    assert np.abs(found).max() < 3 and np.sqrt(np.mean(np.square(found))) > 0.4
    result.save(tmp_path / "new.yaml")
    assert load_mechanism(tmp_path / "new.yaml").tendons == result.mechanism.tendons
    with pytest.raises(InputError, match="exists"):
        result.save(tmp_path / "new.yaml")


def test_a_hole_is_found_from_tip_positions_and_the_rest_is_named_as_undetermined(tmp_path, paper):
    keys = paper_keys()
    keys["links"]["cup"]["child"]["holes"]["left"] = -9.4
    tips = np.array(
        [state.poses[-1, :2, 3] for state in follow(keys, "solve_tensions", TENSIONS)[1]]
    )
    tips += np.random.default_rng(0).normal(0, 2e-5, tips.shape)
    log = write_log(
        tmp_path / "log.csv",
        dict(zip(("left", "right", "tip_x", "tip_y"), np.hstack([TENSIONS, tips]).T, strict=True)),
    )
    hole = "links.cup.child.holes.left"
    result = calibrate("paper", log, [hole, "tendons.left.length_offset", "tendons.left.stiffness"])
    assert abs(scores(result, {hole: -9.4})[0]) < 3
    assert [p.determined for p in result.parameters.values()] == [True, False, False]
    assert result.mechanism.tendons == paper.mechanism.tendons


def test_a_log_driven_by_lengths(tmp_path, paper):
    lengths = paper.solve_many(TENSIONS[:15]).tendon_lengths
    keys = paper_keys() | {"tendons": {"left": {"length_offset": 0.5}}}
    xs = np.array([state.poses[-1, 0, 3] for state in follow(keys, "solve_lengths", lengths)[1]])
    xs += np.random.default_rng(0).normal(0, 2e-5, 15)
    log = write_log(
        tmp_path / "log.csv",
        {"length_left": lengths[:, 0], "length_right": lengths[:, 1], "link_4_x": xs},
    )
    name = "tendons.left.length_offset"
    assert abs(scores(calibrate("paper", log, [name]), {name: 0.5})[0]) < 3


def test_the_papers_poses_are_predicted_within_0_7_mm(paper):
    result = calibrate("paper", MEASUREMENTS, ["friction", "length_offset"], start=[300 * GRAM] * 2)
    assert result.error_before == pytest.approx(1.16e-3, abs=1e-5)
    assert result.error_held_out <= 0.70e-3
    assert not paper.mechanism.has_friction


def test_wrong_requests_name_the_cause(tmp_path):
    with pytest.raises(InputError, match="did you mean 'friction'"):
        calibrate("paper", MEASUREMENTS, ["fricton"])
    with pytest.raises(InputError, match="no measurements"):
        calibrate(
            "paper", write_log(tmp_path / "a.csv", {"left": [1, 2], "right": [1, 2]}), ["friction"]
        )
