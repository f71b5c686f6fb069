"""What ROS users record, and what real tables hold, through `solve --cases` and `calibrate`."""

import csv
import io
import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from support.logs import (
    EPOCH,
    BagWriter,
    chain_keys,
    columns,
    nominal,
    rubbing,
    tensions_at,
    two_streams,
    write_log,
)
from support.mechanisms import write_parameters

from rolling_joint_ros import (
    BodyLoad,
    InputError,
    Solver,
    WorldLoad,
    calibrate,
    load_mechanism,
    mechanism_from_dict,
)
from rolling_joint_ros.analysis.calibration.results import report_of
from rolling_joint_ros.cli.main import main
from rolling_joint_ros.files.logs.smoothing import noise_of, shakes, smoothed

NAMES = ["left", "right"]
FOR_DELAY = ["friction", "delay"]


@pytest.fixture
def solve(tmp_path, capsys):
    def solve(cases, *options, status=0, **settings):
        if isinstance(cases, str):
            (tmp_path / "c.csv").write_text(cases, encoding="utf-8")
            cases = tmp_path / "c.csv"
        source = nominal(tmp_path, **settings)
        assert (
            main(["solve", str(source), "--cases", str(cases), "--format=csv", *options]) == status
        )
        out, solve.said = capsys.readouterr()
        return list(csv.DictReader(io.StringIO(out)))

    return solve


def inputs(rows, kind="tension"):
    return [[round(float(row[f"{kind}_{name}"]), 9) for name in NAMES] for row in rows]


def finds_the_friction(tmp_path, log, **options):
    result = calibrate(nominal(tmp_path), log, ["friction"], **options)
    assert result.parameters["friction"].after == pytest.approx(0.12, abs=0.002)
    assert result.error_after < 7e-5 and not result.warnings and not result.outliers
    return result


def recorded(tip_topic="/tip_pose", **clock):
    (times, tensions), (stamps, tips) = two_streams()
    bag = BagWriter()
    for time, row in zip(times, tensions, strict=True):
        bag.joints("/arm/tendon_states", time, ["wrist", "right", "left"], [0] * 3, [9, *row[::-1]])
    for time, tip in zip(stamps, tips, strict=True):
        bag.pose(tip_topic, time, tip, **clock)
    return bag


@pytest.mark.parametrize(("storage", "part"), [("MCAP", ""), ("SQLITE3", ""), ("MCAP", "*.mcap")])
def test_a_bag_is_joined_by_time_and_its_trackers_latency_is_found(tmp_path, storage, part):
    bag = recorded().write(tmp_path / "bag", storage)
    result = finds_the_friction(tmp_path, next(bag.glob(part)) if part else bag)
    assert result.parameters["delay"].after == pytest.approx(0.015, abs=5e-4)
    assert result.columns == ("tip_x", "tip_y", "tip_z")


def test_stamps_on_another_clock_give_way_to_the_times_of_recording(tmp_path):
    finds_the_friction(tmp_path, recorded(clock=5).write(tmp_path / "bag"))


def test_two_topics_that_could_be_the_tip_must_be_chosen_between(tmp_path):
    bag = recorded("/mocap/pose")
    bag.pose("/tip_pose", 0.5, (0, 0, 0))
    bag.pose("/tip_target", 0.5, (0, 0, 0))
    path = bag.write(tmp_path / "bag")
    with pytest.raises(InputError, match="/mocap/pose and /tip_pose could each give `tip`"):
        calibrate(nominal(tmp_path), path, ["friction"])
    finds_the_friction(tmp_path, path, mapping={"tip": "/mocap/pose"})


def test_an_array_and_a_transform_are_mapped_with_unit_and_sign(tmp_path):
    (times, tensions), (stamps, tips) = two_streams()
    bag = BagWriter()
    for time, row in zip(times, tensions, strict=True):
        bag.array("/cells", time, -1e3 * row)
    for time, tip in zip(stamps, tips, strict=True):
        bag.transform(time, "camera", "marker", 1e3 * tip)
    mapping = {"tension": "-/cells:mN", "tip": "/tf/camera/marker:mm"}
    finds_the_friction(tmp_path, bag.write(tmp_path / "bag"), mapping=mapping)


