"""Holds the code to every release: what worked then works now, and its files mean the same."""

import numpy as np
import pytest
from support import release
from support.release import RELEASES, recorded

from rolling_joint_ros import calibrate, load_mechanism

each_release = pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)


def each_entry(file):
    cases = [(folder, name) for folder in RELEASES for name in recorded(folder, file)]
    return pytest.mark.parametrize(
        ("folder", "name"), cases, ids=[f"{folder.name}-{name}" for folder, name in cases]
    )


def breaks(old, new):
    """Yield each way in which a call with the old arguments would fail, or mean something else."""
    for place, (name, (kind, default)) in enumerate(old.items()):
        if name not in new:
            yield f"{name} is gone"
        elif kind != "KEYWORD_ONLY" and (new[name][0], list(new).index(name)) != (kind, place):
            yield f"{name} has moved"
        elif default not in ("required", new[name][1]):
            yield f"{name} has another default"
    for name, (kind, default) in new.items():
        if name not in old and default == "required" and not kind.startswith("VAR"):
            yield f"{name} is new, and required"


@pytest.mark.parametrize(
    ("new", "count"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, 0),
        (lambda a=0, b=1: 0, 0),
        (lambda a: 0, 1),
        (lambda a, c=2, b=1: 0, 1),
        (lambda a, *, b=1: 0, 1),
        (lambda a, b=2: 0, 1),
        (lambda a, b=1, *, c: 0, 1),
    ],
)
def test_a_break_is_told_from_an_addition(new, count):
    old = release.arguments_of(lambda a, b=1: 0)
    assert len(list(breaks(old, release.arguments_of(new)))) == count


@each_release
def test_every_public_name_takes_its_old_arguments(folder):
    old, new = recorded(folder, "interface")["library"], release.library()
    assert [name for name in old if name not in new] == []
    assert [f"{name}: {text}" for name in old for text in breaks(old[name], new[name])] == []


@each_release
def test_every_command_takes_its_old_flags(folder):
    old, new = recorded(folder, "interface")["flags"], release.flags()
    for name, flag in old.items():
        now = new[name]
        assert (now["values"], now["default"]) == (flag["values"], flag["default"]), name
        assert now["required"] <= flag["required"] and {*flag["choices"]} <= {*now["choices"]}, name
    commands = {name.split()[0] for name in old}
    added = [name for name in new if name not in old and name.split()[0] in commands]
    assert [name for name in added if new[name]["required"]] == []


@each_release
def test_the_executables_and_launch_arguments_stay(folder):
    old = recorded(folder, "interface")
    assert set(old["executables"]) <= set(release.executables())
    assert old["launch"].items() <= release.launch_arguments().items()


@each_entry("answers")
def test_a_released_file_gives_its_old_answers(folder, name):
    new = release.library_answers(folder / name)
    for case, old in recorded(folder, "answers")[name].items():
        assert np.allclose(
            new[case], old, rtol=0, atol=1e-7 * np.abs(old).max(initial=0) + 1e-12
        ), case


@each_entry("tables")
def test_a_released_table_gives_its_old_columns(folder, name):
    old = recorded(folder, "tables")[name]
    table, *options = old["arguments"]
    new = release.table_answers(folder / old.get("source", "paper.yaml"), folder / table, *options)
    assert [column for column in new if column in old["columns"]] == list(old["columns"])
    for column, cells in old["columns"].items():
        for was, now in zip(cells, new[column], strict=True):
            if column == "friction_needed" and was and float(was) < 1e-5:
                was = "0"  # where two holes meet, the release gave rounding in place of zero
            assert was == now or float(now) == pytest.approx(float(was), abs=1e-7), column


@each_release
def test_a_released_log_gives_its_old_calibration(folder):
    log, fit = folder / "paper_measurements.csv", ["friction", "length_offset"]
    new = calibrate(folder / "paper.yaml", log, fit, start=[2.942, 2.942]).mechanism
    for was, now in zip(
        load_mechanism(folder / "calibrated.yaml").tendons, new.tendons, strict=True
    ):
        assert now.friction == pytest.approx(was.friction, rel=1e-3)
        assert now.length_offset == pytest.approx(was.length_offset, abs=1e-6)


@pytest.mark.parametrize("folder", [each for each in RELEASES if (each / "timed.yaml").exists()])
def test_a_released_log_with_times_gives_its_old_calibration(folder):
    fit = ["friction", "stiffness", "length_offset"]
    new = calibrate(folder / "logged.yaml", folder / "timed_log.csv", fit).mechanism
    for was, now in zip(load_mechanism(folder / "timed.yaml").tendons, new.tendons, strict=True):
        assert (now.friction, now.stiffness) == pytest.approx((was.friction, was.stiffness), 1e-3)
        assert now.length_offset == pytest.approx(was.length_offset, abs=1e-6)
