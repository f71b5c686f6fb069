"""Finds seeded, hidden designs again from circles, and designs a knee.

scripts/env python benchmarks/design.py
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from rolling_joint_ros import design

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from support.designs import hidden_problem, loaded_rows, positions
from support.mechanisms import DATA, circle_keys, write_parameters

SEEDS = range(4)


def hidden(folder: Path, seed: int, links: list[int]) -> tuple[float, float, float, float]:
    source, targets, truth = hidden_problem(folder, seed, links)
    began = time.perf_counter()
    result = design(source, targets)
    seconds, rows = time.perf_counter() - began, loaded_rows(200, 99)
    between = positions(result.mechanism, rows, links) - positions(truth, rows, links)
    return result.error_before, result.error_after, np.sqrt(np.mean(between**2)), seconds


if __name__ == "__main__":
    print("| Target | Circles (mm) | Designed (mm) | Between the targets (mm) | Time (s) |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        for what, links in (("every link", [1, 2, 3, 4]), ("the tip alone", [4])):
            *errors, seconds = np.max([hidden(Path(name), seed, links) for seed in SEEDS], axis=0)
            figures = " | ".join(f"{1e3 * error:.2g}" for error in errors)
            print(f"| Hidden designs, {what}: worst of {len(SEEDS)} | {figures} | {seconds:.0f} |")
        source = write_parameters(Path(name, "knee.yaml"), circle_keys(2))
        errors, began = [], 0.0
        for degree in (0, None):
            began = time.perf_counter()
            knee = design(source, DATA / "knee.csv", degree=degree, convex=True, min_radius=0.003)
            errors.append(1e3 * knee.error_after)
        seconds = time.perf_counter() - began
        print(f"| The knee | {errors[0]:.3f} | {errors[1]:.3f} | | {seconds:.0f} |")
