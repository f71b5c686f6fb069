"""With tendon friction, the same tensions give another shape on the way back."""

import numpy as np
from matplotlib.figure import Figure

from rolling_joint_ros import Solver, mechanism_from_dict

surface = {"type": "arc", "radius": 15, "range": [-10, 10], "holes": {"left": -8, "right": 8}}
disc = {"parent": surface | {"origin": [0, -10]}, "child": surface | {"origin": [0, 10]}}
left = np.concatenate([np.linspace(5, 7, 50), np.linspace(7, 5, 50)])
tensions = np.column_stack([left, 10 - left])

axes = Figure().subplots()
for friction in (0.0, 0.2):
    # These are the keys that a parameter file has under `mechanism`.
    keys = {
        "length_unit": "mm",
        "chain": ["disc"] * 5,
        "links": {"disc": disc},
        "tendon_names": ["left", "right"],
        "tendons": {"left": {"friction": friction}, "right": {"friction": friction}},
    }
    # With `path=True` each row starts where the last one ended, so friction has a history.
    batch = Solver(mechanism_from_dict(keys)).solve_many(tensions, path=True)
    x = 1e3 * batch.poses[:, -1, 0, 3]
    axes.plot(left, x, label=f"friction {friction}")
    print(f"Friction {friction}: the two ways differ by up to {np.abs(x - x[::-1]).max():.1f} mm")

axes.set(xlabel="tension of the left tendon (N)", ylabel="tip x (mm)")
axes.legend()
axes.figure.savefig("friction.png")
