"""Finds an equilibrium for given tensions: Newton's method, made to run downhill."""

import cython
from cython.cimports.libc.math import fabs, sin

from .balance import blocked, evaluate, hold_stops, tolerance
from .elimination import factor, substitute
from .line_search import (
    advance,
    begin_search,
    begin_step,
    energy_gained,
    energy_noise,
    search,
    step_size,
)
from .records import Index
from .work import Work, joint_at

# Stiffness, relative to a joint's scale, that is always added: a neutral joint counts as stable.
LEAST_SHIFT = cython.declare(cython.double, 1e-10)
LONGEST_STEP = cython.declare(cython.double, 0.6)
# Stiff springs, sticking tendons and kinks turn rounding errors into forces. Where no step makes
# progress any more, this relative imbalance is accepted.
ROUNDING_LIMIT = cython.declare(cython.double, 1e-6)


@cython.cfunc
@cython.nogil
def newton_step(w: Work, recovery: float) -> float:
    """Solve for the step, and return the energy's slope along it."""
    for j in range(w.n):
        w.joints[j].step = -w.joints[j].gradient
    substitute(w, recovery)
    slope = 0.0
    for j in range(w.n):
        slope += w.joints[j].gradient * w.joints[j].step
    return slope


@cython.cfunc
@cython.nogil
def hold_blocked(w: Work) -> cython.bint:
    """Hold the joints that the step would push through a stop. Return whether there were any."""
    found: cython.bint = False
    for j in range(w.n):
        joint = joint_at(w, j)
        if blocked(joint, joint.step):
            joint.held, found = True, True
    return found


@cython.cfunc
@cython.nogil
def downhill_step(w: Work, guess: float, bend: float, either_way: cython.bint) -> float:
    """Stiffen the joints until Newton's step is stable, downhill and short. Return its size.

    `guess` is the shift to try after none. With `either_way`, an unshifted step may go uphill.
    """
    shift, size = LEAST_SHIFT, 0.0
    for _attempt in range(80 + w.n):
        if factor(w, shift):
            slope = newton_step(w, 0.0)
            if hold_blocked(w):
                continue
            size = step_size(w, bend)
            if size <= 4.0 * LONGEST_STEP and (
                slope <= 0.0 or (either_way and shift == LEAST_SHIFT)
            ):
                break
        if w.failed:
            break
        shift = max(3.0 * shift, guess)
    return size


@cython.cfunc
@cython.nogil
def keep_main_steps(w: Work, size: float) -> cython.void:
    """Move only the joints with long steps: the rounding of the others may hide their energy."""
    for j in range(w.n):
        if fabs(w.joints[j].step) < 1e-3 * size:
            w.joints[j].step = 0.0


@cython.cfunc
@cython.nogil
def leave_saddle(w: Work) -> cython.bint:
    """Step off an unstable equilibrium along its falling mode. Return whether the energy fell."""
    shift = LEAST_SHIFT
    while not factor(w, shift) and shift < 1e30:
        shift *= 2.0
    for j in range(w.n):
        w.joints[j].step = 1.0 + 0.5 * sin(j)
    for _iteration in range(30):  # inverse iteration
        for j in range(w.n):
            w.joints[j].step *= w.joints[j].scale
        substitute(w, 0.0)
        size = step_size(w, 1.0)
        for j in range(w.n):
            w.joints[j].step /= size
    for j in range(w.n):
        w.joints[j].mode = w.joints[j].step
    for side in range(2):
        for j in range(w.n):
            w.joints[j].step = -w.joints[j].mode if side else w.joints[j].mode
        begin_search(w)
        fraction = 0.03
        while fraction > 1e-6:
            advance(w, fraction)
            if energy_gained(w) < -energy_noise(w):
                return True
            fraction *= 0.25
        advance(w, 0.0)
    return False


