"""Builds a mechanism from the keys under `mechanism`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.files.chain_keys import CHAIN_KEYS, names_in, read_chain
from rolling_joint_ros.files.context import Context, Memo, Remarks
from rolling_joint_ros.files.digit_keys import at_digits_key, read_digits
from rolling_joint_ros.files.keys import Keys, nest
from rolling_joint_ros.files.units import LENGTH_UNITS
from rolling_joint_ros.model.arrays import Point
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.model.tendon import Motor

DESCRIPTIONS = {
    "length_unit": "Unit of the lengths under `mechanism` and `obstacles`: m, mm, cm or in",
    "chain": "Link names from base to tip",
    "tendon_names": "The tendons, in the order of every tendon array",
    "gravity": "Gravity in the frame of link 0 or the palm, or in a node's gravity_frame (m/s²)",
    "digit_names": "A hand's chains, in the order of every array",
    "xyz": "Where the digit's link 0 is, in the palm's frame",
    "rpy": "How the digit's link 0 is turned in the palm's frame, as in URDF (rad)",
    "tie_names": "The passive elastic tendons",
    "motor_names": "The motors, in the order of every motor array",
    "spools": "The tendon's displacement per radian of the motor",
    "differential": "Whether the motor's spools have equal torques, in place of equal angles",
    "first_link": "Index of the link where the tie begins",
    "last_link": "Index of the link where the tendon or the tie ends",
    "stiffness": "Of a tendon or a tie (N/m), or of a joint (N·m/rad)",
    "rest_angle": "The angle at which the elastic joint is relaxed (rad)",
    "strength": "The load that the joint's ligaments bear (N)",
    "preload": "The tension in the rest pose, at no displacement (N)",
    "backlash": "The whole play between the commanded displacement and the tendon",
    "hole": "x and z of the hole, on every surface that names none",
    "friction": "The tendon's capstan friction coefficient",
    "length_offset": "How much longer the tendon is measured than its path in the model",
    "mass": "The link's mass (kg)",
    "center_of_mass": "The link's centre of mass, in its frame",
    "width": "The link's extent along z, for drawing",
    "diameter": "Makes the link round, for drawing",
    "mesh": "An STL file of the link in its own frame, for drawing",
    "capsule": "The body that obstacles touch: x, y and z of both ends of its axis, and its radius",
    "type": "The surface's type: flat, arc, polynomial, piecewise, points or pin",
    "radius": "The arc's radius; positive is convex",
    "curvature": "Coefficients of 1, s, s², … or one constant per piece",
    "breaks": "The values of s between the pieces",
    "x": "The points' x",
    "y": "The points' y",
    "file": "CSV, DXF or STL file with the surface",
    "file_unit": "The file's unit, whatever it states",
    "file_origin": "Where the link's origin lies in the file",
    "file_angle": "The heading of the link's x axis in the file (rad)",
    "layer": "The DXF layer to read",
    "tolerance": "How far the points may lie from the true surface",
    "origin": "The surface's point at s = 0",
    "angle": "The surface's heading at s = 0 (rad)",
    "twist": "The surface's turn about the link's y axis (rad)",
    "range": "The lowest and highest s; the ends are hard stops. For a pin, its turn (rad)",
    "extent": "The lowest and highest s of the link's outline, for drawing and export",
    "holes": "Where the tendon passes: an s on the surface, or a point in the link's frame",
    "pulleys": "x, y and the radius, positive if the tendon turns anticlockwise about it",
    "turns": "How often the tendon also goes all the way round the joint's two pulleys",
}


def description_of(key: str) -> str:
    """Return that of a whole parameter name. Some end with a tendon's name, after their kind."""
    parts = key.split(".")
    ends_in_name = (parts[1], len(parts)) in (("links", 6), ("motors", 5))
    return DESCRIPTIONS[parts[-2] if ends_in_name else parts[-1]]


def build_mechanism(
    values: Mapping[str, Any], folder: Path, remarks: Remarks, memo: Memo | None = None
) -> Mechanism:
    """Return the mechanism for these nested or dotted keys, and add to the remarks for the user.

    `folder` is where relative file names begin.
    """
    keys = Keys(nest(values))
    try:
        mechanism = _build(keys, folder, remarks, memo)
    except MechanismError as error:
        follows = re.search(r"\.(parent|child)($|\.range|\.holes)|\.hole$", error.key)
        if remarks.doubts and follows and "unknown key" not in error.problem:
            raise remarks.doubts[0] from None
        if len(remarks.suspects) > 1 and "is 0 /m" in error.problem:  # a flat on a flat
            raise remarks.suspects[0] from None
        raise at_digits_key(error, keys) from None
    remarks.warnings.extend(map(str, remarks.doubts))
    for texts in (remarks.warnings, remarks.notes):  # digits share their links
        texts[:] = dict.fromkeys(texts)
    return mechanism


def _build(keys: Keys, folder: Path, remarks: Remarks, memo: Memo | None) -> Mechanism:
    shared = "length_unit", "gravity", "links", "motor_names", "motors", "digit_names", "digits"
    keys.allow((*shared, *CHAIN_KEYS))
    unit = keys.unit("length_unit")
    context = Context(LENGTH_UNITS[unit], unit, folder, (), remarks, memo)
    if "digit_names" in keys or "digits" in keys:
        (links, tendons, ties), mounts = read_digits(keys, context)
    else:
        (links, tendons, ties), mounts = read_chain(keys, context), ()
    tendon_names = [tendon.name for tendon in tendons]
    motors = tuple(
        _motor(name, keys.group("motors").group(name), tendon_names, context)
        for name in names_in(keys, "motors")
    )
    return Mechanism(links, tendons, read_gravity(keys), ties, motors, mounts)


def read_gravity(keys: Keys) -> Point:
    x, y, z = keys.numbers("gravity", [0, 0, 0], sizes=(3,))
    return x, y, z


def _motor(name: str, keys: Keys, tendon_names: list[str], context: Context) -> Motor:
    keys.allow(("spools", "differential"))
    spools = keys.group("spools")
    spools.allow(tendon_names)
    radii = tuple((tendon, spools.number(tendon) * context.unit) for tendon in spools.values)
    return Motor(name, radii, keys.flag("differential", False))
