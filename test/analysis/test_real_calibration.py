"""Calibration on dirty logs: it must find what is there, and doubt what is not."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation
from support.hardware import hinged_keys, with_spool
from support.logs import TRUTH, chain_keys, columns, follow, nominal, write_log
from support.mechanisms import circle_keys, write_parameters

from rolling_joint_ros import InputError, WorldLoad, calibrate, load_mechanism
from rolling_joint_ros.analysis.calibration.results import report_of
from rolling_joint_ros.cli.main import main

GROUPS = ["friction", "stiffness", "length_offset"]


@pytest.fixture
def fit(tmp_path):
    def fit(table, groups=GROUPS, source=None, **options):
        log = write_log(tmp_path / "log.csv", table)
        return calibrate(source or nominal(tmp_path), log, groups, **options)

    return fit


def recovers(result, truth):
    for name, value in truth.items():
        found = result.parameters[name]
        assert found.determined and abs(found.after - value) < 4 * found.uncertainty, name


def tips_of(table):
    return {name: values for name, values in table.items() if not name.startswith("length")}


@pytest.mark.parametrize("seed", range(3))
def test_a_clean_log_gets_no_warning_and_no_outlier(fit, seed):
    result = fit(columns(seed=seed))
    recovers(result, TRUTH)
    assert not result.warnings and not result.outliers


@pytest.mark.parametrize(
    ("rows", "value"),
    [([17, 41], 0.0), (range(20, 52), 0.0), ([5], -3.7e28), (range(30, 40), 0.03), ([9], np.nan)],
)
def test_dropouts_are_named_and_do_not_pull_the_fit(fit, rows, value):
    table = tips_of(columns())
    table["tip_x"][rows] = table["tip_y"][rows] = value
    result = fit(table, ["friction"])
    recovers(result, {"friction": 0.12})
    lines = [int(place.rpartition(":")[2]) for place in result.outliers]
    assert lines == ([] if np.isnan(value) else [row + 2 for row in rows])
    assert result.error_after < result.error_held_out < 6e-5 and not result.warnings


def test_a_few_rows_that_alone_show_a_parameter_are_no_outliers(fit):
    tensions = np.array([[3 + k % 5, 5] for k in range(60)], float)
    loads = [[WorldLoad(link=3, force=(0.5 * (k > 54), 0, 0))] for k in range(60)]
    keys = chain_keys()
    keys["links"]["odd"]["child"]["holes"]["left"] = -7.0
    tips = np.array([s.poses[-1, 0, 3] for s in follow(keys, "solve_tensions", tensions, loads)[1]])
    table = {"left": tensions[:, 0], "right": tensions[:, 1], "tip_x": tips}
    table["force_x"] = [each[0].force[0] for each in loads]
    result = fit(table, ["links.odd.child.holes.left"])
    assert result.error_after < 1e-7 and not result.outliers


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda c: {"tip_x": -c["tip_x"]}, "tip_x moves against the model"),
        (lambda c: {"tip_y": c["tip_y"] + 0.01}, "add `tracker`"),
        (lambda c: {"tip_y": c["tip_y"] + 2e-4}, "add `tracker`"),
        (lambda c: {"tip_x": c["tip_y"], "tip_y": c["tip_x"]}, "swapped"),
        (lambda c: {"tip_x": c["tip_x"] / 1e3, "tip_y": c["tip_y"] / 1e3}, "unit of tip_x"),
        (
            lambda c: {"tension_left": c["tension_right"], "tension_right": c["tension_left"]},
            "order",
        ),
    ],
)
def test_a_bad_fit_gets_a_warning_with_its_cause(fit, tmp_path, change, words):
    table = tips_of(columns())
    result = fit(table | change(table), ["friction"])
    assert words in " ".join(result.warnings)
    result.save(tmp_path / "new.yaml")
    assert words in (tmp_path / "new.yaml").read_text() and load_mechanism(tmp_path / "new.yaml")


def test_friction_that_is_not_fitted_is_seen_in_the_misses(fit):
    (warning,) = fit(tips_of(columns()), ["tracker"]).warnings
    assert "direction of motion" in warning


def test_a_parameter_on_its_bound_is_not_determined(fit):
    table = tips_of(columns())
    table["tip_x"] = -table["tip_x"]
    found = fit(table, ["friction"]).parameters["friction"]
    assert not found.determined
    states = follow(
        chain_keys(),
        "solve_tensions",
        np.column_stack([table["tension_left"], table["tension_right"]]),
    )[1]
    table["tip_x"] = np.roll([state.poses[-1, 0, 3] for state in states], -1)  # it leads
    found = fit({k: v for k, v in table.items() if k != "tip_y"}, ["friction"]).parameters[
        "friction"
    ]
    assert (found.after, found.on_bound, found.determined, found.uncertainty) == (0, 1, 0, np.inf)


def test_the_uncertainty_allows_for_residuals_that_hang_together(fit, tmp_path):
    table, name, scores = columns(200, noise=0), "tendons.left.length_offset", []
    table = {key: table[key] for key in ("tension_left", "tension_right", "length_left")}
    for seed in range(10):
        drift = lfilter([1], [1, -0.9], np.random.default_rng(seed).normal(0, 3e-5, 400))[200:]
        source = chain_keys(left={"friction": 0.12, "stiffness": 5e3}, right={"friction": 0.12})
        path = write_parameters(tmp_path / "f.yaml", source)
        found = fit(table | {"length_left": table["length_left"] + drift}, [name], path).parameters[
            name
        ]
        scores.append((found.after - 1.5) / found.uncertainty)
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.7  # taken as independent, it is 4.4


def test_joint_angles_and_tensions_are_measurements_too(fit, tmp_path):
    table = tips_of(columns())
    tensions = np.column_stack([table["tension_left"], table["tension_right"]])
    states = follow(
        chain_keys(left={"friction": 0.1}, right={"friction": 0.1}), "solve_tensions", tensions
    )[1]
    angles = {f"angle_{j} (deg)": [np.degrees(s.joint_angles[j]) for s in states] for j in (0, 2)}
    result = fit({"left": tensions[:, 0], "right": tensions[:, 1]} | angles, ["friction"])
    assert result.parameters["friction"].after == pytest.approx(0.1, abs=1e-5)

    spring = {"stiffness": 2e3, "preload": 3.0}
    pulled = 2e-3 * np.sin(np.linspace(0, 9, 50)[:, None] + [0, 2.5])
    states = follow(chain_keys(left=spring, right=spring), "solve_displacements", pulled)[1]
    cell = [state.tensions[0] for state in states] + np.random.default_rng(0).normal(0, 0.02, 50)
    table = {
        "displacement_left": pulled[:, 0],
        "displacement_right": pulled[:, 1],
        "tension_left": cell,
    }
    table["angle_1"] = [s.joint_angles[1] for s in states] + np.random.default_rng(1).normal(
        0, 1e-3, 50
    )
    result = fit(table, ["stiffness", "preload"], mode="displacement")
    assert result.error_after < 1.5e-3 and not result.warnings
    assert np.std(result.predicted_after[:, 0] - cell) < 0.03
    with pytest.raises(InputError, match="needs a tendon that stretches"):
        fit(table, ["preload"], mode="displacement")


def snake_keys(turns=(0, 0, 0), joint=0.3, **tendon):
    bearings = 0.4 + 2 * np.pi / 3 * np.arange(3) + turns
    keys = circle_keys(7, twists=(0.0, np.pi / 2))
    for link in keys["links"].values():
        link["joint"] = {"stiffness": joint}
        del link["parent"]["holes"], link["child"]["holes"]
    holes = (6 * np.column_stack([np.sin(bearings), np.cos(bearings)])).tolist()
    tendons = {
        n: {"hole": hole, "stiffness": 4e3} | tendon for n, hole in zip("abc", holes, strict=True)
    }
    return keys | {"tendon_names": list("abc"), "tendons": tendons}


def snake_log(phase, mirror=1):
    time = np.linspace(0, 20, 150)[:, None] + phase
    pulled = 4e-3 * np.sin(0.4 * time) * np.sin(time + [0, 2.1, 4.2]) + 5e-4 * np.sin(2.3 * time)
    keys = snake_keys((0.1, -0.05, -0.05), 0.2, preload=4.0, backlash=0.3)
    markers = [
        (s.poses[-1] @ [1e-3, 8e-3, -2e-3, 1])[:3]
        for s in follow(keys, "solve_displacements", pulled)[1]
    ]
    seen = Rotation.from_rotvec([1.2, 1.2, 1.2]).apply(markers) + [0.5, -0.2, 1.0]
    seen += np.random.default_rng(phase).normal(0, 5e-5, seen.shape)
    names = [*(f"displacement_{name}" for name in "abc"), "tip_x", "tip_y", "tip_z"]
    return dict(zip(names, [*pulled.T, *(seen * [mirror, 1, 1]).T], strict=True))


def test_an_elastic_snake_is_found_in_a_trackers_frame_and_holds_on_a_second_log(fit, tmp_path):
    source = write_parameters(tmp_path / "snake.yaml", snake_keys(preload=2.0))
    second = write_log(tmp_path / "second.csv", snake_log(33))
    groups = ["joint_stiffness", "preload", "backlash", "routing", "tracker"]
    result = fit(snake_log(0), groups, source, validate=second)
    truth = {"links.odd.joint.stiffness": 0.2, "tendons.a.preload": 4, "tendons.b.backlash": 0.3}
    recovers(result, truth | {"tracker.position.z": 1000, "tracker.tip.y": 8})
    turns = [result.parameters[f"tendons.{name}.routing"].after for name in "ab"]
    assert turns[0] - turns[1] == pytest.approx(0.15, abs=0.01)
    assert result.error_validation < 7e-5 and not result.warnings
    result.save(tmp_path / "new.yaml")
    assert np.allclose(load_mechanism(tmp_path / "new.yaml").holes, result.mechanism.holes)

    moved = snake_log(33)
    write_log(second, moved | {"tip_x": moved["tip_x"] + 0.004})
    assert (
        "much worse"
        in fit(snake_log(0), ["tracker"], tmp_path / "new.yaml", validate=second).warnings[0]
    )
    assert "mirror image" in fit(snake_log(0, -1), ["tracker"], tmp_path / "new.yaml").warnings[0]


def test_the_command_prints_the_second_logs_error_and_what_it_left_out(tmp_path, capsys):
    table = columns()
    table["tip_x"][7] = table["tip_y"][7] = 0
    table["tension_left"][-1] = np.nan
    logs = [str(write_log(tmp_path / name, table)) for name in ("a.csv", "b.csv")]
    options = ["--fit", *GROUPS, "--validate", logs[1], "-o", str(tmp_path / "new.yaml")]
    assert main(["calibrate", str(nominal(tmp_path)), logs[0], *options]) == 0
    out, err = capsys.readouterr()
    assert "validation, with outliers" in out and "tip distance" in out and "warning" not in err
    assert "a.csv:9: outliers" in err and "a.csv:81: a row that lacks an input" in err


def test_a_frozen_tracker_is_left_out_and_a_moved_one_is_doubted(fit):
    table = tips_of(columns())
    frozen = {
        name: np.append(table[name][:30], [table[name][29]] * 50) for name in ("tip_x", "tip_y")
    }
    result = fit(table | frozen, ["friction"])
    recovers(result, {"friction": 0.12})
    assert len(result.outliers) == 50
    moved = fit(table | {"tip_x": table["tip_x"] + 0.004 * (np.arange(80) > 60)}, ["friction"])
    assert "too many outliers" in moved.warnings[-1]
    with pytest.raises(InputError, match="no measurements"):
        fit(table | {"tip_x": np.zeros(80), "tip_y": np.zeros(80)}, ["friction"])


def test_rows_are_put_in_the_order_of_their_times_and_a_rare_spike_is_left_out(fit):
    table, order = tips_of(columns()), np.random.default_rng(0).permutation(80)
    table["tension_left"][5] = -3
    recovers(
        fit({name: each[order] for name, each in table.items()}, ["friction"]), {"friction": 0.12}
    )


def test_a_fit_that_explains_nothing_determines_nothing(fit):
    table = tips_of(columns())
    result = fit(
        table | {name: table[name] / 10 for name in ("tip_x", "tip_y")}, ["tracker", "friction"]
    )
    assert "unit" in result.warnings[0] and not result.parameters["friction"].determined
    result = fit(table | {"tension_left": 102 * table["tension_left"]}, ["friction"])
    assert "inputs" in result.warnings[0] and not result.parameters["friction"].determined


@pytest.mark.parametrize("fault", ["a time twice", "newest first, and one without a time"])
def test_a_flaw_in_the_times_does_not_keep_the_rows_from_being_sorted(fit, fault):
    table, order = tips_of(columns()), np.arange(80)[::-1]
    if fault == "a time twice":
        table["time"][21], order = table["time"][20], np.random.default_rng(1).permutation(80)
    else:
        table["time"][20] = np.nan
    result = fit({name: each[order] for name, each in table.items()}, ["friction"])
    assert result.parameters["friction"].after == pytest.approx(0.12, abs=0.003)
    assert ("log.csv:61: time" in "".join(report_of(result).notes)) == (fault != "a time twice")


@pytest.mark.parametrize("mode", ["displacement", "motor"])
def test_an_encoders_zero_is_doubted_and_then_found(fit, tmp_path, mode):
    keys, angles = with_spool(hinged_keys(3, preload=3.0)), np.sin(np.arange(60) / 5)
    for tendon in keys["tendons"].values():
        tendon["stiffness"] = 3e3
    source = write_parameters(tmp_path / "finger.yaml", keys)
    tips = np.array([s.poses[-1, :2, 3] for s in follow(keys, "solve_motors", angles[:, None])[1]])
    tips += np.random.default_rng(0).normal(0, 5e-5, tips.shape)

    def log(zero):
        read = angles + zero
        pulled = {"displacement_left": 4e-3 * read, "displacement_right": -4e-3 * read}
        inputs = {"motor_m": read} if mode == "motor" else pulled
        return inputs | {"tip_x": tips[:, 0], "tip_y": tips[:, 1]}

    assert not fit(log(0), ["joint_stiffness"], source).warnings
    assert "`zero` to the fit" in "".join(fit(log(0.3), ["joint_stiffness"], source).warnings)
    result = fit(log(0.3), ["zero"], source)
    found = [parameter.after for parameter in result.parameters.values()]
    assert (found[0] if mode == "motor" else (found[0] - found[1]) / 8) == pytest.approx(0.3, 0.01)
    assert result.error_after < 6e-5 and not result.warnings
    result.save(tmp_path / "new.yaml")
    assert "#   zero: [" in (tmp_path / "new.yaml").read_text()


def test_a_zero_that_the_tracker_makes_up_for_is_doubted(fit, tmp_path):
    keys = snake_keys((0.1, -0.05, -0.05), 0.2, preload=4.0, backlash=0.3)
    source, table = write_parameters(tmp_path / "snake.yaml", keys), snake_log(0)
    table["displacement_a"] -= 2e-4
    warnings = fit(table, ["stiffness", "tracker"], source).warnings
    assert "do not count from the rest pose" in "".join(warnings)


def test_a_load_cells_tare_is_found(fit):
    table = tips_of(columns())
    table["tension_left"] += 0.4
    recovers(
        fit(table, ["friction", "zero"]), {"friction": 0.12, "zero.left": 0.4, "zero.right": 0}
    )
