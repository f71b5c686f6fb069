"""The Newton system, which is solved in O(n): eliminated from the tip, substituted from the base.

Two vectors run along the chain. The *motion* x holds a link's twist (ω, v) about the world's
origin. The *reaction* λ holds minus the change of the wrench of all loads from that link on. Where
the tensions vary, x also holds each tendon's change of tension and λ the growth of its spans from
there on. Joint j, with screw S and moment arms a, obeys

    x' = x + S·δφ,    λ = λ' + a·δφ,    stiffness·δφ + q·x + S·λ' = right-hand side,

where q is the effect of carrying the joint along. Given λ' = P·x' + b beyond the joint, removing
δφ gives the same form below it, by a rank-one change of P. A sticking or a stretching tendon adds
one more such step, in which its tension follows its slide.

On a planar chain, the twist and the wrench have only their three parts in the plane.
"""

from typing import Any

import cython

from ..mechanics.planar import turn_size, twist_size
from ..memory import Doubles, Index, new_doubles, new_records
from ..vectors import TWIST

# The most common numbers of tendons. A finger has up to three pairs, with its ties.
PAIR = 2
TWO_PAIRS = 4
THREE_PAIRS = 6
LOCAL_WIDTH = 9  # up to which P, x and b are local arrays

# The sizes of the system. Where they are constants, the compiler unrolls the loops over them.
Sizes: Any = cython.struct(
    planar=cython.bint,
    constant_loads=cython.bint,
    friction=cython.bint,  # there may be some
    twist=Index,  # the tendons' parts of x and λ come after this many
    wrench=Index,  # how many of λ's first parts can be other than zero
    screw=Index,  # likewise for S, whose tendons' parts come from friction
    tendons=Index,  # whose tensions vary: all or none
    width=Index,  # of x, λ and P
)
# One step of the elimination. It adds gain · column · rowᵀ to P.
Pivot: Any = cython.struct(
    direction=Doubles,  # in which its unknown changes x
    column=Doubles,
    row=Doubles,
    gain=cython.double,  # zero if the step was left out
    offset=cython.double,  # the part of its unknown that does not depend on x, and at last all
)
PivotPtr: Any = cython.typedef(cython.pointer(Pivot))


@cython.final
@cython.cclass
class Newton:
    shift: float  # the stiffness that the last elimination added, relative to each joint's scale
    matrix: Doubles  # P
    motion: Doubles  # x
    reaction: Doubles  # b
    joints: PivotPtr
    guides: PivotPtr
    stretches: PivotPtr
    steps: Doubles  # a right-hand side for each joint, which `substitute` replaces with δφ
    tension_steps: Doubles  # the change of each tension that goes with δφ
    memory: list

    def __init__(self, n: Index, m: Index, guides: Index) -> None:
        widest = TWIST + m
        self.memory = memory = []  # type: list
        self.matrix, self.steps = new_doubles(memory, widest * widest), new_doubles(memory, n)
        self.motion, self.reaction = new_doubles(memory, widest), new_doubles(memory, widest)
        self.tension_steps = new_doubles(memory, m)
        self.joints = new_pivots(memory, n, widest, widest)
        self.guides = new_pivots(memory, guides, 0, widest)
        self.stretches = new_pivots(memory, m, m, m)


@cython.cfunc
@cython.inline
@cython.nogil
def system_sizes(
    tendons: Index, planar: cython.bint, constant_loads: cython.bint, friction: cython.bint
) -> Sizes:
    """A constant load changes its moment alone when its link moves."""
    twist = twist_size(planar)
    return Sizes(
        planar=planar,
        constant_loads=constant_loads,
        friction=friction,
        twist=twist,
        wrench=turn_size(planar) if constant_loads else twist,
        screw=twist + tendons if friction else twist,
        tendons=tendons,
        width=twist + tendons,
    )


@cython.cfunc
def new_pivots(memory: list, count: Index, direction: Index, width: Index) -> PivotPtr:
    """`direction` and `width` are the lengths of each pivot's vectors."""
    pivots = cython.cast("PivotPtr", new_records(memory, count, cython.sizeof(Pivot)))
    numbers = new_doubles(memory, count * (direction + 2 * width))
    for k in range(count):
        pivot = pivots + k
        pivot.direction = numbers + k * (direction + 2 * width)
        pivot.column = pivot.direction + direction
        pivot.row = pivot.column + width
    return pivots
