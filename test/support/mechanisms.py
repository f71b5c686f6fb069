"""Small mechanisms with known answers, and ways to vary the examples."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml

from rolling_joint_ros import mechanism_from_dict

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "test" / "data"
PAPER = ROOT / "config" / "paper.yaml"
EXAMPLES = ("paper", "snake", "finger", "cam")
ALL_EXAMPLES = (*EXAMPLES, "coupled_finger", "elastic_snake")
RADIUS = 0.015


def paper_keys():
    return yaml.safe_load(PAPER.read_text())["/**"]["ros__parameters"]["mechanism"]


def circle_keys(links, holes=None, twists=(0.0, 0.0), reach=12):
    """Arcs of radius 15 mm at y = ±10 mm. `holes` are those of the child, and mirrored below."""
    holes = holes or {"left": [-8, 5], "right": [8, 5]}

    def surface(side, twist):
        mirrored = {
            name: [hole[0], side * hole[1], *hole[2:]] if isinstance(hole, list) else hole
            for name, hole in holes.items()
        }
        keys = {"type": "arc", "radius": 15, "origin": [0, 10 * side], "range": [-reach, reach]}
        return keys | {"twist": twist, "holes": mirrored}

    return {
        "length_unit": "mm",
        "chain": [("even", "odd")[index % 2] for index in range(links)],
        "tendon_names": list(holes),
        "links": {
            "even": {"parent": surface(-1, twists[1]), "child": surface(1, twists[0])},
            "odd": {"parent": surface(-1, twists[0]), "child": surface(1, twists[1])},
        },
    }


def circles(links, **options):
    return mechanism_from_dict(circle_keys(links, **options))


def yaw_pitch(links):
    holes = {"east": [8, 5, 0], "south": [0, 5, 8], "west": [-8, 5, 0], "north": [0, 5, -8]}
    return circles(links, holes=holes, twists=(0.0, np.pi / 2))


def with_tendons(mechanism, **changes):
    return replace(mechanism, tendons=[replace(t, **changes) for t in mechanism.tendons])


def write_parameters(path, mechanism, **settings):
    path.write_text(
        yaml.safe_dump({"/**": {"ros__parameters": {"mechanism": mechanism, **settings}}})
    )
    return path


def tip(state):
    return state.poses[-1, :3, 3]


def tip_gap(one, other):
    return np.linalg.norm(tip(one) - tip(other))
