"""Seeded five-link designs to be found again from circles, and their loaded motion."""

import numpy as np

from rolling_joint_ros import Solver, WorldLoad, mechanism_from_dict
from support.logs import write_log
from support.mechanisms import write_parameters


def five_links(seed=None, holes=None):
    """Circles of 15 mm or, with a seed, surfaces whose curvature varies by about a third."""
    rng, links = np.random.default_rng(seed), {}
    for index in range(5):
        links[f"l{index}"] = link = {}
        for side, sign in (("parent", 1), ("child", -1)):
            link[side] = {"origin": [0, -10 * sign], "range": [-10, 10]}
            link[side]["holes"] = dict(holes or {"left": -8, "right": 8})
            if seed is None or (index, side) in ((0, "parent"), (4, "child")):
                link[side] |= {"type": "arc", "radius": 15}
                continue
            terms = rng.uniform(-0.25, 0.25, 4) / 10.0 ** np.arange(4) + [1, 0, 0, 0]
            link[side] |= {"type": "polynomial", "curvature": (sign * terms / 15).tolist()}
            link[side]["angle"] = float(rng.uniform(-0.05, 0.05))
    names = {"chain": list(links), "tendon_names": ["left", "right"]}
    return {"length_unit": "mm", **names, "links": links}


def loaded_rows(count, seed):
    """Return tensions, and a force at the tip."""
    rng = np.random.default_rng(seed)
    shares = np.sort(rng.uniform(0.32, 0.68, count))
    return np.column_stack([10 * shares, 10 - 10 * shares, rng.uniform(-0.3, 0.3, (count, 2))])


def positions(mechanism, rows, links):
    solver = Solver(mechanism)
    states = [solver.solve_tensions(r[:2], [WorldLoad(link=4, force=(*r[2:], 0))]) for r in rows]
    return np.array([state.poses[links, :2, 3].ravel() for state in states])


def hidden_problem(folder, seed, links=(1, 2, 3, 4), count=40, **options):
    """Return the file of circles, the table of targets, and the mechanism that made it."""
    hidden, rows = mechanism_from_dict(five_links(seed, **options)), loaded_rows(count, seed)
    names = ["left", "right", "force_x", "force_y", *(f"link_{i}_{a}" for i in links for a in "xy")]
    table = np.hstack([rows, positions(hidden, rows, list(links))])
    targets = write_log(folder / "targets.csv", dict(zip(names, table.T, strict=True)))
    return write_parameters(folder / "circles.yaml", five_links(**options)), targets, hidden