def test_a_topics_pose_is_in_the_base_frame(tmp_path):
    (times, tensions), (stamps, tips) = two_streams(0)
    bag = BagWriter()
    for time, row in zip(times, tensions, strict=True):
        bag.array("/tendon_tensions", time, row)
    for time, (x, y, z) in zip(stamps, tips, strict=True):
        bag.pose("/tip_pose", time, (1 - y, x, z))
    source = nominal(tmp_path, base_pose={"xyz": [1, 0, 0], "rpy": [0, 0, np.pi / 2]})
    assert calibrate(source, bag.write(tmp_path / "bag"), ["friction"]).error_after < 7e-5


@pytest.mark.parametrize(("frame", "kind"), [("", WorldLoad), ("link_3", BodyLoad)])
def test_a_bag_is_solved_as_the_node_would(tmp_path, solve, frame, kind):
    bag = BagWriter()
    for time, name, tension in (
        (0, "left", 3),
        (0.001, "right", 6),
        (1, "right", 2),
        (1.001, "left", 5),
    ):
        bag.joints("/tendon_states", time, [name], effort=[tension])
    bag.wrench("/wrench", 0.5, (0.3, 0, 0), frame)
    rows = solve(bag.write(tmp_path / "bag"))
    assert inputs(rows) == [[3, 6], [3, 6], [5, 2]]
    solver = Solver(load_mechanism(nominal(tmp_path)))
    tip = solver.solve_tensions([5, 2], [kind(link=3, force=(0.3, 0, 0))]).poses[-1, 0, 3]
    assert float(rows[2]["tip_x"]) == pytest.approx(tip) and rows[0]["tip_x"] != rows[1]["tip_x"]


def test_a_prefix_picks_one_of_two_mechanisms_in_a_joint_state(tmp_path, solve):
    bag = BagWriter()
    bag.joints("/joint_states", 0, ["left", "right", "b/left", "b/right"], effort=[1, 2, 3, 4])
    assert inputs(solve(bag.write(tmp_path / "bag"), tendon_prefix="b/")) == [[3, 4]]


def test_a_wrench_in_a_foreign_frame_or_a_damaged_bag_is_refused(tmp_path, solve):
    bag = recorded()
    bag.wrench("/wrench", 0.5, (0.3, 0, 0), "sensor")
    path = bag.write(tmp_path / "bag")
    assert solve(path, status=1) == [] and "frame 'sensor'" in solve.said
    (part,) = path.glob("*.mcap")
    part.write_bytes(b"not a bag")
    assert solve(path, status=1) == [] and f"{path}: cannot be read as a bag" in solve.said


def test_the_actuation_says_which_field_of_a_joint_state_is_the_input(tmp_path, solve):
    line = f"{EPOCH},5,base,left,right,0.001,-0.001,,4.0,5.0\n"
    assert inputs(solve(line)) == [[4, 5]]
    (row,) = solve(line, actuation="displacement")
    assert float(row["length_right"]) - float(row["length_left"]) == pytest.approx(0.002, abs=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        "0,4,3\n0,5,2\n",
        "cables,2,2,0,4.0,3.0\ncables,2,2,0,5.0,2.0\n",
        "0,4,3\nA message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---\n0,5,2\n",
        f"Some, but not all, offer it\n{EPOCH},0,,left,right,,,4,3\n{EPOCH},9,,left,right,,,5,2\n",
        "time,left,right\ns,mN,[N]\n0,4000,3\n1,5000,2\n",
        "left;right\n4,0 N;3000mN\n5 N;2\n",
        f"{EPOCH},0,,right,left,,,3.0,4.0\n{EPOCH},10,,left,right,,,5.0,2.0\n",
        f"WARNING: topic [/a] does not appear to be published yet\n{EPOCH},0,,left,right,0.0,0.0,"
        f"nan,nan,4,3\nA message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---{EPOCH}"
        ",9,,left,right,0.0,0.0,nan,nan,5.0,2.0\n",
        "__time,/tendon_tensions/data[0],/tendon_tensions/data[1],/x/y\n1,4,3,\n2,,,7\n3,5,2,\n",
        "__time,/a/tendon_tensions/data.0,/a/tendon_tensions/data.1\n1.0,4,3\n1.2,5,2\n",
        "time,tension_left,tension_right\n0,4,\n0.1,,3\n0.2,5,\n0.3,,2\n",
        "name,left,right\nmax,4,3\nmin,5,2\nTotal,9,5\nAverage,4.5,2.5\n",
        "time,left,right\n0,4,3\n1,5,2\nMean,4.5,2.5\n",
    ],
)
def test_each_export_gives_the_same_cases(solve, text):
    assert inputs(solve(text)) == [[4, 3], [5, 2]]


