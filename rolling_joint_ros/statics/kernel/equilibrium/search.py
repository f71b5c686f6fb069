"""What the search for an equilibrium keeps."""

from typing import Any

import cython

from ..memory import Doubles, Index, new_doubles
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


@cython.final
@cython.cclass
class Search:
    newton: Newton
    line: Line
    course: Course
    origins: Doubles  # the contacts at which it began
    iterations: Index
    stable: cython.bint  # of the last equilibrium
    memory: list

    def __init__(self, n: Index, m: Index, guides: Index) -> None:
        self.newton, self.line, self.memory = Newton(n, m, guides), Line(n), []
        self.origins = new_doubles(self.memory, n)
