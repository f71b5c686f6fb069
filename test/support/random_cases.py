"""Seeded random mechanisms, tensions and loads."""

import copy
from contextlib import suppress
from functools import cache

import numpy as np

from rolling_joint_ros import (
    BodyLoad,
    MechanismError,
    Spring,
    WorldLoad,
    load_mechanism,
    mechanism_from_dict,
)
from support.mechanisms import EXAMPLES

PIN_KEYS = ("origin", "angle", "twist", "holes")
example = cache(load_mechanism)


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_surface(rng, kind, side, size):
    """A surface that is convex by at least 0.6/size, but for flat and concave ones."""
    sign = 1 if side == "parent" else -1
    bend = rng.uniform(0.8, 2.5) / size
    keys = {
        "type": "arc" if kind == "concave" else kind,
        "origin": [rng.uniform(-0.05, 0.05) * size, -sign * 0.5 * size],
        "angle": rng.uniform(-0.15, 0.15),
        "range": [-rng.uniform(0.2, 0.6) * size, rng.uniform(0.2, 0.6) * size],
    }
    if kind in ("arc", "concave"):
        keys["radius"] = 1 / bend if kind == "arc" else -size / rng.uniform(0.1, 0.4)
    elif kind == "polynomial":
        keys["curvature"] = [sign * bend, *(rng.uniform(-0.2, 0.2, 2) / [size**2, size**3])]
    elif kind == "piecewise":
        keys["curvature"] = list(sign * rng.uniform(0.7, 2.5, 3) / size)
        keys["breaks"] = [0.0, rng.uniform(0.05, 0.3) * size]
    elif kind == "points":
        angles = np.linspace(-0.65, 0.65, 25) * size * bend
        keys["x"] = list(keys["origin"][0] + np.sin(angles) / bend)
        keys["y"] = list(keys["origin"][1] + sign * (1 - np.cos(angles)) / bend)
        keys["angle"] = 0.0
    return keys


def random_mechanism(rng, links=None, spatial=None, extras=True):
    """`extras` are gravity and tendons that end early."""
    links = links or round(log_uniform(rng, 2, 200))
    spatial = rng.random() < 0.5 if spatial is None else spatial
    size = log_uniform(rng, 1e-3, 1.0) / links
    count = int(rng.integers(3, 9) if spatial else rng.integers(2, 5))
    names = [f"t{index}" for index in range(count)]
    around = 2 * np.pi * np.arange(count) / count + rng.uniform(0, 1)
    across = np.cos(around) if spatial else np.linspace(-1, 1, count)
    on_surface = not spatial and rng.random() < 0.5
    convex = ["arc", "polynomial", "piecewise", "points"]
    odds = [0.35, 0.3, 0.3, 0.05]
    designs = {}
    for index in range(int(rng.integers(1, 4))):
        mate = rng.choice(["flat", "concave", rng.choice(convex, p=odds)], p=[0.2, 0.15, 0.65])
        design = {
            "mass": log_uniform(rng, 0.1, 1),
            "center_of_mass": list(rng.normal(0, 0.1 * size, 3)),
        }
        for side, kind in (("parent", mate), ("child", rng.choice(convex, p=odds))):
            keys = design[side] = random_surface(rng, str(kind), side, size)
            height = keys["origin"][1] * rng.uniform(0.3, 0.8)
            depth = np.sin(around) * spatial
            keys["holes"] = {
                name: 0.4 * size * x if on_surface else [0.4 * size * x, height, 0.4 * size * z]
                for name, x, z in zip(names, across, depth, strict=True)
            }
            if spatial:
                keys["twist"] = float(rng.choice([0, np.pi / 2, rng.uniform(-np.pi, np.pi)]))
        designs[f"link{index}"] = design
    keys = {
        "length_unit": "m",
        "chain": [str(name) for name in rng.choice(list(designs), links)],
        "tendon_names": names,
        "links": designs,
    }
    if extras:
        early = [name for name in names if rng.random() < 0.2]
        keys["tendons"] = {name: {"last_link": int(rng.integers(1, links))} for name in early}
    return keys, size, spatial


def direction(rng, spatial):
    vector = rng.normal(size=3) * [1, 1, spatial]
    return vector / np.linalg.norm(vector)