def test_an_echo_with_two_arrays_is_asked_about(solve):
    text = f"{EPOCH},0,,left,right,0.001,-0.001,4,3\n"
    assert solve(text, status=1) == [] and "may be velocities or efforts" in solve.said
    assert inputs(solve(text, "--map", "tension=*velocity_or_effort")) == [[4, 3]]


def test_a_row_of_data_with_the_tendons_names_is_no_header(solve):
    text = "%time,field.name0,field.name1,field.effort0,field.effort1\n17,left,right,4,3\n"
    assert solve(text, status=1) == [] and "field.effort0" in solve.said
    assert inputs(solve(text, "--map", "tension=field.effort*")) == [[4, 3]]


def test_an_echo_without_efforts_does_not_give_its_velocities_for_them(solve):
    solve(f"{EPOCH},0,,left,right,0.001,-0.001,4.0,3.0,\n", "--mode=tension", status=1)
    assert "has no column tension_left" in solve.said


def test_plotjugglers_export_and_a_folder_of_echoes_are_joined(tmp_path):
    (times, tensions), (stamps, tips) = two_streams()
    rows = [(t, f"{a},{b},,") for t, (a, b) in zip(times, tensions, strict=True)]
    rows += [(t, f",,{x},{y}") for t, (x, y, _) in zip(stamps, tips, strict=True)]
    header = "__time,/joint_states/left/effort,/joint_states/right/effort,"
    header += "/tip_pose/pose/position/x,/tip_pose/pose/position/y\n"
    text = header + "".join(f"{EPOCH + time:.6f},{cells}\n" for time, cells in sorted(rows))
    (tmp_path / "export.csv").write_text(text)
    finds_the_friction(tmp_path, tmp_path / "export.csv")

    def echo(name, times, rows):
        stamps = (divmod(round(time * 1e9), 10**9) for time in times)
        lines = (f"{EPOCH + s},{n},{row}\n" for (s, n), row in zip(stamps, rows, strict=True))
        (tmp_path / "run" / name).write_text("".join(lines))

    (tmp_path / "run").mkdir()
    echo("states.csv", times, (f",left,right,,,{a},{b}" for a, b in tensions))
    echo("tracker.csv", stamps, (f"world,{x},{y},{z},0.0,0.0,0.0,1.0" for x, y, z in tips))
    finds_the_friction(tmp_path, tmp_path / "run")
    (tmp_path / "run" / "array.csv").write_text("0,4,4\n")
    with pytest.raises(InputError, match="array.csv: has no times"):
        calibrate(nominal(tmp_path), tmp_path / "run", ["friction"])


def test_slow_commands_hold_and_a_gap_in_a_stream_is_left_out(tmp_path):
    solver, rows = Solver(load_mechanism(nominal(tmp_path))), []
    for second, left in enumerate((3, 4, 5, 6)):
        x = solver.solve_tensions([left, 4]).poses[-1, 0, 3]
        rows += [f"{second},{left},4,", f"{second}.5,,,{x}", f"{second}.9,,,{x}"]
    (log := tmp_path / "log.csv").write_text("t,left,right,tip_x\n" + "\n".join(rows))
    assert calibrate(nominal(tmp_path), log, ["friction"]).error_before < 1e-9
    rows = [f"{k / 100},3,4," for k in (*range(30), *range(200, 230))] + ["1,,,5", "2.1,,,0.01"]
    log.write_text("t,left,right,tip_x\n" + "\n".join(rows))
    assert np.nanmax(calibrate(nominal(tmp_path), log, ["friction"]).measured) == 0.01


