"""The seeded campaigns, in which the independent oracle judges every solve.

scripts/env python test/campaign.py [CASES [TITLE…]]   # for paths, there are ten solves to a case
"""

import sys
from collections import Counter
from functools import partial
from multiprocessing import Pool

import numpy as np
from support import contact_cases
from support.derivatives import disagreements
from support.fingers import light_loads, random_finger
from support.mechanisms import ALL_EXAMPLES, EXAMPLES, tip, tip_gap, with_tendons
from support.oracle import KINK, Oracle
from support.paths import STEPS, Judge, Path, random_path
from support.random_cases import example, lopsided_case, random_case
from support.targets import played_targets, random_commands
from tqdm import tqdm

from rolling_joint_ros import NoEquilibrium, Solver

FINGER_STEPS = 25
TARGETS = 12
MOST_MISSED = 0.005
DERIVATIVES = ("agree", "agree, and some do not exist", "limp")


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
    return outcomes_along(random_path(seed, hardware))


def run_finger(seed):
    """A finger on pulleys follows its motors, to and fro and now and then against a stop."""
    rng, mechanism = np.random.default_rng([seed, 5]), random_finger(seed, rigid=seed % 5 == 4)
    solver, loads = Solver(mechanism), light_loads(rng, mechanism)
    corners = np.array([random_commands(rng, solver, "motor", loads) for _ in range(6)])
    times = np.linspace(0, 5, FINGER_STEPS)
    angles = np.transpose([np.interp(times, range(6), each) for each in corners.T])
    pulled = angles @ mechanism.spools.T
    for step in range(1, FINGER_STEPS):
        half = mechanism.backlashes / 2
        pulled[step] = pulled[step - 1].clip(pulled[step] - half, pulled[step] + half)
    limits = {"pretension": 1.0, "max_tension": 1000.0}
    path = Path("finger", mechanism, loads, None, mechanism.free_lengths - pulled, limits)
    results, batch = outcomes_along(path), solver.solve_many(loads=loads, motors=angles, path=True)
    if np.isfinite([tendon.stiffness for tendon in mechanism.tendons]).all():
        contacts = [state.contacts for _, _, state in path.follow(solver)]
        if not np.allclose(batch.contacts, contacts, 0, 1e-8):
            results[-1] = "WRONG: the motors give other shapes than their lengths", 0
    return results


def run_derivatives(seed):
    rng = np.random.default_rng([seed, 6])
    solver = Solver(random_finger(seed, friction=False))
    loads = light_loads(rng, solver.mechanism)
    state = solver.solve_motors(random_commands(rng, solver, "motor", loads), loads)
    if state.limp.any():
        return "limp", state.iterations
    wrong, missing = disagreements(solver, state)
    outcome = "agree, and some do not exist" if missing else "agree"
    return f"WRONG: {', '.join(wrong)}" if wrong else outcome, state.iterations


def run_targets(seed):
    """Targets of a finger on pulleys, and every tenth time of an example, with their commands."""
    mechanism, actuation = random_finger(seed), ("motor", "motor", "displacement")[seed % 3]
    if seed % 10 == 9:
        rng = np.random.default_rng([seed, 7])
        mechanism = example(name := ALL_EXAMPLES[seed // 10 % len(ALL_EXAMPLES)])
        if rng.random() < 0.5:
            stretch = {"stiffness": 2e4} if name in EXAMPLES else {}
            mechanism = with_tendons(mechanism, friction=0.15, **stretch)
        actuation = str(
            rng.choice(["tension", "displacement", "motor"][: 2 + bool(mechanism.motors)])
        )
    oracle, results = Oracle(mechanism), []
    for truth, found, sent in played_targets(mechanism, actuation, TARGETS, seed):
        verdict = oracle.judge(sent.contacts, sent.span_tensions[1::2], sent.loads, KINK)
        miss = np.linalg.norm(verdict.poses[-1, :3, 3] - tip(truth))
        outcome = "met" if miss < (5e-5 if mechanism.has_friction else 1e-5) else "missed"
        if outcome == "missed" and found.tip_reached and found.joints_reached:
            outcome = "WRONG: missed, and does not say so"
        if not verdict.imbalance < 1e-6 or tip_gap(found, sent) > 1e-7:
            outcome = "WRONG: the commands do not give the state"
        results.append((outcome, found.iterations))
    return results


def outcomes_along(path):
    """Return the outcome and the iterations for each step of a path."""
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
    return bool(faults) or outcomes.count("missed") > MOST_MISSED * len(outcomes)


def main():
    cases = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
    solved, without_potential = ("stable", "unstable"), partial(run_case, conservative=False)
    paths, chosen = 2 * cases // contact_cases.STEPS, sys.argv[2:]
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
                ("Fingers on pulleys", run_finger, cases // FINGER_STEPS, solved),
                ("Their derivatives", run_derivatives, cases // 10, DERIVATIVES),
                ("Targets", run_targets, cases // TARGETS, ("met", "missed")),
                (
                    "Obstacles",
                    contact_cases.outcomes_with_contact,
                    paths,
                    ("touching", "clear", "unstable"),
                ),
            )
            if campaign[0] in chosen or not chosen
        ]
    return any(failed)


if __name__ == "__main__":
    sys.exit(main())
