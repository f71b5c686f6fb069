"""A calibration is right on inputs with faults, or says that it is not."""

from pathlib import Path

import numpy as np
import pytest
from support.dirty_logs import FAULTS, dirty_log, elastic_keys
from support.logs import EPOCH, BagWriter, write_log
from support.mechanisms import write_parameters

from rolling_joint_ros import InputError, Solver, calibrate, mechanism_from_dict
from rolling_joint_ros.analysis.calibration import adjustment
from rolling_joint_ros.analysis.calibration.results import report_of
from rolling_joint_ros.analysis.fitting.replay import Replay
from rolling_joint_ros.analysis.fitting.snaps import snapped
from rolling_joint_ros.files.logs import log_reading
from rolling_joint_ros.files.logs.case_table import Options
from rolling_joint_ros.files.logs.glitches import spikes
from rolling_joint_ros.files.parameters import ParameterFile

PLAY = 0.4


def keys(play, stiffness=0.02):
    return elastic_keys(4, stiffness, {"left": play, "right": play})


def recording(count=240, rate=20, pulls=None):
    """Return the times, the displacements and the noisy tips of a chain with backlash."""
    times = np.arange(count) / rate
    pulls = 0.004 * np.sin(1.3 * times) * np.cos(0.26 * times) if pulls is None else pulls
    inputs = np.column_stack([pulls, -pulls])
    batch = Solver(mechanism_from_dict(keys(PLAY))).solve_many(displacements=inputs, path=True)
    tips = batch.poses[:, -1, :3, 3] + np.random.default_rng(0).normal(0, 5e-5, (count, 3))
    return times, inputs, tips


def table(folder, times, inputs, tips):
    names = "time", "displacement_left", "displacement_right", "tip_x", "tip_y", "tip_z"
    return write_log(folder / "log.csv", dict(zip(names, [times, *inputs.T, *tips.T], strict=True)))


def fit(folder, log):
    source = write_parameters(folder / "m.yaml", keys(0.0), actuation="displacement")
    return calibrate(source, log, ["backlash"])


def assert_right(result):
    for name in ("left", "right"):
        found = result.parameters[f"tendons.{name}.backlash"]
        assert abs(found.after - PLAY) < 3 * found.uncertainty < 0.15


def notes(result):
    return "\n".join(report_of(result).notes)


@pytest.mark.parametrize("size", [0.002, -0.006, 65.535])
@pytest.mark.parametrize("rows", [[50, 131, 200], [70, 71]])
def test_spikes_of_an_encoder_are_named_and_left_out(tmp_path, rows, size):
    times, inputs, tips = recording()
    inputs[rows, 0] += size
    result = fit(tmp_path, table(tmp_path, times, inputs, tips))
    assert_right(result)
    assert f"log.csv:{', '.join(str(row + 2) for row in rows)}: left out" in notes(result)
    assert not result.warnings and not result.outliers


def test_a_jerk_that_the_tip_follows_is_no_glitch(tmp_path):
    pulls = 0.002 * np.sin(np.arange(240) / 15)
    pulls[[50, 131]] += 0.002
    result = fit(tmp_path, table(tmp_path, *recording(pulls=pulls)))
    assert len(result.measured) == 240 and "left out" not in notes(result)
    assert result.error_after < 6e-5


def test_peaks_corners_steps_and_noise_are_no_spikes():
    rng, k = np.random.default_rng(0), np.arange(2000)
    for path in (
        np.sin(k / 2),
        np.sin((k / 80) ** 2),
        np.abs(k % 40 - 20),
        k // 7 % 3,
        np.round(np.sin(k / 300) * 5 + rng.normal(0, 0.1, 2000)),
        rng.normal(size=2000),
        rng.uniform(size=2000),
    ):
        assert not spikes(path[:, None].astype(float)).any()


def bag(folder, zeros_every=0, steps=(0.0, 0.0)):
    """`steps` move the stamps of the joints and of the tracker, half-way."""
    writer = BagWriter()
    for k, (time, pulls, tip) in enumerate(zip(*recording(), strict=True)):
        joints, tracker = (EPOCH + (step if k > 120 else 0.0) for step in steps)
        writer.joints("/joint_states", time, ["left", "right"], pulls, clock=joints)
        writer.pose("/tracker/pose", time, tip, clock=tracker)
        if zeros_every and k % zeros_every == 0:
            writer.joints("/joint_states", time + 0.02, ["left", "right"], [0, 0])
    return writer.write(folder / "bag")


@pytest.mark.parametrize("every", [1, 2, 10])
def test_the_zeros_of_a_second_publisher_are_left_out_with_a_warning(tmp_path, every):
    result = fit(tmp_path, bag(tmp_path, zeros_every=every))
    assert_right(result)
    assert len(result.warnings) == 1 and "exact zeros between moving values" in result.warnings[0]


@pytest.mark.parametrize("steps", [(-1.02, -1.02), (-0.3, -0.3), (-6, -6), (0, -0.5), (0.4, 0)])
def test_where_a_clock_steps_the_times_of_recording_serve(tmp_path, steps):
    result = fit(tmp_path, bag(tmp_path, steps=steps))
    assert_right(result)
    assert "so the times at which the messages were recorded are used" in notes(result)
    assert not result.warnings and not result.outliers


def test_a_counter_without_its_sign_is_not_blamed_on_a_unit(tmp_path):
    times, inputs, tips = recording()
    with pytest.raises(InputError, match=r"239 of 478 values.*lost its sign") as refusal:
        fit(tmp_path, table(tmp_path, times, inputs % 0.983, tips))
    assert "look like mm" not in str(refusal.value)


