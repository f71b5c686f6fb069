import csv
import json
import subprocess
import sys

import ezdxf
import numpy as np
import pytest
from PIL import Image
from support.hardware import hinged_keys, with_spool
from support.mechanisms import ALL_EXAMPLES, PAPER, circle_keys, tip, write_parameters
from support.reference import GRAM, MEASUREMENTS

from rolling_joint_ros import Solver, WorldLoad, load_mechanism, mechanism_from_dict
from rolling_joint_ros.cli.main import main
from rolling_joint_ros.drawing.urdf import joint_names, joint_values


def test_a_new_file_passes_check_without_a_warning(run):
    run("new mine.yaml")
    out = run("check mine.yaml").out
    assert "valid" in out and "warning" not in out
    assert "-76.4 to 76.4" in out  # 2 · 10 mm / 15 mm
    assert f"{15 * np.sin(8 / 15):.2f}" in out  # the moment arm


def test_check_warns_of_what_ros_would_refuse(run, tmp_path):
    text = (
        PAPER.read_text().replace("[0.0, -10.0]", "&o [0, -10.0]", 1).replace("[0.0, -10.0]", "*o")
    )
    (tmp_path / "m.yaml").write_text(text.replace("left", "y"))
    out = run("check m.yaml").out
    assert "m.yaml:14: ROS's parser refuses a list of mixed types" in out
    assert "refuses the alias *o" in out and "m.yaml:8: ROS's parser reads y as a boolean" in out


def test_solve_takes_one_case_from_flags(run, paper):
    result = json.loads(run("solve paper --tensions 6 3 --force -5e-1 0 0 --format json").out)
    state = paper.solve_tensions([6, 3], [WorldLoad(link=4, force=(-0.5, 0, 0))])
    assert np.array_equal(result["poses"], state.poses) and result["tip_x"] == tip(state)[0]
    assert "unreachable lengths" in run("solve paper --displacements 0.004 0.004").out
    assert "got 1 values; expected 2" in run("solve paper --lengths 1", 1).err


def test_solve_reports_a_bad_row_and_keeps_the_others(run, tmp_path, paper):
    table = "Trial 4\nname;right;left;force_x\n=1+1;3;6;0,5\nb;oops;1;\nc;-1;1;\n\nd;1;3;\n"
    (tmp_path / "in.csv").write_text(table, encoding="utf-16")
    err = run("solve paper --cases in.csv -o out.csv", 1).err
    assert "in.csv:4: right: got 'oops'" in err and "in.csv:5: tensions" in err
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [row["name"] for row in rows] == ["'=1+1", "b", "c", "d"]
    assert [bool(row["error"]) for row in rows] == [False, True, True, False]
    assert (
        float(rows[0]["tip_x"])
        == tip(paper.solve_tensions([6, 3], [WorldLoad(link=4, force=(0.5, 0, 0))]))[0]
    )
    assert float(rows[3]["tip_y"]) == tip(paper.solve_tensions([3, 1]))[1]


@pytest.mark.parametrize("name", ["paper", "snake"])
def test_plot_writes_each_kind_of_picture(run, tmp_path, name):
    tensions = " 2" * len(load_mechanism(name).tendons)
    run(f"plot {name} --tensions{tensions} --force 0.1 0 0 -o a.png")
    run(f"plot {name} --tensions{tensions} --sweep 3{tensions[2:]} --steps 2 -o a.svg")
    run(f"plot {name} --sweep --steps 4 -o a.gif")
    with Image.open(tmp_path / "a.png") as still, Image.open(tmp_path / "a.gif") as film:
        assert np.ptp(np.array(still)) > 200 and film.n_frames == 4
    assert "<svg" in (tmp_path / "a.svg").read_text()


def test_workspace_gives_a_picture_and_a_table(run, tmp_path, paper):
    out = run("workspace paper --samples 50 -o w.png --table w.csv").out
    table = np.loadtxt(tmp_path / "w.csv", delimiter=",", skiprows=1)
    assert np.allclose(table[:, 2:], paper.solve_many(table[:, :2]).poses[:, -1, :3, 3])
    assert f"{table[:, 2].min() * 1e3:.2f}" in out and (tmp_path / "w.png").stat().st_size > 1000


