"""Seeded fingers of the usual robot kind: pairs of tendons on pulleys, and no joint springs.

Their moment arms are constant, so no tensions hold any of their poses.
"""

import json

import numpy as np

from rolling_joint_ros import WorldLoad, mechanism_from_dict
from support.random_cases import direction, log_uniform

SIDES = (("flex", 1), ("ext", -1))


def random_finger(seed, friction=None, backlash=None, rigid=False, joints=None, tied=None):
    """Each joint rolls or is a pin, and has a motor of its own; the last may follow by two ties."""
    return mechanism_from_dict(finger_keys(seed, friction, backlash, rigid, joints, tied))


def family_of(name):
    """The two tendons of a pair, or the two ties, have pulleys of one size."""
    return "tie" if name.startswith("tie") else name[-1]


def finger_keys(seed, friction=None, backlash=None, rigid=False, joints=None, tied=None):
    """What is None is left to chance."""
    rng = np.random.default_rng([seed, 3])
    count, scale = int(rng.integers(1, 5)), log_uniform(rng, 0.5, 3)
    count = joints or count
    is_tied, is_spatial = count > 1 and rng.random() < 0.5, count > 2 and rng.random() < 0.3
    is_tied = is_tied if tied is None else tied
    driven, lifts_off = count - is_tied, rng.random() < 0.2 and not rigid
    mu, play = rng.uniform(0.03, 0.2), scale * rng.uniform(0.05, 0.5)
    mu *= (rng.random() < 0.4, friction)[friction is not None]
    play *= (rng.random() < 0.4, backlash)[backlash is not None]
    stiffness, preload = log_uniform(rng, 3e3, 4e4) / scale, rng.uniform(3, 12)
    each = {"friction": mu, "backlash": play}
    each |= {} if rigid else {"stiffness": stiffness, "preload": preload}
    spans = {f"{side}{j}": (0, j + 1, sign) for j in range(driven) for side, sign in SIDES}
    keys = {
        "length_unit": "mm",
        "chain": [f"link{i}" for i in range(count + 1)],
        "tendon_names": list(spans),
        "tendons": {name: each | {"last_link": last} for name, (_, last, _) in spans.items()},
        "motor_names": [f"motor{j}" for j in range(driven)],
        "motors": {
            f"motor{j}": {"spools": {f"{side}{j}": sign * radius for side, sign in SIDES}}
            for j, radius in enumerate(scale * rng.uniform(3, 8, driven))
        },
        "gravity": list(9.81 * direction(rng, is_spatial) * (rng.random() < 0.5)),
    }
    if is_tied:
        tie = {"first_link": count - 2, "last_link": count, "preload": rng.uniform(2, 6)}
        ties = {f"tie_{side}": tie | {"stiffness": 2 * stiffness} for side, _ in SIDES}
        keys |= {"tie_names": list(ties), "ties": ties}
        spans |= {f"tie_{side}": (count - 2, count, sign) for side, sign in SIDES}

    def end(height, link):
        names = [name for name, (first, last, _) in spans.items() if first <= link <= last]
        holes = {name: [0.0, 0.5 * height] for name in names}
        return {"type": "flat", "origin": [0.0, height], "range": [-scale, scale], "holes": holes}

    halves = scale * rng.uniform(16, 25, count + 1)
    links = [
        {"mass": 0.005 * scale, "parent": end(-half, i), "child": end(half, i)}
        for i, half in enumerate(halves)
    ]
    for j in range(count):
        radius, is_pin = scale * rng.uniform(5, 8), rng.random() < 0.4
        flexion, extension = rng.uniform(0.9, 1.5), rng.choice([0.0, rng.uniform(0.1, 0.6)])
        arms = {
            family: radius * rng.uniform(*((0.6, 0.9) if family == str(j) else (0.3, 0.6)))
            for family in (*map(str, range(driven)), "tie")
        }
        for link, side, up in ((links[j], "child", 1), (links[j + 1], "parent", -1)):
            surface = link[side]
            centre = surface["origin"][1] - up * radius * (not is_pin)
            # A hole close behind its pulley leads the tendon far round it. From further back, the
            # tendon lifts off in some poses.
            surface["holes"] = {
                name: [0.0, centre - up * 1.1 * (radius if lifts_off else arms[family_of(name)])]
                for name in surface["holes"]
            }
            surface["twist"] = np.pi / 2 * (is_spatial and j == 0)
            surface |= {"type": "pin", "range": [-flexion, extension]}
            if not is_pin:
                reach = [-extension * radius / 2, flexion * radius / 2]
                surface |= {"type": "arc", "radius": radius, "range": reach}
            pulleys = {}
            for name, (first, last, sign) in spans.items():
                crossed = -1 if family_of(name) == "tie" and j == count - 1 else 1
                if first <= j < last and (up == 1 or not is_pin):
                    pulleys[name] = [0.0, centre, sign * crossed * arms[family_of(name)]]
            surface |= {"pulleys": pulleys} if pulleys else {}
    keys["links"] = dict(zip(keys["chain"], links, strict=True))
    return json.loads(json.dumps(keys))  # with plain numbers, as a file has


def elbow_keys(joint_stiffness=0.0, **tendon):
    """Two circles of 10 mm, with pulleys of 5 mm at their centres, and one spool of 4 mm."""

    def circle(centre, up):
        holes = {name: [0.0, centre - 6.0 * up] for name, _ in SIDES}
        pulleys = {name: [0.0, centre, 5.0 * sign] for name, sign in SIDES}
        keys = {"type": "arc", "radius": 10.0, "origin": [0.0, centre + 10.0 * up]}
        return keys | {"range": [-7.0, 7.0], "holes": holes, "pulleys": pulleys}

    def end(height):
        holes = {"flex": 0.0, "ext": 0.0}
        return {"type": "flat", "origin": [0.0, height], "range": [-5.0, 5.0], "holes": holes}

    forearm = {"parent": circle(-50.0, -1), "child": end(0.0)}
    return {
        "length_unit": "mm",
        "chain": ["upper", "fore"],
        "tendon_names": ["flex", "ext"],
        "tendons": {"flex": dict(tendon), "ext": dict(tendon)},
        "motor_names": ["motor0"],
        "motors": {"motor0": {"spools": {"flex": 4.0, "ext": -4.0}}},
        "links": {
            "upper": {"parent": end(-20.0), "child": circle(0.0, 1)},
            "fore": forearm | {"joint": {"stiffness": joint_stiffness}},
        },
    }


def light_loads(rng, mechanism):
    """Half of the time, a force at the tip that the tendons bear."""
    force = 0.15 * rng.random() * direction(rng, not mechanism.is_planar)
    return [WorldLoad(link=len(mechanism.joints), force=force)] if rng.random() < 0.5 else []
