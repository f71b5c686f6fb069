"""Sweep one dimension of a wrist, to see what it does to the bend and the stiffness."""

import numpy as np

from rolling_joint_ros import Mechanism, Solver, mechanism_from_dict


def wrist(radius: float, offset: float) -> Mechanism:
    """Five links with rolling surfaces of this radius, and tendons this far from the axis (mm)."""
    surface = {"type": "arc", "radius": radius, "range": [-0.4 * radius, 0.4 * radius]}
    link = {"parent": surface | {"origin": [0, -5]}, "child": surface | {"origin": [0, 5]}}
    tendons = {"left": {"hole": [-offset, 0]}, "right": {"hole": [offset, 0]}}
    return mechanism_from_dict(
        {
            "length_unit": "mm",
            "chain": ["link"] * 5,
            "links": {"link": link | {"joint": {"stiffness": 0.02}}},
            "tendon_names": list(tendons),
            "tendons": tendons,
        }
    )


def evaluate(radius: float, offset: float) -> tuple[float, float]:
    """Return the bend (degrees) under 4 N and 1 N, and the tip's stiffness across it (N/mm)."""
    solver = Solver(wrist(radius, offset))
    state = solver.solve_tensions([4, 1])
    compliance = solver.sensitivities(state).compliance_tensions_held[:2, :2]
    return np.degrees(state.joint_angles.sum()), 1e-3 / np.linalg.eigvalsh(compliance).max()


if __name__ == "__main__":
    print("radius (mm)  bend (deg)  stiffness (N/mm)")
    for radius in (6, 8, 12, 16, 24):
        bend, stiffness = evaluate(radius, offset=2)
        print(f"{radius:11}  {bend:10.1f}  {stiffness:16.4f}")
