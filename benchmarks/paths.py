"""Times every warm `solve_lengths` of the campaign's paths, in warm frictionless forward solves.

scripts/env python benchmarks/paths.py [PATHS]
"""

import math
import sys
import time
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from problems import Call, following
from report import Row, print_table
from tqdm import tqdm

from rolling_joint_ros import Solver

sys.path.append(str(Path(__file__).resolve().parents[1] / "test"))
from support.paths import random_path

REPEATS = 3


def seconds(call: Call) -> float:
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def costs_of(seed: int) -> tuple[str, list[float]]:
    path = random_path(seed)
    smooth = [replace(t, friction=0.0, stiffness=math.inf) for t in path.mechanism.tendons]
    solve = Solver(replace(path.mechanism, tendons=smooth)).solve_tensions
    forward = following(solve, path.tensions.tolist(), path.loads)
    unit = np.median(np.min([[seconds(forward) for _ in path.tensions] for _ in range(REPEATS)], 0))
    solver, costs = Solver(path.mechanism), []
    for lengths, start, _ in list(path.follow(solver))[1:]:
        call = partial(solver.solve_lengths, lengths.tolist(), path.loads, start, **path.options)
        costs.append(min(seconds(call) for _ in range(REPEATS)) / unit)
    return path.name.partition(", ")[2], costs


def main(paths: int = 1000) -> None:
    kinds = defaultdict(list)
    for kind, costs in map(costs_of, tqdm(range(paths), disable=None)):
        kinds[kind] += costs
    costs, name = np.concatenate(list(kinds.values())), "Warm `solve_lengths` / warm solve"
    print_table(
        [
            Row(f"{name}, p99", np.percentile(costs, 99), 1, "", at_most=300),
            Row(f"{name}, worst", costs.max(), 1, "", at_most=2000),
        ]
    )
    print("\n| Tendons | Solves | Median | p99 | Worst |\n|---|---|---|---|---|")
    for kind, found in sorted(kinds.items()):
        figures = " | ".join(f"{cost:.0f}" for cost in np.percentile(found, [50, 99, 100]))
        print(f"| {kind.capitalize()} | {len(found):,} | {figures} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
