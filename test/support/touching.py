"""Small mechanisms for contact, whose answers are known."""

import numpy as np

from rolling_joint_ros import Cylinder, Sphere, mechanism_from_dict

ARM, RADIUS, PULLEY, SPRING = 0.04, 0.005, 0.004, 0.02
BALL = Sphere((0.002, 0.064, 0.001), 0.032, name="ball")
"""It lies a little off the middle of `gripper`."""


def lever_keys(links=2, mass=0.0, stiffness=SPRING, **tendon):
    """Pins 40 mm apart. One tendon on pulleys of 4 mm turns each link towards −x."""

    def pin(height, hole):
        return {"type": "pin", "origin": [0, height], "range": [-2.5, 2.5], "holes": {"t": hole}}

    link = {
        "parent": pin(0, [0, 4.2]),
        "child": pin(40, [0, 35.8]) | {"pulleys": {"t": [0, 40, -4]}},
        "joint": {"stiffness": stiffness},
        "capsule": [0, 8, 0, 0, 40, 0, 5],
        "mass": mass,
        "center_of_mass": [0, 24],
    }
    base = link | {"capsule": [0, 0, 0, 0, 0, 0, 1]}
    return {
        "length_unit": "mm",
        "chain": ["base", *["link"] * (links - 1)],
        "tendon_names": ["t"],
        "tendons": {"t": tendon},
        "links": {"base": base, "link": link},
    }


def lever(*args, gravity=(0, 0, 0), **options):
    return mechanism_from_dict(lever_keys(*args, **options) | {"gravity": gravity})


def underactuated_keys(**tendon):
    """Three elastic rolling joints and one flexor, which curls it towards +x."""

    def arc(height):
        keys = {"type": "arc", "radius": 7.0, "origin": [0.0, height], "range": [-1.0, 5.5]}
        return keys | {"holes": {"flexor": 7.5}}

    flat = {"type": "flat", "origin": [0.0, -20.0], "range": [-7.0, 7.0], "holes": {"flexor": 5.0}}
    phalanx = {"parent": arc(-16.0), "child": arc(16.0), "joint": {"stiffness": 0.03}}
    return {
        "length_unit": "mm",
        "chain": ["palm", "phalanx", "phalanx", "phalanx"],
        "tendon_names": ["flexor"],
        "tendons": {"flexor": {"stiffness": 1e4} | tendon},
        "motor_names": ["close"],
        "motors": {"close": {"spools": {"flexor": 5.0}}},
        "links": {
            "palm": {"parent": flat, "child": arc(0.0), "capsule": [0, -13, 0, 0, -7, 0, 7]},
            "phalanx": phalanx | {"capsule": [0, -9, 0, 0, 9, 0, 7]},
        },
    }


def underactuated(**tendon):
    return mechanism_from_dict(underactuated_keys(**tendon))


def rod(x, y, radius):
    return Cylinder((x, y, -1), (x, y, 1), radius)


def pressed(state):
    """Return the sum of the contact forces' sizes on each link."""
    forces = np.zeros(len(state.poses))
    for touch in state.touches:
        forces[touch.link] += np.linalg.norm(touch.force)
    return forces
