"""No row of a bag is lost in silence, and its folder stays as it is."""

import csv
import io
import shutil
import sqlite3

import pytest
import yaml
from support.logs import BagWriter, nominal

from rolling_joint_ros.cli.main import main


def tensions(first, last):
    bag = BagWriter()
    for k in range(first, last):
        bag.joints("/tendon_states", k / 100, ["left", "right"], effort=[3 + k / 1e3, 3])
    return bag


@pytest.fixture
def rows_in(tmp_path, capsys):
    def rows_in(path):
        folder = path if path.is_dir() else path.parent
        before = {file.name: file.read_bytes() for file in folder.iterdir()}
        assert main(["solve", str(nominal(tmp_path)), "--cases", str(path), "--format=csv"]) == 0
        assert {file.name: file.read_bytes() for file in folder.iterdir()} == before
        out, rows_in.said = capsys.readouterr()
        rows = csv.DictReader(io.StringIO(out))
        return [round(1e3 * (float(row["tension_left"]) - 3)) for row in rows]

    return rows_in


@pytest.mark.parametrize("has_metadata", [True, False])
def test_files_that_the_metadata_does_not_list_are_read_in_order(tmp_path, rows_in, has_metadata):
    bag = tensions(0, 3).write(tmp_path / "s")
    (bag / "s.mcap").rename(bag / "s_0.mcap")
    (bag / "metadata.yaml").write_text((bag / "metadata.yaml").read_text().replace("s.m", "s_0.m"))
    for number, first in ((2, 3), (10, 6)):
        shutil.move(
            tensions(first, first + 3).write(tmp_path / f"t{number}") / f"t{number}.mcap",
            bag / f"s_{number}.mcap",
        )
    if not has_metadata:
        (bag / "metadata.yaml").unlink()
    assert rows_in(bag) == list(range(9))
    assert ("does not list s_2.mcap, s_10.mcap" in rows_in.said) == has_metadata


def test_a_file_that_is_listed_but_gone_is_warned_of(tmp_path, rows_in):
    bag = tensions(0, 3).write(tmp_path / "s")
    metadata = yaml.safe_load((bag / "metadata.yaml").read_text())
    metadata["rosbag2_bagfile_information"]["relative_file_paths"].append("s_1.mcap")
    metadata["rosbag2_bagfile_information"]["storage_identifier"] = ""
    (bag / "metadata.yaml").write_text(yaml.safe_dump(metadata))
    assert rows_in(bag) == [0, 1, 2] and f"warning: {bag}: lacks s_1.mcap" in rows_in.said


def test_rows_in_a_write_ahead_log_are_read(tmp_path, rows_in):
    bag = tensions(0, 6).write(tmp_path / "s", "SQLITE3")
    database = sqlite3.connect(bag / "s.db3", isolation_level=None)
    late = database.execute("SELECT * FROM messages WHERE id > 2").fetchall()
    database.execute("DELETE FROM messages WHERE id > 2")
    database.execute("PRAGMA journal_mode=WAL")
    database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", late)
    killed = shutil.copytree(bag, tmp_path / "killed", ignore=shutil.ignore_patterns("*-shm"))
    database.close()
    assert (killed / "s.db3-wal").exists() and rows_in(killed) == list(range(6))


def test_a_file_that_was_cut_off_gives_its_whole_chunks(tmp_path, rows_in):
    bag = tensions(0, 6)
    for time in (0.015, 0.035, 0.055):  # each fills a chunk
        bag.add("/image", time, "std_msgs/String", "x" * 2**20)
    part = bag.write(tmp_path / "s") / "s.mcap"
    part.write_bytes(part.read_bytes()[: 5 * 2**19])
    part.with_name("metadata.yaml").unlink()
    assert rows_in(part) == [0, 1, 2, 3] and "is cut off" in rows_in.said


@pytest.mark.parametrize("mode", ["FILE", "MESSAGE"])
@pytest.mark.parametrize("whole_folder", [True, False])
def test_a_compressed_bag_is_read_by_its_folder_or_its_file(tmp_path, rows_in, mode, whole_folder):
    bag = tensions(0, 4).write(tmp_path / "s", compression=mode)
    assert rows_in(bag if whole_folder else next(bag.glob("*.mcap*"))) == [0, 1, 2, 3]


def test_names_that_first_come_late_are_found(tmp_path, rows_in):
    bag = tensions(400, 403)
    for k in range(400):
        bag.joints("/tendon_states", k / 100, ["shoulder"], [0.1])
    assert rows_in(bag.write(tmp_path / "s")) == [400, 401, 402]