@pytest.mark.parametrize("name", ALL_EXAMPLES)
@pytest.mark.slow
def test_an_independent_reader_gets_the_same_poses_from_the_export(run, tmp_path, name):
    yourdfpy = pytest.importorskip("yourdfpy")
    trimesh = pytest.importorskip("trimesh")
    run(f"export {name} -o out")
    mechanism, robot = (
        load_mechanism(name),
        yourdfpy.URDF.load(str(tmp_path / "out/mechanism.urdf"), load_meshes=False),
    )
    state = Solver(mechanism).solve_tensions(
        np.random.default_rng(0).uniform(1, 4, len(mechanism.tendons))
    )
    values = dict(
        zip(
            joint_names(mechanism, ""),
            joint_values(mechanism, state.poses, state.joint_angles),
            strict=True,
        )
    )
    robot.update_cfg(values)
    assert all(
        robot.joint_map[k].limit.lower <= v <= robot.joint_map[k].limit.upper
        for k, v in values.items()
    )
    for index, pose in enumerate(state.poses):
        assert np.allclose(robot.get_transform(f"link_{index}", "link_0"), pose, 0, 1e-10)
        mesh = robot.link_map[f"link_{index}"].visuals[0].geometry.mesh
        solid = trimesh.load(mesh.filename.removeprefix("file://"))
        assert solid.is_watertight and solid.is_volume
        assert 0.5 < max(solid.extents * mesh.scale) / mechanism.links[index].size < 1.5
        assert (
            ezdxf.readfile(tmp_path / f"out/link_{index}.dxf")
            .modelspace()
            .query("LWPOLYLINE")[0]
            .closed
        )


def test_an_exported_outline_reads_back_as_the_same_surface(run, tmp_path):
    keys = circle_keys(2)
    run(f"export {write_parameters(tmp_path / 'm.yaml', keys)} -o out")
    child = keys["links"]["even"]["child"]
    del child["radius"], child["range"]
    child |= {"type": "points", "file": "out/link_0.dxf", "layer": "outline"}
    curve = mechanism_from_dict(keys).links[0].child.curve
    assert curve.curvature(0.005) == pytest.approx(-1 / 0.015, rel=1e-3)
    assert curve.range == pytest.approx((-0.012, 0.012), abs=1e-5)


def test_odd_names_stay_text_in_every_output(run, tmp_path):
    keys = circle_keys(2, holes={"=$\\x{$": [-8, 5], "<a&b>": [8, 5]})
    write_parameters(tmp_path / "m.yaml", keys, frame_prefix='a"<&/')
    run("plot m.yaml -o m.png")
    run("export m.yaml -o out")
    assert 'name="a&quot;&lt;&amp;/link_0"' in (tmp_path / "out/mechanism.urdf").read_text()
    header = next(csv.reader(run("solve m.yaml --tensions 1 1 --format csv").out.splitlines()))
    assert "tension_=$\\x{$" in header


def test_calibrate_reports_draws_and_writes_a_file(run, tmp_path):
    start = f"{300 * GRAM} " * 2
    (tmp_path / "log.csv").write_bytes(MEASUREMENTS.read_bytes())
    out = run(f"calibrate paper log.csv --fit length_offset --start {start} -o new.yaml").out
    assert "held-out" in out and "1.16" in out and "±" in out and (tmp_path / "new.png").exists()
    assert load_mechanism("new.yaml").tendons[0].length_offset == pytest.approx(0.71e-3, abs=1e-5)


@pytest.mark.parametrize(
    ("line", "path"),
    [
        ("new a.yaml", "a.yaml"),
        ("solve paper --tensions 1 1 -o a.csv", "a.csv"),
        ("plot paper -o a.png", "a.png"),
        ("workspace paper --samples 9 -o a.png --table a.csv", "a.csv"),
        ("export paper -o .", "link_3.dxf"),
    ],
)
def test_no_command_overwrites_unless_told_to(run, tmp_path, line, path):
    (tmp_path / path).write_text("mine")
    assert "--overwrite" in run(line, 1).err
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [(path, "mine")]
    run(f"{line} --overwrite")
    assert (tmp_path / path).read_bytes() != b"mine"


def test_the_command_imports_no_ros(tmp_path):
    script = "import sys; from rolling_joint_ros.cli.main import main\n"
    script += "main(['check', 'paper']); print(*sys.modules)"
    modules = subprocess.check_output(
        [sys.executable, "-c", script], text=True, cwd=tmp_path
    ).split()
    assert "rolling_joint_ros.cli.check" in modules and not {"rclpy", "transforms3d"} & set(modules)


def test_check_warns_of_what_ros_reads_in_another_way(tmp_path, capsys):
    extra = "    pretension: 010\n    springs: {}\n    wrench_points:\n      a.b: {}\n"
    limits = (
        "tip_controller: {ros__parameters: {max_tension: 20}}\n/arm/x: {ros__parameters: {a: 1}}"
    )
    (tmp_path / "m.yaml").write_text(PAPER.read_text() + extra + limits)
    assert main(["check", str(tmp_path / "m.yaml")]) == 0
    out = capsys.readouterr().out
    for words in (
        "reads 010 as the number 8",
        "empty mapping",
        "after 'a.b'",
        "/arm/tip_controller",
    ):
        assert words in out