def test_columns_are_mapped_by_name_pattern_or_place(solve):
    text = "when;servo 2;servo 1;push (mN)\n1;-400;300;250\n"
    maps = "--map", "tension=servo 1,-servo 2:0.01N", "--map", "force_x=-push"
    assert solve(text, *maps)[0]["tip_x"] == solve("left,right,force_x\n3,4,-0.25\n")[0]["tip_x"]
    assert inputs(solve("a_1,b,a_2\n3,9,4\n", "--map", "tension=a_*")) == [[3, 4]]
    assert inputs(solve("7,4,3\n", "--map", "tension=column_3,column_2")) == [[3, 4]]


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        ("tensoin=a,b", "did you mean 'tension'"),
        ("tension=a", "gives 1 columns"),
        ("tension=a,c", "has no such column"),
        ("tension=a,b:mm", "has the unit 'mm'"),
        ("tension", "expected NAME=SOURCE"),
    ],
)
def test_a_wrong_map_names_the_cause(solve, mapping, words):
    assert solve("a,b\n1,2\n", "--map", mapping, status=1) == [] and words in solve.said


def test_a_load_cell_may_read_a_little_below_zero(solve):
    rows = solve("left,right\n-0.02,3\n-2,3\nnan,3\n", status=1)
    assert inputs(rows[:1]) == [[0, 3]] and [bool(row["error"]) for row in rows] == [0, 1, 1]
    for words in ("c.csv:2: a slightly negative", "c.csv:3: tensions", "c.csv:4: left"):
        assert words in solve.said


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda c: c | {"tip_x": 1e3 * c["tip_x"]}, "tip_x has values .* look like mm"),
        (lambda c: c | {"length_left": 1e3 * c["length_left"]}, "look like mm"),
        (lambda c: c | {"angle_0": 9e2 * c["tip_x"]}, "look like deg"),
        (lambda c: c | {"angle_3": c["tip_x"]}, "expected joints 0 to 2"),
        (lambda c: c | {"tension_left": -c["tension_left"]}, "log.csv:2: .* sign reversed"),
        (
            lambda c: {
                "displacement_left": c["time"],
                "displacement_right": c["time"],
                "tip_x": c["tip_x"],
            },
            r"log.csv:\d+: displacements: .* look like mm",
        ),
    ],
)
def test_a_log_that_this_mechanism_cannot_have_is_refused(tmp_path, change, words):
    with pytest.raises(InputError, match=words):
        calibrate(
            nominal(tmp_path), write_log(tmp_path / "log.csv", change(columns())), ["friction"]
        )


@pytest.mark.parametrize(
    ("name", "encoding", "options"),
    [("Zoë", "utf-8", ()), ("Zoë €", "cp1252", ()), ("Опыт", "cp1251", ("--encoding", "cp1251"))],
)
def test_text_survives_a_code_page_a_pipe_and_an_ascii_locale(tmp_path, name, encoding, options):
    command = "solve", nominal(tmp_path), "--cases", "/dev/stdin", *options
    done = subprocess.run(
        [sys.executable, "-m", "rolling_joint_ros.cli", *command],
        input=f"name,left,right\n{name},3,6\n".encode(encoding),
        env=os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
        capture_output=True,
    )
    assert done.returncode == 0 and name in done.stdout.decode()


def test_the_memory_does_not_grow_with_the_rows(tmp_path, monkeypatch):
    monkeypatch.setattr("rolling_joint_ros.files.table._SAMPLE", 100)
    monkeypatch.setattr("rolling_joint_ros.cli.solve._JOINTS_PER_CHUNK", 300)
    source, peaks = nominal(tmp_path), []
    for count in (10, 1500, 4500):
        (table := tmp_path / f"{count}.csv").write_text("left,right\n" + "3.000,4.000\n" * count)
        tracemalloc.start()
        assert main(["solve", str(source), "--cases", str(table), "-o", f"{table}.csv"]) == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]
    assert len((tmp_path / "4500.csv.csv").read_text().splitlines()) == 4501


