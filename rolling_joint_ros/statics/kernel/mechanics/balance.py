"""The equations: for each joint, the moment about its contact line. Every term adds to them."""

from typing import Any

import cython
from cython.cimports.libc.math import fabs, sqrt

from ..memory import Index, new_records
from .chain import Chain, blocked, on_stop

# A spring at its anchor, or a tendon about to go slack, has no force, yet it holds the chain. Its
# force at this stretch (in link sizes) counts towards a joint's scale.
NOMINAL_STRETCH = 1e-3
LEAST_SCALE = 1e-150  # N·m; the square of anything less underflows

Equation: Any = cython.struct(
    gradient=cython.double,  # of the energy: minus the unbalanced moment
    stiffness=cython.double,  # the part of d(gradient)/dφ that is local to the joint
    scale=cython.double,  # the size of the moments at work here
    energy=cython.double,  # of the terms that depend on this joint alone
    marked_energy=cython.double,
    held=cython.bint,  # a stop takes the moment, or nothing acts, so the joint stays
)
EquationPtr: Any = cython.typedef(cython.pointer(Equation))


@cython.final
@cython.cclass
class Balance:
    n: Index
    equations: EquationPtr
    tolerance: float  # the relative imbalance that counts as none
    imbalance: float  # the 2-norm of the relative imbalances, from `hold_stops`
    has_joint_energy: cython.bint
    memory: list

    def __init__(self, n: Index) -> None:
        self.n, self.memory = n, []
        self.tolerance = 1e-12 + 2e-15 * n * sqrt(n)  # rounding grows with the chain's length
        self.equations = cython.cast(
            "EquationPtr", new_records(self.memory, n, cython.sizeof(Equation))
        )


@cython.cfunc
@cython.inline
@cython.nogil
def clear_equations(balance: Balance) -> cython.void:
    balance.has_joint_energy = False
    for j in range(balance.n):
        equation = balance.equations + j
        equation.gradient, equation.stiffness, equation.scale, equation.energy = 0.0, 0.0, 0.0, 0.0


@cython.cfunc
@cython.inline
@cython.nogil
def add_joint_energy(
    balance: Balance, j: Index, energy: float, gradient: float, stiffness: float
) -> cython.void:
    """Add an energy that depends on joint j's angle alone, and its first two derivatives."""
    equation = balance.equations + j
    balance.has_joint_energy = True
    equation.energy += energy
    equation.gradient += gradient
    equation.stiffness += stiffness
    equation.scale += fabs(energy) + fabs(gradient) + fabs(stiffness)


@cython.cfunc
@cython.inline
@cython.nogil
def mark_joint_energy(balance: Balance) -> cython.void:
    for j in range(balance.n if balance.has_joint_energy else 0):
        balance.equations[j].marked_energy = balance.equations[j].energy


@cython.cfunc
@cython.inline
@cython.nogil
def joint_energy_gained(balance: Balance) -> float:
    energy = 0.0
    for j in range(balance.n if balance.has_joint_energy else 0):
        energy += balance.equations[j].energy - balance.equations[j].marked_energy
    return energy


@cython.cfunc
@cython.inline
@cython.nogil
def is_limp(balance: Balance, j: Index) -> cython.bint:
    return balance.equations[j].scale < LEAST_SCALE


@cython.cfunc
@cython.nogil
def hold_stops(balance: Balance, chain: Chain) -> float:
    """Hold the joints that press on a stop or that nothing acts on.

    Return the largest relative imbalance of the others, and keep its 2-norm in `imbalance`.
    """
    largest, squares = 0.0, 0.0
    for j in range(balance.n):
        equation = balance.equations + j
        if is_limp(balance, j):
            equation.held = True
            continue
        relative = fabs(equation.gradient) / equation.scale
        equation.held = relative > balance.tolerance and blocked(
            chain.joints + j, -equation.gradient
        )
        if not equation.held:
            largest = max(largest, relative)
            squares += relative * relative
        squares += 0.0 * equation.scale  # so that an overflow gives NaN, and never a balance
    balance.imbalance = sqrt(squares)
    return largest if squares >= 0.0 else squares


@cython.cfunc
@cython.nogil
def hold_touched_stops(balance: Balance, chain: Chain) -> cython.void:
    """Also hold the joints that are on a stop without pressing on it."""
    for j in range(balance.n):
        equation = balance.equations + j
        equation.held = equation.held or on_stop(chain.joints + j)


@cython.cfunc
@cython.nogil
def all_free(balance: Balance) -> cython.bint:
    held: Index = 0
    for j in range(balance.n):
        held += balance.equations[j].held
    return held == 0