@pytest.mark.parametrize("kind", ["chain", "snake", "finger"])
def test_each_kind_of_new_file_passes_check_without_a_warning(kind, tmp_path, capsys):
    path = str(tmp_path / "mine.yaml")
    assert main(["new", path, "--kind", kind]) == 0 and main(["check", path]) == 0
    assert "warning" not in capsys.readouterr().out


def test_check_shows_ties_and_motors_and_doubts_idle_parts(tmp_path, capsys):
    assert main(["check", "coupled_finger"]) == 0
    out = capsys.readouterr().out
    assert "2.80 -4.00" in out and "short_flexor 5, long_flexor 2" in out and " pin " in out
    keys = hinged_keys() | {"motor_names": ["m"], "motors": {"m": {"spools": {"left": 4}}}}
    keys["links"]["link"]["child"]["pulleys"]["left"] = [9.0, 15.0, -1.0]
    assert main(["check", str(write_parameters(tmp_path / "m.yaml", keys))]) == 0
    out = capsys.readouterr().out
    assert "no motor has a spool for tendon right" in out and "left never touches" in out


def test_a_table_may_give_the_motors_angles(tmp_path, capsys):
    (table := tmp_path / "t.csv").write_text("motor_curl (deg),motor_knuckle\n60,0.5\n")
    assert main(["solve", "coupled_finger", "--cases", str(table), "--format", "json"]) == 0
    (row,) = json.loads(capsys.readouterr().out)
    state = Solver(load_mechanism("coupled_finger")).solve_motors([0.5, np.pi / 3])
    found = [row["angle_2"], row["tie_band"], row["torque_curl"]]
    assert np.allclose(
        found, [state.joint_angles[2], state.tie_tensions[0], state.motor_torques[1]]
    )
    assert main(["solve", "paper", "--motors", "1"]) == 1 and "no motors" in capsys.readouterr().err


def test_the_exported_drawing_has_the_pulleys_and_the_pins(tmp_path):
    assert main(["export", "coupled_finger", "-o", str(tmp_path)]) == 0
    space = ezdxf.readfile(tmp_path / "link_2.dxf").modelspace()
    circles = [(*circle.dxf.center.vec2, circle.dxf.radius) for circle in space.query("CIRCLE")]
    pins = [point.dxf.location.y for point in space.query("POINT[layer=='outline_pins']")]
    assert np.allclose(circles, [(0, 13, 4.5), (0, 13, 4)]) and np.allclose(pins, [-13, 13])


def test_a_column_named_after_a_motor_is_its_angle(run, tmp_path):
    (tmp_path / "t.csv").write_text("curl,knuckle\n1,0.5\n")
    (row,) = json.loads(run("solve coupled_finger --cases t.csv --format json").out)
    state = Solver(load_mechanism("coupled_finger")).solve_motors([0.5, 1])
    assert row["angle_2"] == pytest.approx(state.joint_angles[2])


def test_plot_and_workspace_say_what_their_pictures_hide(run, tmp_path):
    assert "unreachable" in run("plot paper --displacements 0.005 0.005 -o p.png").err
    write_parameters(tmp_path / "m.yaml", with_spool(hinged_keys()))
    assert "the motors reach only a part" in run("workspace m.yaml --samples 9").err
    assert not run("workspace m.yaml --samples 9 --actuation motor").err
    assert not run("workspace coupled_finger --samples 9").err


def test_millimetres_in_a_point_or_in_gravity_are_doubted(run, tmp_path):
    assert "not in mm" in run("solve paper --tensions 3 3 --force 0.1 0 0 --point 0 4 0").err
    assert not run("solve paper --tensions 3 3 --force 0.1 0 0 --point 0 0.04 0").err
    write_parameters(tmp_path / "m.yaml", circle_keys(3) | {"gravity": [0, -9810, 0]})
    assert "gravity is 9810" in run("check m.yaml").out


def test_export_names_the_parts_of_an_older_one(run, tmp_path):
    for links in (3, 2):
        write_parameters(tmp_path / "m.yaml", circle_keys(links))
        said = run("export m.yaml -o parts --overwrite").err
        assert ("older parts: link_2.dxf, link_2.stl" in said) == (links == 2)


def test_check_finds_where_the_shoulders_of_round_links_meet(run, tmp_path):
    """Shoulders 2.25 mm below the apex, and 6 mm from the axis, meet at 46°."""
    keys = circle_keys(2, holes={"left": [-2, 8], "right": [2, 8]}, reach=2)
    for link in keys["links"].values():
        link["parent"]["radius"] = link["child"]["radius"] = 2.5
    write_parameters(tmp_path / "slabs.yaml", keys)
    for link in keys["links"].values():
        link["diameter"] = 12
    write_parameters(tmp_path / "round.yaml", keys)
    assert "collide" not in run("check slabs.yaml").out
    assert "collide from 46° to 92°" in run("check round.yaml").out