def test_a_wrench_of_nan_leaves_the_load_as_it_was(tmp_path, solve):
    bag = BagWriter()
    bag.array("/tendon_tensions", 0, [4, 4])
    bag.wrench("/wrench", 1, (0.3, 0, 0))
    bag.wrench("/wrench", 2, (np.nan,) * 3)
    free, loaded, still = (row["tip_x"] for row in solve(bag.write(tmp_path / "bag")))
    assert free != loaded == still and "is NaN" in solve.said


def test_a_long_delay_is_found(tmp_path):
    (times, tensions), (stamps, tips) = two_streams(0.3)
    rows = [(t, f"{a},{b},") for t, (a, b) in zip(times, tensions, strict=True)]
    rows += [(t, f",,{tip[0]}") for t, tip in zip(stamps, tips, strict=True) if t > 0.35]
    lines = (f"{time:.6f},{cells}\n" for time, cells in sorted(rows))
    (log := tmp_path / "log.csv").write_text("t,left,right,tip_x\n" + "".join(lines))
    assert finds_the_friction(tmp_path, log).parameters["delay"].after == pytest.approx(
        0.3, abs=1e-3
    )


def tip_x(tmp_path, *loads):
    return Solver(load_mechanism(nominal(tmp_path))).solve_tensions([3, 6], loads).poses[-1, 0, 3]


def test_each_wrench_is_in_its_own_frame_and_ends_with_the_timeout(tmp_path, solve):
    bag, force = BagWriter(), {"link": 3, "force": (0.3, 0, 0)}
    for time in (0, 2.4, 2.6):
        bag.joints("/tendon_states", time, NAMES, effort=[3, 6])
    for time, frame in ((1, "link_3"), (2, "link_0"), (3, "sensor")):
        bag.wrench("/wrench", time, force["force"], frame)
    *rows, foreign = solve(bag.write(tmp_path / "bag"), status=1, wrench_timeout=0.5)
    loads = [], [BodyLoad(**force)], [WorldLoad(**force)], [WorldLoad(**force)], []
    assert [float(row["tip_x"]) for row in rows] == pytest.approx(
        [tip_x(tmp_path, *each) for each in loads]
    )
    assert "frame 'sensor'" in foreign["error"] and "/wrench:3" in solve.said


@pytest.mark.parametrize("place", [1, 400])
def test_an_array_of_another_size_fails_alone(tmp_path, solve, place):
    bag = BagWriter()
    for k in range(402):
        bag.array("/tendon_tensions", k, [3, 6, 9] if k == place else [3, 6])
    errors = [row["error"] for row in solve(bag.write(tmp_path / "bag"), status=1)]
    assert errors.pop(place).startswith("has 3 values; expected 2") and not any(errors)


def test_an_input_on_a_second_topic_is_named(tmp_path, solve):
    bag = BagWriter()
    bag.joints("/tendon_states", 0, NAMES, effort=[3, 6])
    bag.array("/tendon_tensions", 1, [4, 5])
    assert len(solve(bag.write(tmp_path / "bag"))) == 1
    assert "the input on /tendon_tensions is left out" in solve.said


@pytest.mark.parametrize(
    ("text", "count", "note"),
    [
        ("left,right,run\n3,6,a\n3,6,Total\n", 1, "totals is left out"),
        ("run,left,right\na,3,6\nИтого,3,6\n", 1, "totals is left out"),
        ("run,left,right\na,3,6\nAverage,3,6\n", 2, "named like a summary"),
        ("left (g);right (g)\n600;300\n1.200;300\n", 2, "c.csv:3: '1.200' is read as 1.2,"),
    ],
)
def test_what_a_spreadsheet_may_have_meant_otherwise_is_noted(solve, text, count, note):
    assert len(solve(text)) == count and note in solve.said


