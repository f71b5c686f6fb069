"""How `solve_many` shares its rows out among threads."""

import threading

import numpy as np
import pytest

from rolling_joint_ros.statics import rows

PATIENCE = 60  # s, after which a thread gives up waiting for the others


@pytest.fixture(autouse=True)
def three_cores(monkeypatch):
    monkeypatch.setattr(rows, "core_count", lambda: 3)


@pytest.mark.parametrize("least", [0, 1, 7, 500])
@pytest.mark.parametrize("count", [0, 1, 8, 501, 20_000])
def test_each_row_is_solved_once(count, least):
    parts = []
    rows.share_out(lambda part, _while_busy: parts.append(part), count, least)
    solved = np.concatenate([np.arange(count)[part] for part in parts])
    assert sorted(solved) == list(range(count))


def test_few_rows_are_one_part():
    calls = []
    rows.share_out(lambda *arguments: calls.append(arguments), 500, 500)
    assert calls == [(slice(None), None)]


@pytest.mark.parametrize("caller_fails", [True, False])
def test_a_failure_in_one_thread_stops_the_others_and_is_raised(caller_fails):
    caller, all_busy, parts = threading.current_thread(), threading.Barrier(3), []

    def solve(part, while_busy):
        parts.append(part)
        all_busy.wait(PATIENCE)
        if (threading.current_thread() is caller) == caller_fails:
            raise LookupError
        while True:
            while_busy()

    with pytest.raises(LookupError):
        rows.share_out(solve, 1000, 10)
    assert len(parts) == 3
