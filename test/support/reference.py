"""The figures in test/data."""

import json

import numpy as np

from rolling_joint_ros import BodyLoad, WorldLoad
from support.mechanisms import DATA

SOLUTIONS = json.loads((DATA / "paper_solutions.json").read_text())
MEASUREMENTS = DATA / "paper_measurements.csv"
POSES = np.loadtxt(MEASUREMENTS, delimiter=",", skiprows=1)
GRAM = 9.80665e-3


def loads_of(case):
    kinds = {"world": WorldLoad, "body": BodyLoad}
    return [
        kinds[load["kind"]](**{key: value for key, value in load.items() if key != "kind"})
        for load in case["loads"]
    ]