@cython.cfunc
@cython.nogil
def falls(w: Work) -> cython.bint:
    """At an equilibrium: set `w.stable`, and return whether the chain was moved off it."""
    w.stable = factor(w, LEAST_SHIFT)
    if w.stable or leave_saddle(w):
        return not w.stable
    # The falling mode may lead through a stop that a joint only touches.
    for j in range(w.n):
        joint = joint_at(w, j)
        joint.held = joint.held or not joint.low < joint.s < joint.high
    w.stable = factor(w, LEAST_SHIFT)
    return not w.stable and leave_saddle(w)


@cython.cfunc
@cython.nogil
def all_free(w: Work) -> cython.bint:
    held: Index = 0
    for j in range(w.n):
        held += w.joints[j].held
    return held == 0


@cython.cfunc
@cython.nogil
def descend(w: Work, goal: float, limit: Index) -> cython.bint:
    """From an evaluated state, descend until the relative imbalance is below `goal`."""
    guess, bend, size, least_imbalance = 1e-3, 3.0, 0.0, 1e300
    stalls, saddles = 0, 0
    factored: cython.bint = False  # the last step was so short that its pivots still hold
    for iteration in range(limit):
        error = hold_stops(w)
        if w.failed or not error >= 0.0:
            return False
        tiny: cython.bint = size < 1e-9 or (w.has_friction and error < 1e-8)
        no_progress: cython.bint = stalls > 0 or (tiny and w.imbalance >= least_imbalance)
        if error <= goal or (no_progress and error <= ROUNDING_LIMIT):
            if factored and all_free(w):
                w.stable = True
                return True
            if saddles > 3 and not w.conservative:
                w.stable = factor(w, LEAST_SHIFT)
                return True
            if not falls(w):
                return True
            saddles, stalls, least_imbalance, factored = saddles + 1, 0, 1e300, False
            continue
        if stalls > 3:
            return False
        least_imbalance = min(least_imbalance, w.imbalance)
        w.iterations += 1

        # Close to the end, the last pivots are good enough, and the step needs no search.
        if factored and size > 0.0 and all_free(w):
            newton_step(w, 0.0)
            size = 0.0
            if step_size(w, bend) < 1e-7:
                begin_step(w)
                advance(w, 1.0)
                continue

        # Without a potential, a good Newton step may go uphill; it must then halve the imbalance.
        either_way: cython.bint = not w.conservative and stalls == 0
        size = downhill_step(w, guess, bend, either_way)
        if iteration > 60 and iteration % 2 == 1 and size < 1e-2:
            keep_main_steps(w, size)
        shifted: cython.bint = w.shift > LEAST_SHIFT
        if shifted:
            guess = max(w.shift / 9.0, 1e-8)
        allowed = LONGEST_STEP / max(size, LONGEST_STEP)
        taken = search(w, allowed, 0.5 * least_imbalance if either_way else 0.0)
        stalls = stalls + 1 if taken * size < 0.02 * tolerance(w) else 0
        factored = size < 5e-5 and not shifted and w.width == 6 and all_free(w)
        if taken < allowed:
            bend = max(0.5 * bend, 3.0)
        elif allowed < 1.0 or size > 0.5 * LONGEST_STEP:
            bend *= 1.5
    return False


@cython.cfunc
@cython.nogil
def find_root(w: Work) -> cython.bint:
    """Newton's method on the imbalance alone, which also finds equilibria that descent circles."""
    evaluate(w)
    for _iteration in range(50):
        error = hold_stops(w)
        w.stable = factor(w, LEAST_SHIFT)
        if w.failed or not error > tolerance(w):
            return not w.failed and error <= tolerance(w)
        w.iterations += 1
        before = w.imbalance
        newton_step(w, 0.0)
        fraction = LONGEST_STEP / max(step_size(w, 3.0), LONGEST_STEP)
        begin_step(w)
        for _trial in range(12):
            advance(w, fraction)
            hold_stops(w)
            if w.imbalance < before:
                break
            fraction *= 0.5
    return False
