"""What the search for an equilibrium keeps."""

from typing import Any

import cython

from ..memory import Doubles, Index, new_doubles
from .conditions import Conditions
from .line_search import Line
from .newton import Newton

# What one descent has learnt so far.
Course: Any = cython.struct(
    guess=cython.double,  # the shift to try after none
    bend=cython.double,  # see `step_size`
    size=cython.double,  # of the last step
    least_imbalance=cython.double,
    stalls=Index,  # steps in a row that went nowhere
    saddles=Index,  # unstable equilibria that it has left
    factored=cython.bint,  # the last step was so short that its pivots still hold
)
# How one attempt of the interior-point method goes about it.
Manner: Any = cython.struct(
    turns_back=cython.bint,  # at a fold
    smoothing=cython.double,  # times the first barrier
    patience=Index,  # iterations in which the barrier must fall
    least_ratio=cython.double,  # of one barrier to the last
    damping=cython.double,  # the largest fraction of a step that it takes
    last_fraction=cython.double,
    guess=cython.double,  # the shift, and the softness, to try after none
    soft_guess=cython.double,
)


@cython.final
@cython.cclass
class Search:
    newton: Newton
    line: Line
    conditions: Conditions
    course: Course
    manner: Manner
    origins: Doubles  # the contacts at which it began
    tensions: Doubles  # and the tensions
    descends: cython.bint  # also with friction and held lengths
    stable: cython.bint  # of the last equilibrium
    memory: list

    def __init__(self, n: Index, m: Index, guides: Index) -> None:
        self.newton, self.line, self.memory = Newton(n, m, guides), Line(n), []
        self.descends = False
        self.conditions = Conditions(n, m, guides)
        self.origins, self.tensions = new_doubles(self.memory, n), new_doubles(self.memory, m)
