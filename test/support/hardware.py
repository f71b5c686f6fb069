"""Small mechanisms with pins, pulleys, ties and motors, whose answers are known."""

from rolling_joint_ros import Solver, mechanism_from_dict


def hinged_keys(links=2, stiffness=0.05, radius=5.0, **tendon):
    """Pins 30 mm apart. `left` and `right` wrap a pulley on each pin, from holes on the axis."""

    def pin(side):
        holes = {name: [0.0, 8.0 * side] for name in ("left", "right")}
        return {"type": "pin", "origin": [0.0, 15.0 * side], "range": [-1.4, 1.4], "holes": holes}

    pulleys = {"left": [0.0, 15.0, -radius], "right": [0.0, 15.0, radius]}
    link = {"parent": pin(-1), "child": pin(1) | {"pulleys": pulleys}}
    return {
        "length_unit": "mm",
        "chain": ["link"] * links,
        "tendon_names": ["left", "right"],
        "tendons": {"left": dict(tendon), "right": dict(tendon)},
        "links": {"link": link | ({"joint": {"stiffness": stiffness}} if stiffness else {})},
    }


def with_spool(keys):
    """One motor pulls `left` in and lets `right` out."""
    return keys | {"motor_names": ["m"], "motors": {"m": {"spools": {"left": 4.0, "right": -4.0}}}}


def solver_of(keys):
    return Solver(mechanism_from_dict(keys))


def tackle_keys(turns, radii=(4.0, 4.0), **tendon):
    """Two circles roll. A sheave stands beside the centre of each, on the side of +x."""

    def surface(side, radius):
        return {
            "type": "arc",
            "radius": 30.0,
            "origin": [0.0, 60.0 * side],
            "range": [-15.0, 15.0],
            "holes": {"t": [20.0 + radius, 10.0 * side]},
            "pulleys": {"t": [20.0, 30.0 * side, radius]},
        }

    link = {
        "parent": surface(-1, radii[1]),
        "child": surface(1, radii[0]) | {"turns": {"t": turns}},
        "joint": {"stiffness": 2.0},
    }
    return {
        "length_unit": "mm",
        "chain": ["a", "a"],
        "tendon_names": ["t"],
        "tendons": {"t": tendon},
        "links": {"a": link},
    }