def test_a_log_that_is_thinned_keeps_its_reversals(tmp_path, monkeypatch):
    monkeypatch.setattr(log_reading, "_MOST_ROWS", 400)
    result = fit(tmp_path, table(tmp_path, *recording(4000)))
    assert_right(result)
    assert len(result.measured) <= 400 and result.error_after < 5.3e-5 and not result.warnings


def test_a_search_that_is_cut_short_says_so_and_gives_no_uncertainty(tmp_path, monkeypatch):
    monkeypatch.setattr(adjustment, "_MOST_STEPS", 1)
    arguments, _, _ = dirty_log(tmp_path, 11, ["bad guess"])
    result = calibrate(**arguments)
    assert "has not converged" in "".join(result.warnings)
    assert all(not p.determined and p.uncertainty == np.inf for p in result.parameters.values())


def test_a_jump_is_told_from_a_steep_or_a_rare_derivative():
    rates = np.random.default_rng(0).normal(0, 0.1, (100, 4))
    assert not snapped(1e4 * rates).any() and not snapped(np.eye(100, 4)).any()
    rates[[7, 40], 2] = 0.05 / 1e-4
    assert np.flatnonzero(snapped(rates)).tolist() == [7, 40]


def test_rows_solved_beside_a_near_mechanisms_are_those_of_the_path(tmp_path):
    configuration = ParameterFile(write_parameters(tmp_path / "m.yaml", keys(PLAY))).configuration()
    log = log_reading.read_log(
        table(tmp_path, *recording()), configuration, Options(None, {}, None)
    )
    near = Replay(configuration.mechanism, configuration.settings, log).run()
    changed = Replay(mechanism_from_dict(keys(1.001 * PLAY, 0.02002)), configuration.settings, log)
    along, beside = (
        changed.run(near=each).joint_angles - near.joint_angles for each in (None, near)
    )
    assert np.abs(beside - along).max() < 1e-3 * np.abs(along).max()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(0, 16, 4))
@pytest.mark.parametrize("faults", [(), FAULTS], ids=["clean", "every fault"])
def test_the_uncertainties_hold_on_chains_and_hands(tmp_path, seed, faults):
    arguments, truth, _ = dirty_log(tmp_path, seed, faults)
    result = calibrate(**arguments)
    assert not result.warnings
    for name, found in result.parameters.items():
        assert found.determined and abs(found.after - truth[name]) < 4 * found.uncertainty, name


def test_samples_that_are_missing_are_no_noise(tmp_path):
    kept = np.random.default_rng(1).random(480) < 0.7
    result = fit(tmp_path, table(tmp_path, *(each[kept] for each in recording(480, rate=40))))
    assert result.mechanism.backlashes.mean() == pytest.approx(1e-3 * PLAY, rel=0.01)
    assert result.error_after < 5.3e-5
    assert "smoothed" not in notes(result) and not result.outliers


def test_a_table_may_return_home_between_its_poses(tmp_path):
    pulls = np.random.default_rng(0).uniform(-0.004, 0.004, 100) * (np.arange(100) % 2)
    result = fit(tmp_path, table(tmp_path, *recording(100, rate=1, pulls=pulls)))
    assert len(result.measured) == 100 and result.error_after < 6e-5


def test_a_recorder_whose_own_clock_steps_back_gets_a_warning(tmp_path):
    writer = BagWriter()
    for time, pulls, tip in zip(*recording(), strict=True):
        time = time - 1.02 * (time > 6)
        writer.joints("/joint_states", time, ["left", "right"], pulls)
        writer.pose("/tracker/pose", time, tip)
    result = fit(tmp_path, writer.write(tmp_path / "bag"))
    assert "alternate between two paths" in "".join(result.warnings)


@pytest.mark.parametrize("mass", [0.04, 1.0])
def test_a_mass_is_found_from_a_first_value_that_is_far_off(tmp_path, mass):
    def hanging(mass):
        given = keys(0.0, stiffness=0.5) | {"gravity": [9.81, 0.0, 0.0]}
        given["links"]["odd"]["mass"] = mass
        return given

    times, inputs, _ = recording()
    batch = Solver(mechanism_from_dict(hanging(mass))).solve_many(displacements=inputs, path=True)
    tips = batch.poses[:, -1, :3, 3] + np.random.default_rng(0).normal(0, 5e-5, (240, 3))
    source = write_parameters(tmp_path / "m.yaml", hanging(0.0))
    result = calibrate(source, table(tmp_path, times, inputs, tips), ["links.odd.mass"])
    assert result.parameters["links.odd.mass"].after == pytest.approx(mass, rel=0.03)


@pytest.mark.slow
def test_a_first_guess_so_soft_that_it_snaps_does_not_stall_the_search():
    folder = Path(__file__).parents[1] / "data" / "soft_chain"
    groups = ["joint_stiffness", "preload"]
    result = calibrate(folder / "first_guess.yaml", folder / "log.csv", groups)
    assert result.error_after < 5.4e-4 and not result.warnings
    for link, truth in {"a1": 0.12, "a2": 0.12, "b1": 0.12, "b2": 0.12, "c1": 0.218}.items():
        found = result.parameters[f"links.{link}.joint.stiffness"]
        assert abs(found.after - truth) < 3 * found.uncertainty < 0.2 * truth
