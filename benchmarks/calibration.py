"""Calibrates seeded logs with known parameters, and counts how often the uncertainties hold.

scripts/env python benchmarks/calibration.py [FIRST_SEED [COUNT]]

The method was worked out on seeds below 1000.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rolling_joint_ros import InputError, NoEquilibrium, calibrate

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from support.dirty_logs import dirty_log

FAR = 6.0


class Trial(NamedTuple):
    """`errors` are those of the determined parameters, in stated standard deviations."""

    seed: int
    faults: list[str]
    errors: dict[str, float]
    doubts: list[str]


def trial(seed: int) -> Trial:
    with tempfile.TemporaryDirectory() as folder:
        arguments, truth, faults = dirty_log(Path(folder), seed)
        try:
            result = calibrate(**arguments)
        except (InputError, NoEquilibrium) as error:
            return Trial(seed, faults, {}, [f"refused: {error}"])
    errors = {
        name: round((found.after - truth[name]) / found.uncertainty, 2)
        for name, found in result.parameters.items()
        if found.determined
    }
    return Trial(seed, faults, errors, list(result.warnings))


def main(first: int = 1000, count: int = 500) -> None:
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(trial, range(first, first + count)))
    answered = [each for each in trials if each.errors.keys() - {"delay"} and not each.doubts]
    errors = np.abs([error for each in answered for error in each.errors.values()])
    clean = [each for each in trials if not each.faults]
    for each in trials:
        if each.doubts or max(map(abs, each.errors.values()), default=0) > FAR / 2:
            print(*each, file=sys.stderr)
    print(f"Logs with determined parameters and no warning: {len(answered)} of {len(trials)}")
    print(f"Their parameters within two deviations: {np.mean(errors <= 2):.1%} of {len(errors)}")
    print(f"Beyond {FAR:g}: {np.sum(errors > FAR)}; the furthest: {errors.max():.1f}")
    print(f"Clean logs with a warning: {sum(bool(each.doubts) for each in clean)} of {len(clean)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
