"""Every layout that the kernel shares with Python: the tables, loads and goals in, the result out.

Each is declared here alone. Python gets a table's numpy type from its struct, and both sides use
the fields' names. Vectors are in the world, and derivatives are by the joint's angle φ, unless a
comment says otherwise.
"""

import zlib
from typing import Any

import cython
import numpy as np

from .memory import Doubles, Index, doubles_of, dtype_of, new_doubles, new_records, plain_zeros
from .vectors import XYZ, Frame, Vec, vec_of

# Tables in. `tables.py` fills them.

Pose2: Any = cython.struct(x=cython.double, y=cython.double, cos=cython.double, sin=cython.double)
Turn: Any = cython.struct(cos=cython.double, sin=cython.double)

# A part of a joint's range, on which its surfaces are polynomials in t = (s - middle) / half.
Segment: Any = cython.struct(
    start=cython.double,
    middle=cython.double,
    inverse_half=cython.double,
    piece=cython.double,  # counts the breaks of curvature below it
)
POWERS = 8
# A joint's surfaces at one s. A segment has POWERS of these: the coefficients of 1, t, t², …
Surfaces: Any = cython.struct(
    child=Pose2,  # S(s)
    parent=Pose2,
    child_curvature=cython.double,
    parent_curvature=cython.double,
    angle=cython.double,
    heading=cython.double,  # of the child surface
)
SURFACE_NUMBERS = 12  # in that struct

Joint: Any = cython.struct(
    first_segment=Index,
    segments=Index,
    low=cython.double,  # of s
    high=cython.double,
    rest=cython.double,
    highest_angle=cython.double,  # at `low`
    lowest_angle=cython.double,
    size=cython.double,  # of the distal link
    travel=cython.double,  # of the contact along the surfaces, per s: one, or zero for a pin
    stiffness=cython.double,
    relaxed_angle=cython.double,
    twisted=Index,
    child_twist=Turn,
    parent_twist=Turn,
    # The kernel sets the rest, in its own copy:
    s=cython.double,
    placed_s=cython.double,  # for which all that follows holds
    segment=Index,  # in which s was last found, and how far that one reaches
    segment_low=cython.double,
    segment_high=cython.double,
    piece=cython.double,
    child=Pose2,
    parent=Pose2,
    child_curvature=cython.double,
    parent_curvature=cython.double,
    angle=cython.double,
    heading=cython.double,
    roll=cython.double,  # ds/dφ
    contact=Frame,
    swing=Vec,  # with contact.z, the joint's screw about the world's origin
    link=Frame,  # the distal link
)

Pulley: Any = cython.struct(
    centre=Vec,  # in the plane of its surface
    radius=cython.double,  # signed; zero if there is none
    lead=Vec,  # the tendon's direction between it and its link's hole
    lead_heading=cython.double,  # the same, as an angle
    reach=cython.double,  # and that piece's length
    rest_wrap=cython.double,  # negative if the tendon clears it
)
Pulleys: Any = cython.struct(
    lower=Pulley,
    upper=Pulley,
    rest_angle=cython.double,
    turns=cython.double,  # whole loops round both, beside the way across
)
NO_PULLEYS = 0  # the table's first row is not used

# One tendon across one joint.
Span: Any = cython.struct(
    child_hole=Vec,  # in the plane of its surface
    parent_hole=Vec,
    child_lead=Vec,  # the tendon's direction inside the links below and above, in those planes
    parent_lead=Vec,
    pulleys=Index,
    # The kernel sets the rest, in its own copy:
    direction=Vec,  # in the contact frame
    length=cython.double,
    arm=cython.double,  # d(length)/dφ
    arm_rate=cython.double,
)

# The ties follow the tendons in this table, and count as tendons wherever it makes no difference.
Tendon: Any = cython.struct(
    first_joint=Index,
    joints=Index,  # one more than the last that it crosses
    free_length=cython.double,  # of a tie
    inner_length=cython.double,
    stiffness=cython.double,  # zero if rigid
    friction=cython.double,
    # The kernel sets the rest, in its own copy:
    length=cython.double,
)

SegmentPtr: Any = cython.typedef(cython.pointer(Segment))
SurfacesPtr: Any = cython.typedef(cython.pointer(Surfaces))
JointPtr: Any = cython.typedef(cython.pointer(Joint))
PulleysPtr: Any = cython.typedef(cython.pointer(Pulleys))
SpanPtr: Any = cython.typedef(cython.pointer(Span))
TendonPtr: Any = cython.typedef(cython.pointer(Tendon))

