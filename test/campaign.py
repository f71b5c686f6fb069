"""The seeded campaign: random cases from the rest pose, each judged by the independent oracle.

scripts/env python test/campaign.py [CASES]
"""

import sys
from collections import Counter
from multiprocessing import Pool

import numpy as np
from support.oracle import Oracle
from support.random_cases import random_case
from tqdm import tqdm

from rolling_joint_ros import NoEquilibrium, Solver


def run_case(seed, conservative=True):
    """Return the outcome in words, and the number of iterations."""
    mechanism, tensions, loads = random_case(seed, conservative)
    try:
        state = Solver(mechanism).solve_tensions(tensions, loads)
    except NoEquilibrium as error:
        return "NoEquilibrium", error.iterations
    oracle = Oracle(mechanism)
    verdict = oracle.judge(state.contacts, tensions, loads)
    offset = np.abs(verdict.poses - state.poses)[:, :3, 3].max() / oracle.size
    if not (verdict.imbalance < 1e-7 and offset < 1e-8):
        return f"WRONG: imbalance {verdict.imbalance:.1e}, offset {offset:.1e}", state.iterations
    if conservative and not (state.stable and verdict.least_stiffness > -1e-5):
        return f"WRONG: least stiffness {verdict.least_stiffness:.1e}", state.iterations
    return "stable" if state.stable else "unstable", state.iterations


def run_without_potential(seed):
    return run_case(seed, conservative=False)


def main():
    cases, failed = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000, False
    with Pool() as pool:
        for title, run, count, allowed in (
            ("Loads with a potential", run_case, cases, ("stable",)),
            (
                "Loads with none",
                run_without_potential,
                cases // 5,
                ("stable", "unstable", "NoEquilibrium"),
            ),
        ):
            results = list(tqdm(pool.imap(run, range(count), 10), total=count, disable=None))
            outcomes, iterations = zip(*results, strict=True)
            quantiles = np.percentile(iterations, [50, 99, 100]).round()
            print(f"{title}: {dict(Counter(outcomes))}; iterations (median, p99, most) {quantiles}")
            for seed, outcome in enumerate(outcomes):
                if outcome not in allowed:
                    print(f"  seed {seed}: {outcome}")
                    failed = True
    return failed


if __name__ == "__main__":
    sys.exit(main())
