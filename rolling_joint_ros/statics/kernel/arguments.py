"""Reads what Python gives a solve into the kernel's memory, or raises an error that names it."""

import operator
from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import isfinite

from rolling_joint_ros.errors import InputError

from .layouts import GivenLoad, GivenObstacle, Transmission
from .mechanics.contact.touching import add_obstacle, clear_obstacles, read_capsules
from .mechanics.loading import add_load, clear_loads
from .mechanics.model import Model, has_obstacles
from .memory import Doubles, Index
from .vectors import fill


@cython.ccall
def as_loads(loads: Any) -> tuple:
    try:
        return () if loads is None else tuple(loads)
    except TypeError:
        raise InputError(f"loads: got {loads!r}; expected a list of loads") from None


@cython.cfunc
def read_loads(model: Model, tables: Any, weights: tuple, loads: tuple) -> cython.void:
    """Obstacles out of the chain's reach are left out."""
    given: GivenLoad
    obstacle: GivenObstacle
    clear_obstacles(model.touching)
    clear_loads(model.loading, model.chain, len(weights) + len(loads))
    for weight in weights:
        given = weight
        add_load(model.loading, model.chain, given, given.link)
    for k in range(len(loads)):
        load = loads[k]
        found = getattr(load, "for_kernel", None)
        if isinstance(found, GivenObstacle):
            obstacle = found
            if model.touching.reach == 0.0:
                read_capsules(model.touching, tables)
            if obstacle.remoteness <= model.touching.reach:
                add_obstacle(model.touching, obstacle, k, len(loads))
            continue
        if not isinstance(found, GivenLoad):
            raise not_a_load(load)
        given = found
        link: Index = given.link + model.chain.n + 1 if given.link < 0 else given.link
        if not 0 <= link <= model.chain.n:
            raise InputError(
                f"loads: got link {load.link!r}; expected a link from 0 to {model.chain.n}, or a "
                f"name such as link_{model.chain.n}"
            )
        add_load(model.loading, model.chain, given, link)
    if has_obstacles(model):
        model.loading.loaded, model.loading.constant = model.chain.n, False


@cython.ccall
def not_a_load(value: Any) -> Exception:
    return InputError(
        f"loads: got {shown(value)}; expected a WorldLoad, BodyLoad, Spring or FunctionLoad, or an "
        "obstacle such as a Sphere"
    )


@cython.cfunc
def sequence_of(values: Any, count: Index) -> object:
    """Return the values if there are exactly this many, and otherwise None."""
    if type(values) is not list and isinstance(values, np.ndarray):
        values = values.tolist()
    try:
        return values if len(values) == count and not isinstance(values, (dict, bytes)) else None
    except TypeError:
        return None


@cython.cfunc
def shown(values: Any) -> str:
    return repr(values.tolist() if isinstance(values, np.ndarray) else values)[:200]


@cython.cfunc
def number_in(values: Any, k: Index) -> float:
    """What is no number gives infinity, which every caller refuses."""
    try:
        value: float = values[k]
        return value + 0.0
    except (TypeError, LookupError, OverflowError):
        return float("inf")


@cython.cfunc
def read_tendon_values(out: Doubles, name: str, values: Any, names: tuple) -> cython.void:
    """Take one finite number, zero or more, for each tendon."""
    numbers = sequence_of(values, len(names))
    valid: cython.bint = numbers is not None
    for t in range(len(names) if valid else 0):
        out[t] = number_in(numbers, t)
        valid = valid and isfinite(out[t]) and out[t] >= 0.0
    if not valid:
        raise InputError(
            f"{name}: got {shown(values)}; expected {len(names)} finite numbers, none "
            f"negative, for {', '.join(names)}"
        )


@cython.cfunc
def read_commands(out: Doubles, transmission: Transmission, values: Any) -> cython.void:
    """Take one finite number for each command, and write the displacements that they give."""
    count: Index = len(transmission.names)
    numbers = sequence_of(values, count)
    valid: cython.bint = numbers is not None
    fill(out, 0.0, transmission.m)
    for k in range(count if valid else 0):
        command = number_in(numbers, k)
        valid = valid and isfinite(command)
        for t in range(transmission.m):
            out[t] += transmission.matrix[t * count + k] * command
    if not valid:
        raise InputError(
            f"{transmission.label}: got {shown(values)}; expected {count} finite numbers, "
            f"for {', '.join(transmission.names)}"
        )


@cython.cfunc
def read_budget(max_iterations: Any) -> Index:
    if type(max_iterations) is int and 0 < max_iterations < 2**30:
        return max_iterations
    try:
        if not isinstance(max_iterations, bool) and max_iterations >= 1:
            return min(operator.index(max_iterations), 2**60)
    except (TypeError, ValueError):
        pass
    raise InputError(f"max_iterations: got {max_iterations!r}; expected a whole number, 1 or more")