# Loads and goals in.

WORLD = 0
BODY = 1
SPRING = 2
FUNCTION = 3


@cython.final
@cython.cclass
class GivenLoad:
    """`vector` is the force, or a spring's anchor. `function` maps a pose's rows to a wrench."""

    kind: Index
    link: Index
    point: Vec
    vector: Vec
    moment: Vec
    stiffness: float
    function: object

    def __init__(
        self,
        kind: Index,
        link: Index,
        point: Any,
        vector: Any = (0.0, 0.0, 0.0),
        moment: Any = (0.0, 0.0, 0.0),
        stiffness: float = 0.0,
        function: Any = None,
    ) -> None:
        self.kind, self.link, self.stiffness, self.function = kind, link, stiffness, function
        self.point, self.vector, self.moment = vec_of(point), vec_of(vector), vec_of(moment)


SPHERE = 0
CYLINDER = 1
BOX = 2
PLANE = 3
TUBE = 4
VERTEX = 4  # numbers for each point of a tube: x, y, z, and the arc length up to it

# An obstacle, in a frame of its own. `mechanics/contact/shapes.py` says how each kind lies in that.
Shape: Any = cython.struct(
    kind=Index,
    frame=Frame,
    size=Vec,  # half its extent along each axis; a radius is in x
    vertices=Doubles,
    segments=Index,
    load=Index,  # its place among the loads
)
ShapePtr: Any = cython.typedef(cython.pointer(Shape))


@cython.final
@cython.cclass
class GivenObstacle:
    """No part of it is nearer to the origin than `remoteness`."""

    kind: Index
    frame: Frame
    size: Vec
    vertices: Doubles
    segments: Index
    remoteness = cython.declare(float, visibility="readonly")
    checksum: float
    memory: list

    def __init__(self, kind: Index, pose: Any, size: Any, vertices: Any, remoteness: float) -> None:
        x, y, z, origin = pose[:XYZ].T.tolist()
        self.kind, self.size, self.remoteness = kind, vec_of(size), remoteness
        self.frame = Frame(x=vec_of(x), y=vec_of(y), z=vec_of(z), origin=vec_of(origin))
        self.memory, self.segments = [], len(vertices) - 1
        if kind == TUBE and self.segments < 1:
            raise ValueError("expected a segment")
        self.vertices = copy_of(self.memory, np.reshape(vertices, (len(vertices), VERTEX)))
        self.checksum = zlib.crc32(np.r_[kind, size, pose.flat, vertices.flat].tobytes()) / 2**32


@cython.final
@cython.cclass
class TipGoal:
    """A pose for the last link, and the weights of its misses along and about `weighed` axes."""

    pose: Frame
    weighed: Frame
    position_weight: Vec
    orientation_weight: Vec

    def __init__(self, target: Any) -> None:
        """It takes a `TipTarget`."""
        origin: Vec = vec_of(target.position)
        x, y, z = target.weighed
        self.weighed = Frame(x=vec_of(x), y=vec_of(y), z=vec_of(z), origin=origin)
        x, y, z = target.axes
        self.pose = Frame(x=vec_of(x), y=vec_of(y), z=vec_of(z), origin=origin)
        self.position_weight = vec_of(target.position_weight)
        self.orientation_weight = vec_of(target.orientation_weight)


@cython.final
@cython.cclass
class Transmission:
    """From some commands, which `names` has, to the tendons' unstretched lengths.

    `matrix` has a row for each tendon, of its displacement per unit of each command. `basis` has
    one too: its `rank` orthonormal columns span all displacements that can be commanded.
    """

    label: str
    names: tuple
    m: Index
    rank: Index
    matrix: Doubles
    basis: Doubles
    free_lengths: Doubles
    half_plays: Doubles
    memory: list

    def __init__(
        self, label: str, names: tuple, matrix: Any, basis: Any, free_lengths: Any, plays: Any
    ) -> None:
        self.label, self.names, self.memory = label, names, []
        self.m, self.rank = basis.shape
        self.matrix = copy_of(self.memory, matrix.reshape(self.m, len(names)))
        self.basis = copy_of(self.memory, basis)
        self.free_lengths = copy_of(self.memory, free_lengths.reshape(self.m))
        self.half_plays = copy_of(self.memory, plays.reshape(self.m) / 2)


