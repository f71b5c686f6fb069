"""The memory of one solve. A solve owns its `Work`, so threads share nothing that changes."""

from typing import Any

import cython
import numpy as np

from .records import (
    Frame,
    GuideData,
    GuidePtr,
    Index,
    JointData,
    JointPtr,
    LoadData,
    LoadPtr,
    SpanData,
    SpanPtr,
    TendonData,
    TendonPtr,
    Vec,
)
from .vectors import read_vec


@cython.final
@cython.cclass
class Work:
    n: Index  # joints
    m: Index  # tendons
    size: float  # of a typical link
    table: cython.p_double
    joints: JointPtr
    spans: SpanPtr
    guides: GuidePtr
    tendons: TendonPtr
    loads: LoadPtr
    load_slopes: cython.p_double  # 6×6 for each load that is a user's function
    load_count: Index
    load_capacity: Index
    loaded: Index  # how many joints have a load beyond them
    load_factor: float
    planar: cython.bint
    conservative: cython.bint
    constant_forces: cython.bint  # every load is a world load
    has_friction: cython.bint
    total_limited: cython.bint
    preslide: float
    differentiated: cython.bint
    failed: cython.bint  # a user's function raised `exception`
    stable: cython.bint
    iterations: Index
    shift: float
    imbalance: float

    # The elimination, on vectors of `width` numbers:
    width: Index
    matrix: cython.p_double
    motion: cython.p_double
    reaction: cython.p_double
    joint_factors: cython.p_double
    guide_factors: cython.p_double
    stretch_factors: cython.p_double

    # The search over the tensions of `count` tendons, whose indices are in `driven`:
    count: Index
    driven: cython.p_int
    lowest_total: float
    highest_total: float
    aiming: cython.bint  # at a tip pose, not at lengths
    goal: Frame
    position_weight: Vec
    orientation_weight: Vec
    determined: cython.bint
    reshared: cython.bint  # `share` has changed the tensions
    miss: cython.p_double
    jacobian: cython.p_double
    hessian: cython.p_double
    slope: cython.p_double
    probe: cython.p_double
    cholesky: cython.p_double
    change: cython.p_double
    kept: cython.p_double

    # The projection onto rows·x ≥ bounds:
    rows: cython.p_double
    bounds: cython.p_double
    basis: cython.p_double
    active: cython.p_int
    aim: cython.p_double
    remainder: cython.p_double

    record: cython.p_double
    memory: list
    load_memory: list
    functions: dict
    exception: object


@cython.cfunc
def doubles_of(array: Any) -> cython.p_double:
    """Point into a contiguous array of doubles. The caller keeps the array alive."""
    if cython.compiled:
        return cython.cast(cython.p_double, cython.cast(cython.size_t, array.ctypes.data))
    else:
        return array.reshape(-1)


@cython.cfunc
def doubles_in(data: bytes) -> cython.p_double:
    if cython.compiled:
        return cython.cast(cython.p_double, cython.cast(cython.p_char, data))
    else:
        return np.frombuffer(data)


@cython.cfunc
def new_doubles(memory: list, count: Index) -> cython.p_double:
    memory.append(np.zeros(count + 1))
    return doubles_of(memory[len(memory) - 1])


@cython.cfunc
def new_indices(memory: list, count: Index) -> cython.p_int:
    if cython.compiled:
        return cython.cast(cython.p_int, new_doubles(memory, count))
    else:
        return [0] * count