def tips_of(times, tensions, late=0.0):
    """Return a table with times of day, whose tips were seen a little before their rows."""
    fine = np.arange(times[0] - 0.2, times[-1] + 0.01, 0.002)
    tips = [state.poses[-1, 0, 3] for state in rubbing(tensions_at(fine / 4))[1]]
    seen = np.interp(times - late, fine, tips) + np.random.default_rng(0).normal(
        0, 5e-5, len(times)
    )
    rows = zip(times, tensions, seen, strict=True)
    lines = [f"12:00:{time:06.3f},{left},{right},{x}" for time, (left, right), x in rows]
    lines[20] = lines[20].rpartition(",")[0] + ",#DIV/0!"
    return "\n".join(["time,left,right,tip_x", *lines])


def test_a_load_cells_noise_does_not_pass_for_friction(tmp_path):
    times = np.arange(0, 8, 0.02)
    noisy = tensions_at(times / 4) + np.random.default_rng(1).normal(0, 0.1, (len(times), 2))
    (log := tmp_path / "log.csv").write_text(tips_of(times, noisy))
    result = calibrate(nominal(tmp_path), log, ["friction"])
    friction = result.parameters["friction"]
    assert not any("too high" in warning for warning in result.warnings)
    assert friction.after == pytest.approx(0.12, abs=min(0.01, 3 * friction.uncertainty))


@pytest.mark.parametrize("kind", ["smooth", "coarse", "scattered", "steps", "pairs", "triples"])
def test_a_motion_is_not_taken_for_noise(kind):
    rng = np.random.default_rng(0)
    values = {
        "smooth": np.sin(np.arange(300) / 20),
        "coarse": np.sin(np.arange(300)),
        "scattered": rng.uniform(1, 5, 300),
        "steps": np.repeat(rng.uniform(1, 5, 30), 10),
        "pairs": np.repeat(rng.uniform(1, 5, 150), 2) + rng.normal(0, 0.01, 300),
        "triples": np.repeat(np.sin(np.arange(100)), 3) + rng.normal(0, 0.01, 300),
    }[kind]
    assert noise_of(np.arange(len(values)), values) == 0


def test_the_delay_within_one_table_is_fitted_on_request(tmp_path):
    times = np.arange(0, 8, 0.04)
    (log := tmp_path / "log.csv").write_text(tips_of(times, tensions_at(times / 4), late=0.04))
    plain, late = (calibrate(nominal(tmp_path), log, fit) for fit in (["friction"], FOR_DELAY))
    assert plain.parameters["friction"].after > 0.13 and "add `delay`" in report_of(plain).notes[-1]
    found = [late.parameters[name].after for name in FOR_DELAY]
    assert found == pytest.approx([0.12, 0.04], abs=0.004)
    untimed = {name: values for name, values in columns().items() if name != "time"}
    with pytest.raises(InputError, match="`delay` needs a path with times"):
        calibrate(nominal(tmp_path), write_log(log, untimed), FOR_DELAY)


@pytest.mark.parametrize("late", [-0.3, 0.6])
def test_a_long_delay_is_told_from_friction_in_a_slow_motion(tmp_path, late):
    times = np.arange(0, 12, 0.04)
    states, bag = rubbing(tensions := tensions_at(times / 6))[1], BagWriter()
    noise = np.random.default_rng(0).normal(0, 5e-5, (len(times), 3))
    for k, (time, row, state) in enumerate(zip(times, tensions, states, strict=True)):
        bag.joints("/tendon_states", time, NAMES, effort=row)
        if k % 3 == 1:
            bag.pose("/tracker", time + late, state.poses[-1, :3, 3] + noise[k])
    result = finds_the_friction(tmp_path, bag.write(tmp_path / "bag"))
    assert result.parameters["delay"].after == pytest.approx(late, abs=5e-3)


def test_the_models_own_answers_and_a_tracker_on_tf_are_pointed_out(tmp_path):
    bag, solver = BagWriter(), Solver(load_mechanism(nominal(tmp_path)))
    for time, row in enumerate(tensions_at(np.arange(30) / 20)):
        bag.joints("/tendon_states", time, NAMES, effort=row)
        bag.pose("/tip_pose", time, solver.solve_tensions(row).poses[-1, :3, 3])
        bag.transform(time, "camera", "marker", (0.0, 0.06, 0.0))
    path = bag.write(tmp_path / "bag")
    assert "own answers" in calibrate(nominal(tmp_path), path, ["friction"]).warnings[-1]
    with pytest.raises(InputError, match="--map tip=/tf/camera/marker"):
        calibrate(nominal(tmp_path), path, ["friction"], mapping={"tip": ""})


