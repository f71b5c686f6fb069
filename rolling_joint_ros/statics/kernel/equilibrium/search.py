"""What the search for an equilibrium keeps."""

from typing import Any

import cython

from ..memory import Doubles, Index, new_doubles
from .conditions import Conditions
from .line_search import Line
from .newton import Newton
from .strides import Strides

# A shift is stiffness that a step adds to the joints, relative to their scales.
FIRST_SHIFT = 1e-3
LEAST_NEXT_SHIFT = 1e-8
# A step up to this many times too long is cut short. A longer one is planned with more shift.
OVERSHOOT = 4.0

# What each method carries from one iteration to the next.
DescentState: Any = cython.struct(
    next_shift=cython.double,  # to try after none
    bend=cython.double,  # see `step_size`
    size=cython.double,  # of the last step
    least_imbalance=cython.double,
    idle_steps=Index,  # that made no progress, close to the end
    stalls=Index,  # steps in a row that went nowhere
    saddles=Index,  # unstable equilibria that it has left
    factored=cython.bint,  # the last step was so short that its pivots still hold
)
ClosingState: Any = cython.struct(
    goal=cython.double,  # for the contacts' gaps
    last_violation=cython.double,  # before the last renewal of their multipliers
    least_firmness=cython.double,
    is_softened=cython.bint,
    easings=Index,  # that are left
)
InteriorState: Any = cython.struct(
    best_barrier=cython.double,  # at the last step that made progress
    idle_steps=Index,  # since then
    damping=cython.double,  # the largest fraction of a step that it takes
    last_fraction=cython.double,
    next_shift=cython.double,  # to try after none
    next_softness=cython.double,
)


@cython.final
@cython.cclass
class Equilibrator:
    newton: Newton
    line: Line
    conditions: Conditions
    strides: Strides
    descent: DescentState
    closing: ClosingState
    interior: InteriorState
    origins: Doubles  # the contacts at which it began
    tensions: Doubles  # and the tensions
    grips: Doubles  # of an equilibrium to come back to
    descends: cython.bint  # also with friction and held lengths
    stable: cython.bint  # of the last equilibrium
    memory: list

    def __init__(self, n: Index, m: Index, guides: Index) -> None:
        self.newton, self.line, self.memory = Newton(n, m, guides), Line(n), []
        self.descends, self.strides = False, Strides(n, m)
        self.conditions = Conditions(n, m, guides)
        self.origins, self.tensions = new_doubles(self.memory, n), new_doubles(self.memory, m)
        self.grips = new_doubles(self.memory, guides)