@cython.cfunc
def allocate_records(w: Work) -> cython.void:
    spans = w.n * w.m
    guides = spans if w.has_friction else 0
    if cython.compiled:
        w.joints = cython.cast(JointPtr, new_doubles(w.memory, w.n * cython.sizeof(JointData) // 8))
        w.spans = cython.cast(SpanPtr, new_doubles(w.memory, spans * cython.sizeof(SpanData) // 8))
        w.guides = cython.cast(
            GuidePtr, new_doubles(w.memory, guides * cython.sizeof(GuideData) // 8)
        )
        w.tendons = cython.cast(
            TendonPtr, new_doubles(w.memory, w.m * cython.sizeof(TendonData) // 8)
        )
    else:
        w.joints = [blank(JointData) for _ in range(w.n)]
        w.spans = [blank(SpanData) for _ in range(spans)]
        w.guides = [blank(GuideData) for _ in range(guides)]
        w.tendons = [blank(TendonData) for _ in range(w.m)]


def blank(struct: Any) -> Any:
    """Return an uncompiled struct whose fields are zero, as they are in new compiled memory."""
    record = struct()
    vars(record).update(dict.fromkeys(struct._members, 0))
    return record


@cython.cfunc
def allocate_loads(w: Work, capacity: Index) -> cython.void:
    memory: list = []
    slopes = new_doubles(memory, 36 * capacity)
    if cython.compiled:
        w.loads = cython.cast(LoadPtr, new_doubles(memory, capacity * cython.sizeof(LoadData) // 8))
    else:
        w.loads = [blank(LoadData) for _ in range(capacity)]
    w.load_slopes, w.load_memory, w.load_capacity = slopes, memory, capacity


@cython.cfunc
def new_work(chain: Any, record_size: Index) -> Work:
    """Allocate for a `ChainTables`, and copy its constants in."""
    w: Work = Work()
    w.n, w.m = len(chain.joints), len(chain.tendons)
    w.size, w.planar, w.has_friction = chain.size, chain.planar, chain.has_friction
    w.memory, w.functions, w.exception = [chain], {}, None
    w.table = doubles_of(chain.segments)
    w.load_capacity = 0
    allocate_records(w)

    widest = 6 + w.m
    w.matrix = new_doubles(w.memory, widest * widest)
    w.motion = new_doubles(w.memory, widest)
    w.reaction = new_doubles(w.memory, widest)
    w.joint_factors = new_doubles(w.memory, w.n * 3 * widest)
    w.guide_factors = new_doubles(w.memory, w.n * w.m * 2 * widest if w.has_friction else 0)
    w.stretch_factors = new_doubles(w.memory, 3 * w.m * w.m)
    w.driven = new_indices(w.memory, w.m)
    w.miss = new_doubles(w.memory, widest)
    w.jacobian = new_doubles(w.memory, widest * w.m)
    w.hessian = new_doubles(w.memory, w.m * w.m)
    w.cholesky = new_doubles(w.memory, w.m * w.m)
    w.basis = new_doubles(w.memory, (w.m + 1) * w.m)
    w.slope = new_doubles(w.memory, w.m)
    w.probe = new_doubles(w.memory, w.m)
    w.change = new_doubles(w.memory, w.m)
    w.kept = new_doubles(w.memory, w.m)
    w.aim = new_doubles(w.memory, w.m)
    w.remainder = new_doubles(w.memory, w.m)
    w.active = new_indices(w.memory, w.m + 1)
    w.rows = new_doubles(w.memory, (w.n + w.m + 2) * w.m)
    w.bounds = new_doubles(w.memory, w.n + w.m + 2)
    w.record = new_doubles(w.memory, record_size)
    copy_constants(w, doubles_of(chain.joints), doubles_of(chain.spans), doubles_of(chain.tendons))
    return w


@cython.cfunc
@cython.nogil
def copy_constants(
    w: Work, joints: cython.p_double, spans: cython.p_double, tendons: cython.p_double
) -> cython.void:
    for j in range(w.n):
        joint = joint_at(w, j)
        joint.first_segment = cython.cast(Index, joints[10 * j])
        joint.segments = cython.cast(Index, joints[10 * j + 1])
        joint.low, joint.high = joints[10 * j + 2], joints[10 * j + 3]
        joint.rest, joint.size = joints[10 * j + 4], joints[10 * j + 5]
        joint.child_cos, joint.child_sin = joints[10 * j + 6], joints[10 * j + 7]
        joint.parent_cos, joint.parent_sin = joints[10 * j + 8], joints[10 * j + 9]
        joint.twisted = (
            joint.child_cos + joint.parent_cos < 2.0
            or joint.child_sin != 0.0
            or joint.parent_sin != 0.0
        )
    for k in range(w.n * w.m):
        w.spans[k].child_hole = read_vec(spans, 12 * k)
        w.spans[k].parent_hole = read_vec(spans, 12 * k + 3)
        w.spans[k].ratio = 1.0
        if w.has_friction:
            w.guides[k].child_lead = read_vec(spans, 12 * k + 6)
            w.guides[k].parent_lead = read_vec(spans, 12 * k + 9)
    for t in range(w.m):
        tendon = tendon_at(w, t)
        tendon.joints = cython.cast(Index, tendons[4 * t])
        tendon.inner_length = tendons[4 * t + 1]
        tendon.stiffness, tendon.friction = tendons[4 * t + 2], tendons[4 * t + 3]


@cython.cfunc
@cython.inline
@cython.nogil
def joint_at(w: Work, j: Index) -> JointPtr:
    if cython.compiled:
        return cython.address(w.joints[j])
    else:
        return w.joints[j]


@cython.cfunc
@cython.inline
@cython.nogil
def span_at(w: Work, j: Index, t: Index) -> SpanPtr:
    if cython.compiled:
        return cython.address(w.spans[j * w.m + t])
    else:
        return w.spans[j * w.m + t]


@cython.cfunc
@cython.inline
@cython.nogil
def guide_at(w: Work, j: Index, t: Index) -> GuidePtr:
    if cython.compiled:
        return cython.address(w.guides[j * w.m + t])
    else:
        return w.guides[j * w.m + t]


@cython.cfunc
@cython.inline
@cython.nogil
def tendon_at(w: Work, t: Index) -> TendonPtr:
    if cython.compiled:
        return cython.address(w.tendons[t])
    else:
        return w.tendons[t]


@cython.cfunc
@cython.inline
@cython.nogil
def load_at(w: Work, k: Index) -> LoadPtr:
    if cython.compiled:
        return cython.address(w.loads[k])
    else:
        return w.loads[k]
