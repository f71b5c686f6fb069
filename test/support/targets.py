"""Targets that commands have just reached, and how well the inverse solves find them again."""

import numpy as np

from rolling_joint_ros import Solver
from support.fingers import light_loads
from support.mechanisms import tip, tip_gap


def forward_solve(solver, actuation):
    return getattr(solver, f"solve_{actuation}s")


def random_commands(rng, solver, actuation, loads):
    """Return commands for some shape. Those of a finger on pulleys may press a little on a stop."""
    mechanism = solver.mechanism
    tensions = rng.uniform(1, 5, len(mechanism.tendons))
    if actuation == "tension":
        return tensions
    if mechanism.motor_names[:1] == ("motor0",):
        low, high = np.transpose([joint.range for joint in mechanism.joints])
        contacts = low + (high - low) * rng.uniform(-0.05, 1.05, len(low))
        pulled = finger_displacements(mechanism, contacts)
    else:
        pulled = Solver(mechanism.without_friction()).solve_tensions(tensions, loads)
        pulled = pulled.tendon_displacements
    return np.linalg.pinv(mechanism.spools) @ pulled if actuation == "motor" else pulled


def finger_displacements(mechanism, contacts):
    """A tendon's moment arm is the radius of its pulley."""
    turns = [j.angle(s) - j.angle(j.rest) for j, s in zip(mechanism.joints, contacts, strict=True)]
    arms = [
        [joint.child.pulleys.get(name, (0, 0, 0))[2] for joint in mechanism.joints]
        for name in mechanism.tendon_names
    ]
    return -np.array(arms) @ turns


def played_targets(mechanism, actuation, count, seed=0):
    """Yield the true state, the one found for it, and the one that its commands give when sent.

    The targets are tips and joint angles in turn. A third are solved from rest, a third from a
    state far away, and a third from one close by.
    """
    rng, solver = np.random.default_rng([seed, 4]), Solver(mechanism)
    forward = forward_solve(solver, actuation)
    for index in range(count):
        loads = light_loads(rng, mechanism)
        first, last = (random_commands(rng, solver, actuation, loads) for _ in range(2))
        start = forward(first, loads) if index % 3 else None
        truth = forward(first + (last - first) * (0.05 if index % 3 == 2 else 1), loads, start)
        if truth.limp.any():  # nothing holds this pose
            continue
        if index % 2:
            found = solver.solve_joints(truth.joint_angles, loads, start, actuation=actuation)
        else:
            found = solver.solve_tip(tip(truth), None, loads, start, actuation=actuation)
        yield truth, found, forward(found.commands, loads, start)


def played_misses(mechanism, actuation, count, seed=0):
    """Return how far the tip is from each target (m), when the commands are sent."""
    targets = played_targets(mechanism, actuation, count, seed)
    return np.array([tip_gap(sent, truth) for truth, _, sent in targets])
