"""The many ways in which a log says when."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from support.logs import EPOCH, nominal, rubbing, tensions_at, two_streams

from rolling_joint_ros import calibrate
from rolling_joint_ros.analysis.calibration.results import report_of
from rolling_joint_ros.cli.main import main


def fitted(tmp_path, header, rows, groups=("friction",)):
    (log := tmp_path / "log.csv").write_text("\n".join([header, *rows]))
    return calibrate(nominal(tmp_path), log, groups)


def in_turns(inputs, tips):
    rows = [(time, f"{left},{right},,") for time, (left, right) in zip(*inputs, strict=True)]
    return sorted(rows + [(time, f",,{x},{y}") for time, (x, y, _) in zip(*tips, strict=True)])


def local_date(time):
    zone = timezone(timedelta(hours=5.5 if time < 1 else -8))
    return datetime.fromtimestamp(EPOCH + time, zone).isoformat()


@pytest.mark.parametrize(
    "write",
    [local_date, lambda t: f"{1e3 * (EPOCH + t):.2f}", lambda t: f"{1e9 * (EPOCH + t):.15e}"],
)
def test_dates_with_a_zone_and_small_units_with_a_fraction_are_read(tmp_path, write):
    rows = [f"{write(time)},{cells}" for time, cells in in_turns(*two_streams())]
    found = fitted(tmp_path, "time,left,right,tip_x,tip_y", rows).parameters
    assert [found[name].after for name in found] == pytest.approx([0.12, 0.015], abs=0.002)


@pytest.mark.parametrize("parts", [[""], ["/sec", "/nanosec"]])
@pytest.mark.parametrize("tracker_clock", [EPOCH, 50])
def test_plotjugglers_stamps_count_unless_they_are_on_two_clocks(tmp_path, parts, tracker_clock):
    rows, rng = [], np.random.default_rng(0)
    for time, cells in in_turns(*two_streams()):
        is_tip = cells.startswith(",")
        whole, rest = divmod(
            round(time * 1e9) + (tracker_clock if is_tip else EPOCH) * 10**9, 10**9
        )
        stamps = [
            f"{whole}.{rest:09d}" if parts == [""] else f"{whole},{rest}",
            "," * (len(parts) - 1),
        ]
        late = rng.uniform(0, 0.1) * is_tip * (tracker_clock == EPOCH)
        rows.append(f"{EPOCH + time + late:.6f},{cells},{','.join(stamps[:: -1 if is_tip else 1])}")
    titles = [
        "__time",
        "/states/left/effort",
        "/states/right/effort",
        "/tip/point/x",
        "/tip/point/y",
    ]
    titles += [f"/{topic}/header/stamp{part}" for topic in ("states", "tip") for part in parts]
    result = fitted(tmp_path, ",".join(titles), sorted(rows))
    assert result.error_after < 7e-5 and result.parameters["delay"].after == pytest.approx(
        0.015, 0.1
    )
    assert ("different clocks" in "".join(report_of(result).notes)) == (tracker_clock != EPOCH)


def test_a_slow_sensor_is_said_to_hold_and_is_interpolated_on_request(tmp_path):
    fine = np.arange(0, 24, 0.1)
    tensions = tensions_at(fine / 12)
    tips = np.array([state.poses[-1, :3, 3] for state in rubbing(tensions)[1]])
    streams = in_turns((fine[::3], tensions[::3]), (fine[2:-3:3], tips[2:-3:3]))
    log = "time,left,right,tip_x,tip_y", [f"{time:.1f},{cells}" for time, cells in streams]
    assert "only every 0.3 s" in "".join(report_of(fitted(tmp_path, *log)).notes)
    found = fitted(tmp_path, *log, ["friction", "delay"]).parameters["friction"]
    assert found.after == pytest.approx(0.12, abs=0.004)


@pytest.mark.parametrize(
    ("times", "flags", "warns"), [("132", ["--path"], 1), ("122", ["--path"], 0), ("132", [], 0)]
)
def test_a_path_is_solved_in_its_rows_order_and_says_so(tmp_path, capsys, times, flags, warns):
    (log := tmp_path / "c.csv").write_text(
        "time,left,right\n" + "".join(f"{t},4,3\n" for t in times)
    )
    assert main(["solve", "paper", "--cases", str(log), *flags]) == 0
    assert capsys.readouterr().err.count("c.csv:4: the time goes back") == warns


@pytest.mark.parametrize("order", ["as it came", "newest first", "shuffled", "short runs"])
def test_a_clock_that_is_coarser_than_the_rows_still_orders_them(tmp_path, order):
    tensions = tensions_at(np.arange(120) / 60)
    tips = [state.poses[-1, 0, 3] for state in rubbing(tensions)[1]]
    ticks = np.arange(120) % 3 if order == "short runs" else np.arange(120) // 2 / 5
    rows = [
        f"{t},{left},{right},{x}" for t, (left, right), x in zip(ticks, tensions, tips, strict=True)
    ]
    if order == "shuffled":
        np.random.default_rng(0).shuffle(rows)
    groups = ["friction", "delay"] if order == "as it came" else ["friction"]
    rows = rows[::-1] if order == "newest first" else rows
    found = fitted(tmp_path, "time,left,right,tip_x", rows, groups).parameters["friction"]
    assert found.after == pytest.approx(0.12, abs=0.02 if order == "shuffled" else 0.002)
