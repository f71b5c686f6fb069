"""What the searches over commands keep."""

import cython

from ..mechanics.model import Model
from ..memory import Doubles, Index, new_doubles
from .goal import Goal, length_resolution, measure_miss
from .lowest_total import Choice
from .progress import LeastSquares

MOST_ROUNDS = 5


@cython.final
@cython.cclass
class Aim:
    pretension: float
    max_tension: float
    tolerance: float  # of the lengths
    polish: Index  # iterations that least squares may take
    given_lengths: Doubles
    contacts: Doubles  # to come back to
    tensions: Doubles
    goal: Goal  # the lengths
    fit: LeastSquares
    pose: Goal  # a search for it may solve lengths at each step, so it has its own
    pose_fit: LeastSquares
    choice: Choice
    memory: list

    def __init__(self, n: Index, m: Index) -> None:
        self.goal, self.fit, self.choice = Goal(n, m), LeastSquares(n, m), Choice(n, m)
        self.pose, self.pose_fit = Goal(n, m), LeastSquares(n, m)
        self.memory = memory = []  # type: list
        self.given_lengths, self.tensions = new_doubles(memory, m), new_doubles(memory, m)
        self.contacts = new_doubles(memory, n)


@cython.cfunc
@cython.nogil
def is_worth_another_round(aim: Aim, model: Model) -> cython.bint:
    """Other tensions may free a joint from its stop, or wake a limp one, for the fit."""
    return aim.choice.changed and not (
        measure_miss(aim.goal, model) <= (1e3 * length_resolution(model)) ** 2
    )