@cython.final
@cython.cclass
class ForceData:
    """Measured lengths of the paths, `rows` of weights on their misses, and the largest force.

    Each tendon is a spring of its `firmness`, which has the measured tension at that length.
    """

    rows: Index
    m: Index
    weights: Doubles
    lengths: Doubles
    firmnesses: Doubles
    largest: float
    scratch: Doubles
    memory: list

    def __init__(self, weights: Any, lengths: Any, firmnesses: Any, largest: float) -> None:
        self.rows, self.m = weights.shape
        self.memory = memory = []  # type: list
        self.weights = copy_of(memory, weights)
        self.lengths = copy_of(memory, lengths.reshape(self.m))
        self.firmnesses = copy_of(memory, firmnesses.reshape(self.m))
        self.largest, self.scratch = largest, new_doubles(memory, XYZ * self.m)


@cython.cfunc
def copy_of(memory: list, array: Any) -> Doubles:
    memory.append(np.array(array, float, order="C"))
    return doubles_of(memory[len(memory) - 1])


# The result out. It holds only doubles, so that a row that failed can be all NaN.

Summary: Any = cython.struct(
    joints=cython.double,
    tendons=cython.double,
    found=cython.double,
    stable=cython.double,
    residual=cython.double,
    iterations=cython.double,
    miss=cython.double,
    determined=cython.double,
    # Checksums, by which a later solve knows that nothing has changed:
    loads=cython.double,
    request=cython.double,  # of the lengths and the limits, if it was a solve of lengths
)
# A contact with an obstacle. A result has any number of these, beside its record.
Touched: Any = cython.struct(
    link=cython.double,
    load=cython.double,  # the obstacle's place among the loads
    point=Vec,
    push=Vec,  # the force on the link
    gap=cython.double,
    # With these, as in `Touch`, a later solve begins:
    site=cython.double,
    along=cython.double,
    anchor=cython.double,
    force=cython.double,
)
PoseRow: Any = cython.struct(
    x=cython.double, y=cython.double, z=cython.double, origin=cython.double
)
Pose: Any = cython.struct(x=PoseRow, y=PoseRow, z=PoseRow, last=PoseRow)

SummaryPtr: Any = cython.typedef(cython.pointer(Summary))
TouchedPtr: Any = cython.typedef(cython.pointer(Touched))
PosePtr: Any = cython.typedef(cython.pointer(Pose))
VecPtr: Any = cython.typedef(cython.pointer(Vec))


def result_type(n: int, m: int, ties: int, friction: bool) -> Any:
    """Return the numpy type of a result for n joints, m tendons and some ties.

    Friction only adds to its end, so a result with friction and one without can start each other.
    """
    shapes: dict = {
        "poses": (n + 1, 4, 4),
        "contacts": (n,),
        "joint_angles": (n,),
        "at_stop": (n,),
        "limp": (n,),
        "contact_forces": (n, 3),
        "contact_points": (n, 3),
        "tensions": (m,),
        "tendon_lengths": (m,),
        "tie_tensions": (ties,),
        "grips": (n if friction else 0, m),
        "span_tensions": (2 * n + 1 if friction else 0, m),
    }
    return np.dtype([("summary", SUMMARY), *[(name, float, shapes[name]) for name in shapes]])


def numpy_types() -> list:
    if cython.compiled:
        memory: list = []
        zeros = new_records(memory, 1, cython.sizeof(Joint))  # the largest
        structs = [
            cython.cast(SegmentPtr, zeros)[0],
            cython.cast(SurfacesPtr, zeros)[0],
            cython.cast(JointPtr, zeros)[0],
            cython.cast(PulleysPtr, zeros)[0],
            cython.cast(SpanPtr, zeros)[0],
            cython.cast(TendonPtr, zeros)[0],
            cython.cast(SummaryPtr, zeros)[0],
            cython.cast(TouchedPtr, zeros)[0],
        ]
    else:
        kinds = (Segment, Surfaces, Joint, Pulleys, Span, Tendon, Summary, Touched)
        structs = [plain_zeros(kind) for kind in kinds]
    return [dtype_of(struct) for struct in structs]


SEGMENT, SURFACES, JOINT, PULLEYS, SPAN, TENDON, SUMMARY, TOUCHED = numpy_types()
