"""Judges `sensitivities` by finite differences of the forward solves."""

import numpy as np
from scipy.spatial.transform import Rotation

from rolling_joint_ros import InputError, WorldLoad

POSE, LENGTHS = slice(0, 6), slice(6, None)


def differences(solve, count, step, link):
    """Fourth-order central differences of a link's pose, and of the lengths."""
    pose = solve(np.zeros(count)).poses[link]

    def values(change):
        state = solve(change)
        turn = Rotation.from_matrix(state.poses[link, :3, :3] @ pose[:3, :3].T).as_rotvec()
        return np.concatenate([state.poses[link, :3, 3], turn, state.tendon_lengths])

    steps = np.eye(count) * step
    columns = [8 * (values(h) - values(-h)) - values(2 * h) + values(-2 * h) for h in steps]
    return np.transpose(columns) / (12 * np.diag(steps))


def disagreements(solver, state):
    """Return the names of the tip's derivatives that are wrong, and of those that are refused."""
    mechanism, loads, found = solver.mechanism, state.loads, solver.sensitivities(state)
    link, count, tensions = len(mechanism.joints), len(state.tensions), state.tensions
    # A slack tendon stays so, and the others keep their unstretched lengths.
    lengths = mechanism.free_lengths - state.tendon_displacements + 1e-3 * state.slack

    def pushed(wrench):
        return [*loads, WorldLoad(link=link, force=wrench[:3], moment=wrench[3:])]

    def by_tensions(change):
        return solver.solve_tensions(tensions + change * ~state.slack, loads, state)

    def by_lengths(change):
        return solver.solve_lengths(lengths + change, loads, state)

    def by_motors(change):
        return by_lengths(-mechanism.spools @ change)

    def with_tensions(wrench):
        return solver.solve_tensions(tensions, pushed(wrench), state)

    def with_lengths(wrench):
        return solver.solve_lengths(lengths, pushed(wrench), state)

    wrench = np.repeat([1e-4, 2e-6], 3)
    cases = {
        "pose_by_tensions": (by_tensions, count, 1e-4, POSE),
        "pose_by_lengths": (by_lengths, count, 1e-7, POSE),
        "pose_by_motors": (by_motors, len(mechanism.motors), 2e-5, POSE),
        "compliance_tensions_held": (with_tensions, 6, wrench, POSE),
        "compliance_lengths_held": (with_lengths, 6, wrench, POSE),
        "lengths_by_wrench": (with_tensions, 6, wrench, LENGTHS),
    }
    wrong, missing = [], []
    for name, (solve, columns, step, rows) in cases.items():
        try:
            analytic = getattr(found, name) * (~state.slack if solve is by_tensions else 1)
        except InputError:
            missing.append(name)
            continue
        # A soft joint needs a short step, and a stiff one a long step.
        errors = (
            error_of(analytic, differences(solve, columns, share * step, link)[rows])
            for share in 10.0 ** -np.arange(6)
        )
        if columns and not any(error < 1e-4 for error in errors):
            wrong.append(name)
    return wrong, missing


def error_of(analytic, numeric):
    return max(
        np.abs(analytic[rows] - numeric[rows]).max(initial=0)
        / (np.abs(numeric[rows]).max(initial=0) + 1e-3)
        for rows in (slice(0, 3), slice(3, None))
    )
