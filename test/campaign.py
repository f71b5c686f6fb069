"""The seeded campaigns, in which the independent oracle judges every solve.

scripts/env python test/campaign.py [CASES]   # for paths, there are ten solves to a case
"""

import sys
from collections import Counter
from functools import partial
from multiprocessing import Pool

import numpy as np
from support.oracle import KINK, Oracle
from support.paths import STEPS, Judge, random_path
from support.random_cases import lopsided_case, random_case
from tqdm import tqdm

from rolling_joint_ros import NoEquilibrium, Solver


def run_case(seed, conservative=True, hardware=False):
    """Return the outcome in words, and the number of iterations."""
    return outcome_of(*random_case(seed, conservative, hardware=hardware), conservative)


def run_lopsided(seed):
    return outcome_of(*lopsided_case(seed), True, within=KINK)


def outcome_of(mechanism, tensions, loads, conservative, within=1e-7):
    try:
        state = Solver(mechanism).solve_tensions(tensions, loads)
    except NoEquilibrium as error:
        return "NoEquilibrium", error.iterations
    oracle = Oracle(mechanism)
    verdict = oracle.judge(state.contacts, tensions, loads, within)
    offset = np.abs(verdict.poses - state.poses)[:, :3, 3].max() / oracle.size
    if not (verdict.imbalance < 1e-7 and offset < 1e-8):
        return f"WRONG: imbalance {verdict.imbalance:.1e}, offset {offset:.1e}", state.iterations
    stretches = (verdict.tie_tensions - state.tie_tensions) / [t.stiffness for t in mechanism.ties]
    if not (np.abs(stretches) < 1e-8 * oracle.size).all():
        return "WRONG: the ties' tensions", state.iterations
    if conservative and not verdict.least_stiffness > -1e-5:
        return f"WRONG: least stiffness {verdict.least_stiffness:.1e}", state.iterations
    return "stable" if state.stable else "unstable", state.iterations


def run_path(seed, hardware=False):
    """Return the same for each step of a path."""
    path = random_path(seed, hardware)
    judge, results = Judge(path), []
    for step, (lengths, start, state) in enumerate(path.follow(Solver(path.mechanism))):
        if isinstance(state, NoEquilibrium):
            outcome = f"NoEquilibrium at step {step}"
        elif fault := judge.fault(lengths, start, state):
            outcome = f"WRONG at step {step}: {fault}"
        else:
            outcome = "stable" if state.stable else "unstable"
        results.append((outcome, state.iterations))
    return results


def run_campaign(pool, title, run, count, allowed):
    """Print the outcomes, and return whether any is not allowed."""
    found = tqdm(pool.imap(run, range(count), 5), total=count, disable=None)
    rows = [
        (seed, *result)
        for seed, results in enumerate(found)
        for result in (results if isinstance(results, list) else [results])
    ]
    _, outcomes, iterations = zip(*rows, strict=True)
    quantiles = np.percentile(iterations, [50, 99, 100]).round()
    print(f"{title}: {dict(Counter(outcomes))}; iterations (median, p99, most) {quantiles}")
    faults = [f"  seed {seed}: {outcome}\n" for seed, outcome, _ in rows if outcome not in allowed]
    print("".join(faults), end="", flush=True)
    return bool(faults)


def main():
    cases = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
    solved, without_potential = ("stable", "unstable"), partial(run_case, conservative=False)
    with Pool() as pool:
        failed = [
            run_campaign(pool, *campaign)
            for campaign in (
                ("Loads with a potential", run_case, cases, ("stable",)),
                ("Loads with none", without_potential, cases // 5, (*solved, "NoEquilibrium")),
                ("Lopsided tensions", run_lopsided, cases // 2, ("stable",)),
                ("Paths of lengths", run_path, 10 * cases // STEPS, solved),
                ("With hardware", partial(run_case, hardware=True), cases // 2, solved),
                ("Its paths", partial(run_path, hardware=True), 3 * cases // STEPS, solved),
            )
        ]
    return any(failed)


if __name__ == "__main__":
    sys.exit(main())