def random_case(seed, conservative=True, links=None, load_share=1.0, hardware=False):
    """Return a mechanism, tensions, and loads that are each up to the total tension in size."""
    rng = np.random.default_rng(seed)
    keys, size, spatial = random_mechanism(rng, links)
    links, count = len(keys["chain"]), len(keys["tendon_names"])
    total = log_uniform(rng, 1e-3, 1e3)
    spread = rng.choice([3.0, 1000.0])
    tensions = np.array([log_uniform(rng, 1, spread) for _ in range(count)])
    tensions[rng.permutation(count)[1:]] *= rng.random(count - 1) > 0.15
    tensions *= total / tensions.sum()

    def strength():
        return (
            load_share * total * (rng.random() if rng.random() < 0.5 else log_uniform(rng, 1e-3, 1))
        )

    if rng.random() < 0.3:
        mass = sum(keys["links"][name]["mass"] for name in keys["chain"])
        keys["gravity"] = list(direction(rng, spatial) * strength() / mass)
    loads = []
    for _ in range(int(rng.integers(0, 4))):
        place = {
            "link": links - 1 if rng.random() < 0.4 else int(rng.integers(links)),
            "point": direction(rng, spatial) * 0.5 * size * rng.random(),
        }
        if rng.random() < 0.6:
            moment = (0, 0, 0 if spatial else rng.normal() * 0.1 * size * strength())
            loads.append(
                WorldLoad(force=direction(rng, spatial) * strength(), moment=moment, **place)
            )
        else:
            anchor = direction(rng, spatial) * links * size * rng.random()
            loads.append(Spring(anchor=anchor, stiffness=strength() / (links * size), **place))
    if not conservative:
        link, vector = int(rng.integers(1, links)), direction(rng, spatial) * strength()
        twisting = spatial and rng.random() < 0.5
        loads.append(
            WorldLoad(link=link, moment=vector * size)
            if twisting
            else BodyLoad(link=link, force=vector)
        )
    while hardware:
        add_hardware(rng, built := copy.deepcopy(keys), size, total)
        with suppress(MechanismError):  # a hole or a pulley runs into a pulley
            return mechanism_from_dict(built), tensions * (rng.random() < 0.9), loads
    return mechanism_from_dict(keys), tensions, loads


def lopsided_case(seed):
    """An example with tensions up to 10¹² apart, and some slack, so that holes come to meet."""
    rng = np.random.default_rng([seed, 2])
    mechanism = example("snake" if seed % 4 else str(rng.choice(EXAMPLES)))
    count = len(mechanism.tendons)
    tensions = 10 ** rng.uniform(-rng.uniform(3, 11), 1, count) * (rng.random(count) < 0.6)
    if seed % 2:  # each of the snake's sections hangs on one tendon, the distal on a tiny share
        tensions[:4], tensions[4:] = 0.0, tensions[4:] * 1e-12
        tensions[rng.integers(4, 8)] = 10 ** rng.uniform(-9, -4)
    tensions[rng.integers(min(count, 4) if seed % 2 else count)] = rng.uniform(1, 5)
    force = direction(rng, not mechanism.is_planar) * 10 ** rng.uniform(-8, 0) * (seed % 3 == 0)
    return mechanism, tensions, [WorldLoad(link=len(mechanism.joints), force=force)]


def add_hardware(rng, keys, size, total):
    """Give some joints elasticity, pins and pulleys, and add up to two ties."""
    links, designs = len(keys["chain"]), keys["links"]
    keys["tie_names"] = [f"tie{index}" for index in range(rng.integers(3))]
    keys["ties"] = {}
    for name in keys["tie_names"]:
        first = int(rng.integers(links - 1))
        keys["ties"][name] = {
            "first_link": first,
            "last_link": int(rng.integers(first + 1, links)),
            "stiffness": total / size * log_uniform(rng, 0.1, 30),
            "preload": total * rng.choice([0, rng.uniform(0, 0.3)]),
        }
    # A joint is a pin on both sides or on none, so the chain has each design with each kind of end.
    pins = rng.random(links + 1) < rng.choice([0.0, 0.5, 1.0])
    elastic, wrapped = rng.choice([0.0, 0.5, 1.0], 2)
    names, keys["links"] = [*keys["tendon_names"], *keys["tie_names"]], {}
    places = {name: rng.uniform(-0.4, 0.4) * size for name in keys["tie_names"]}
    on_pulleys = [name for name in names if rng.random() < 0.6 * wrapped]
    for index, design in enumerate(keys["chain"]):
        name = keys["chain"][index] = f"{design}_{pins[index]:d}{pins[index + 1]:d}"
        if name in keys["links"]:
            continue
        link = keys["links"][name] = copy.deepcopy(designs[design])
        if rng.random() < elastic:
            link["joint"] = {"stiffness": total * size * log_uniform(rng, 0.03, 10)}
            link["joint"] |= {"rest_angle": rng.uniform(-0.5, 0.5)} if rng.random() < 0.3 else {}
        for side, is_pin in (("parent", pins[index]), ("child", pins[index + 1])):
            surface, height = link[side], link[side]["origin"][1]
            for tendon, hole in surface["holes"].items():
                if not isinstance(hole, list) and (is_pin or tendon in on_pulleys):
                    surface["holes"][tendon] = [hole, 0.5 * height, 0.0]
            surface["holes"] |= {tie: [x, 0.4 * height, 0.0] for tie, x in places.items()}
            if is_pin:
                surface = link[side] = {k: v for k, v in surface.items() if k in PIN_KEYS}
                surface |= {"type": "pin", "range": [-rng.uniform(0.3, 1.2), rng.uniform(0.3, 1.2)]}
            for tendon in (tendon for tendon in on_pulleys if rng.random() < 0.7):
                hole, twist = surface["holes"][tendon], surface.get("twist", 0.0)
                hole[1], radius = 0.2 * height, rng.choice([-1, 1]) * rng.uniform(0.04, 0.12) * size
                across = hole[0] * np.cos(twist) - hole[2] * np.sin(twist)
                centre = [across - radius * rng.uniform(0, 1.2), 0.5 * height]
                surface.setdefault("pulleys", {})[tendon] = [*centre, radius]
