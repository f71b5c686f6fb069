"""The kernel's C types, and what it keeps for each joint, span, tendon and load.

Vectors are in the world, and derivatives are by the joint's angle φ, unless a comment says
otherwise. A field named `old_…` holds its value at the start of the current line search.
"""

import cython

Index = cython.typedef(cython.Py_ssize_t)
Vec = cython.struct(x=cython.double, y=cython.double, z=cython.double)
Frame = cython.struct(x=Vec, y=Vec, z=Vec, origin=Vec)
Pose2 = cython.struct(x=cython.double, y=cython.double, cos=cython.double, sin=cython.double)

JointData = cython.struct(
    # Constant:
    first_segment=Index,
    segments=Index,
    low=cython.double,
    high=cython.double,
    rest=cython.double,
    size=cython.double,
    twisted=cython.bint,
    child_cos=cython.double,  # of the twists
    child_sin=cython.double,
    parent_cos=cython.double,
    parent_sin=cython.double,
    # Geometry:
    s=cython.double,
    segment=Index,  # where in the table s was last found, and how far that segment reaches
    segment_low=cython.double,
    segment_high=cython.double,
    angle=cython.double,
    piece=cython.double,  # counts the breaks of curvature below s
    child=Pose2,  # S(s) of each surface
    parent=Pose2,
    child_curvature=cython.double,
    parent_curvature=cython.double,
    roll=cython.double,  # ds/dφ
    contact=Frame,
    swing=Vec,  # with contact.z, the joint's screw about the world's origin
    link=Frame,  # the distal link
    first_load=Index,  # on the distal link, or -1
    # Statics:
    force=Vec,  # of all loads beyond the joint
    moment=Vec,  # of the same loads, about the contact
    torque=cython.double,  # of their pure moments, about the contact line
    gradient=cython.double,  # minus the unbalanced moment about the contact line
    stiffness=cython.double,  # the part of d(gradient)/dφ that is local to the joint
    scale=cython.double,  # the size of the moments at work here
    # Steps:
    held=cython.bint,
    inverse_pivot=cython.double,
    step=cython.double,  # a right-hand side, which `substitute` replaces with δφ
    stride=cython.double,  # δs of the line search
    mode=cython.double,  # δφ of the way in which an unstable chain falls
    pace=cython.double,  # dφ per step, where the line search is now
    old_piece=cython.double,
    old_s=cython.double,
    old_angle=cython.double,
    old_torque=cython.double,
    start_s=cython.double,  # where `equilibrate` began
    kept_s=cython.double,  # at the last accepted tensions
)

SpanData = cython.struct(  # one tendon across one joint
    child_hole=Vec,  # in the plane of its surface
    parent_hole=Vec,
    direction=Vec,  # in the contact frame
    length=cython.double,
    arm=cython.double,  # d(length)/dφ
    arm_rate=cython.double,
    ratio=cython.double,  # of the tension here to the tension at the base
    response=cython.double,  # dφ/dτ
    kept_response=cython.double,
    old_length=cython.double,
    old_tension=cython.double,
)

GuideData = cython.struct(  # the friction of one span's tendon, in the link below that span
    child_lead=Vec,  # the tendon's direction inside the links below and above the span
    parent_lead=Vec,
    child_turn=cython.double,  # turning angles at the span's two ends
    parent_turn=cython.double,
    child_turn_rate=cython.double,
    parent_turn_rate=cython.double,
    start_length=cython.double,
    start_grip=cython.double,
    slide=cython.double,  # towards the tip, since the start
    grip=cython.double,  # the share of the friction bound in use, from -1 to 1
    hold=cython.double,  # d(tension)/d(slide), while it sticks
    gain=cython.double,
    offset=cython.double,
)

TendonData = cython.struct(
    joints=Index,  # how many it crosses
    inner_length=cython.double,
    stiffness=cython.double,  # zero if rigid
    friction=cython.double,
    tension=cython.double,
    length=cython.double,
    target=cython.double,
    firmness=cython.double,  # zero while the tension is given
    reference=cython.double,
    anchor=cython.double,
    excess=cython.double,  # the stretch that gives no tension, as in a slack tendon
    old_excess=cython.double,
    gain=cython.double,
    offset=cython.double,
    old_tension=cython.double,
)

LoadData = cython.struct(
    kind=Index,  # 0 world, 1 body, 2 spring, 3 function
    link=Index,
    next=Index,  # the next load on the same link, or -1
    point=Vec,
    given=Vec,  # the force or the anchor
    given_moment=Vec,
    stiffness=cython.double,
    place=Vec,
    force=Vec,
    moment=Vec,
    old_place=Vec,
    old_force=Vec,
)

JointPtr = cython.typedef(cython.pointer(JointData))
SpanPtr = cython.typedef(cython.pointer(SpanData))
GuidePtr = cython.typedef(cython.pointer(GuideData))
TendonPtr = cython.typedef(cython.pointer(TendonData))
LoadPtr = cython.typedef(cython.pointer(LoadData))
