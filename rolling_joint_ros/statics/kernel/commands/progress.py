"""What the search over commands keeps, when a step is worth taking, and how it is commanded."""

import cython
from cython.cimports.libc.math import sqrt

from ..mechanics.model import Model
from ..memory import Doubles, Index, new_doubles
from ..vectors import fill, sum_of
from .actuation import POSITIONS, TENSIONS, Drive, displacement_by
from .goal import LENGTHS_GOAL, Goal, length_resolution
from .kinks import (
    Piece,
)
from .slopes import (
    Slopes,
)
from .steps import Step
from .trials import Trial, set_tensions

# A pose is resolved this many times more coarsely than a length, since levers magnify it.
POSE_LEVERAGE = 100.0
COARSEST_POSE = 5e-6  # link sizes
# The damping is this, times the miss in link sizes. So it vanishes at a goal that can be reached.
FIRST_CAUTION = 1e-4
FIRST_HELD_CAUTION = 1e-2
FIRST_REACH = 0.6  # the longest turn of a joint in one step, with lengths held (rad)
# Shares of the expected drop of the cost: to accept a step, and to trust the model more.
FAIR_GAIN = 0.01
GOOD_GAIN = 0.5
NEGLIGIBLE_DROP = 1e-11  # of the cost, where no second derivatives speed the end up


@cython.final
@cython.cclass
class LeastSquares:
    """A search's progress. Its models and its steps are about the kept equilibrium."""

    drive: Drive
    trial: Trial
    step: Step
    here: Slopes  # the smooth piece that the equilibrium is in
    beyond: Slopes  # the one beyond its kinks
    piece: Piece
    kept_lengths: Doubles  # of the paths; with POSITIONS, the commands
    rolls: Doubles
    cost: float
    last_cost: float
    enough: float  # a cost at which the search ends
    caution: float
    reach: float
    steps: Index
    first_iteration: Index
    crossings: Index  # that may still fail
    crossing_trials: Index  # left at this place; zero while the search stays in its piece
    bent: cython.bint  # the model has second derivatives
    is_new: cython.bint  # the last trial was accepted
    is_away: cython.bint  # the chain is not at the kept equilibrium
    memory: list

    def __init__(self, n: Index, m: Index) -> None:
        self.memory = memory = []  # type: list
        self.drive, self.trial, self.step = Drive(m), Trial(n, m), Step(n, m)
        self.here, self.beyond, self.piece = Slopes(n, m), Slopes(n, m), Piece(m)
        self.kept_lengths, self.rolls = new_doubles(memory, m), new_doubles(memory, n)
        self.enough = 0.0


@cython.cfunc
@cython.inline
@cython.nogil
def resolution_of(goal: Goal, model: Model) -> float:
    if goal.kind == LENGTHS_GOAL:
        return length_resolution(model)
    return min(POSE_LEVERAGE * length_resolution(model), COARSEST_POSE * model.chain.size)


@cython.cfunc
@cython.nogil
def is_worthwhile(fit: LeastSquares, goal: Goal, model: Model) -> cython.bint:
    """A drop must stand out of the cost's rounding."""
    if fit.drive.kind == TENSIONS:
        return fit.step.drop > resolution_of(goal, model) * sqrt(fit.cost)
    return fit.step.drop > max(
        NEGLIGIBLE_DROP * fit.cost, length_resolution(model) * sqrt(fit.cost)
    )


@cython.cfunc
@cython.nogil
def command_step(fit: LeastSquares, model: Model) -> cython.void:
    """Give the drive the kept commands, changed by the planned step."""
    change, kept = fit.step.change, fit.trial.kept_tensions
    if fit.drive.kind == TENSIONS:
        total, growth = fit.trial.kept_total, sum_of(change, model.pulls.count)
        for a in range(model.pulls.count):
            fit.trial.shares[a] = kept[a] * (1.0 - growth / total) + change[a]
        set_tensions(model.pulls, fit.trial.shares, total + growth)
        return
    for t in range(model.chain.inputs):
        if fit.drive.kind == POSITIONS:
            fit.drive.commanded[t] = fit.kept_lengths[t] + displacement_by(fit.drive, t, change)
        else:
            pull = model.pulls.tendons + t
            pull.tension, pull.anchor = kept[t], fit.kept_lengths[t] - change[t]


@cython.cfunc
@cython.nogil
def command_kept(fit: LeastSquares, model: Model) -> cython.void:
    fill(fit.step.change, 0.0, model.chain.inputs)
    command_step(fit, model)