def test_a_length_offset_is_said_not_to_show_in_displacements(tmp_path):
    pulls = np.linspace(-2e-3, 2e-3, 9)
    table = {"displacement_left": pulls, "displacement_right": -pulls, "tip_x": -8 * pulls}
    result = calibrate(nominal(tmp_path), write_log(tmp_path / "l.csv", table), ["length_offset"])
    assert any("length_offset does not show" in warning for warning in result.warnings)


def test_held_weights_are_smoothed_between_their_jumps():
    rng = np.random.default_rng(0)
    held = np.repeat(rng.uniform(1, 5, 20), 15)
    noisy = held + rng.normal(0, 0.05, len(held))
    times = np.arange(len(noisy))
    assert np.std(smoothed(times, noisy, noise_of(times, noisy)) - held) < 0.025
    quick = np.repeat(rng.uniform(3, 4, 40), 8) + rng.normal(0, 0.1, 320)
    assert shakes(smoothed(np.arange(320), quick, 0.1))
    assert not shakes(smoothed(times, noisy, 0.05))


def test_a_coarse_load_cell_is_pointed_out_and_still_poses_may_validate_a_delay(tmp_path):
    times = np.arange(0, 8, 0.04)
    (log := tmp_path / "log.csv").write_text(
        tips_of(times, np.round(5 * tensions_at(times / 4)) / 5)
    )
    poses = write_log(tmp_path / "v.csv", {"left": [3, 4], "right": [5, 4], "tip_x": [0.02, 0]})
    result = calibrate(nominal(tmp_path), log, FOR_DELAY, validate=poses)
    assert "steps of 0.2 N" in " ".join(result.warnings) and result.error_validation > 0


def test_plotjugglers_rows_that_hold_two_messages_count_at_both_stamps(tmp_path):
    (times, tensions), (stamps, tips) = two_streams(latency=0.0)
    titles = ["header/stamp", "left/effort", "right/effort"]
    titles = [f"/tendon_states/{title}" for title in titles] + ["/tracker/header/stamp"]
    rows = [
        [EPOCH + t, EPOCH + t, *row, "", "", "", ""] for t, row in zip(times, tensions, strict=True)
    ]
    for stamp, tip in zip(stamps, tips, strict=True):
        if (arrival := round(100 * stamp) + 4) < len(rows):
            rows[arrival][4:] = EPOCH + stamp, *tip
    header = ["time", *titles, *(f"/tracker/pose/position/{axis}" for axis in "xyz")]
    (log := tmp_path / "pj.csv").write_text(
        "\n".join(",".join(map(str, r)) for r in [header, *rows])
    )
    finds_the_friction(tmp_path, log)


def test_the_links_mass_is_fitted_under_gravity(tmp_path):
    keys, tensions = chain_keys(), tensions_at(np.linspace(0, 1, 20)) / 8
    with pytest.raises(InputError, match="only under gravity"):
        calibrate(nominal(tmp_path), write_log(tmp_path / "l.csv", columns(10)), ["mass"])
    source = write_parameters(tmp_path / "m.yaml", keys := keys | {"gravity": [9.81, 0, 0]})
    for link in keys["links"].values():
        link["mass"] = 0.002
    tips = Solver(mechanism_from_dict(keys)).solve_many(tensions).poses[:, -1, :2, 3]
    tips = tips + np.random.default_rng(0).normal(0, 1e-5, tips.shape)
    table = dict(zip(("left", "right", "tip_x", "tip_y"), [*tensions.T, *tips.T], strict=True))
    found = calibrate(source, write_log(tmp_path / "l.csv", table), ["mass"]).parameters
    assert [each.after for each in found.values()] == pytest.approx([0.002] * len(found), rel=0.02)
