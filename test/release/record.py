"""Records the checked-out code as a release, in a new folder beside this file.

scripts/env python test/release/record.py COMMIT
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
import conftest  # noqa: F401 (it keeps DDS on loopback)
import rclpy
from support import drawings, logs, release
from support.bench import Bench
from support.mechanisms import DATA, ROOT

from rolling_joint_ros.cli.main import main

TABLES = {
    "weights": ["paper_measurements.csv"],
    "lengths": ["paper_measurements.csv", "--mode", "length"],
    "a path": ["paper_measurements.csv", "--path", "--force", "0.2", "0", "0"],
    "written by solve": ["solved.csv"],
    "written by workspace": ["workspace.csv"],
}
FINGER_TABLES = {
    "motors": ["motors.csv", "--path"],
    "motors, written by solve": ["motors_solved.csv"],
    "a finger's workspace": ["finger_workspace.csv"],
}


def write(name, entries):
    """One entry a line, so that a reader can search the file."""

    def lines(value, depth):
        if depth == 0 or not isinstance(value, dict):
            return json.dumps(value, ensure_ascii=False)
        items = (f"{json.dumps(key)}: {lines(item, depth - 1)}" for key, item in value.items())
        return "{\n" + ",\n".join(items) + "\n}"

    Path(f"{name}.json").write_text(lines(entries, 2) + "\n", encoding="utf-8")


def freeze_files():
    for path in (*(ROOT / "config").iterdir(), DATA / "paper_measurements.csv"):
        if path.suffix != ".rviz":
            shutil.copy(path, path.name)
    Path("motors.csv").write_text(
        "time (ms);knuckle (deg);curl (deg)\n0;0;0\n20;12,5;30\n40;25;10\n"
    )
    logs.write_log("timed_log.csv", logs.columns(40))
    logs.write_parameters(Path("logged.yaml"), logs.chain_keys())
    stl = drawings.save_stl(Path(), drawings.walls(drawings.filleted_outline(1.0, 90, 16)[0]))
    drawings.parameters(Path(), stl).rename("from_mesh.yaml")
    examples = ROOT / "docs" / "examples"
    fit = "paper_measurements.csv --fit friction length_offset --start 2.942 2.942"
    for command in (
        "new new.yaml",
        f"calibrate paper.yaml {fit} -o calibrated.yaml",
        "calibrate paper.yaml paper_measurements.csv --fit stiffness holes -o stretching.yaml",
        "solve paper.yaml --cases paper_measurements.csv -o solved.csv",
        "workspace paper.yaml --samples 5 --table workspace.csv",
        "new --kind snake new_snake.yaml",
        "solve coupled_finger.yaml --cases motors.csv -o motors_solved.csv",
        "workspace coupled_finger.yaml --samples 5 --table finger_workspace.csv",
        "calibrate logged.yaml timed_log.csv --fit friction stiffness length_offset -o timed.yaml",
        f"design {examples}/gripper.yaml {examples}/line.csv --convex -o designed.yaml",
    ):
        assert main(command.split()) == 0
    for picture in Path().glob("*.png"):
        picture.unlink()


def node_interfaces():
    rclpy.init(args=[])
    with tempfile.TemporaryDirectory() as scratch:
        bench, config = Bench(Path(scratch)), Path("paper.yaml").absolute()
        try:
            return {name: release.node_interface(bench, name, config) for name in release.NODES}
        finally:
            bench.close()


if __name__ == "__main__":
    folder = Path(__file__).resolve().with_name(sys.argv[1])
    folder.mkdir()
    os.chdir(folder)
    freeze_files()
    write(
        "interface",
        {
            "library": release.library(),
            "flags": release.flags(),
            "executables": release.executables(),
            "launch": release.launch_arguments(),
        },
    )
    write("nodes", node_interfaces())
    write("answers", {p.name: release.library_answers(p) for p in sorted(Path().glob("*.yaml"))})
    write(
        "tables",
        {
            name: {
                "source": source,
                "arguments": arguments,
                "columns": release.table_answers(source, *arguments),
            }
            for source, tables in (("paper.yaml", TABLES), ("coupled_finger.yaml", FINGER_TABLES))
            for name, arguments in tables.items()
        },
    )
