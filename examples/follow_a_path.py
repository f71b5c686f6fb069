"""Find the tendon displacements that take a snake's tip round a circle."""

import numpy as np

from rolling_joint_ros import Solver, load_mechanism, plot

solver = Solver(load_mechanism("elastic_snake"))
turns = np.linspace(0, 2 * np.pi, 24, endpoint=False)
circle = np.column_stack([0.05 * np.cos(turns), np.full(24, 0.17), 0.05 * np.sin(turns)])  # m

state, states = None, []
for target in circle:
    # Starting from the last state keeps the commands smooth from point to point.
    state = solver.solve_tip(target, start=state, actuation="displacement", max_tension=150)
    states.append(state)

commands = np.array([state.commands for state in states])
header = ",".join(f"displacement_{name}" for name in solver.mechanism.tendon_names)
np.savetxt("circle.csv", commands, fmt="%.8f", delimiter=",", header=header, comments="")
plot(states[::4], "circle.png", overwrite=True)

print(f"Reached {sum(state.tip_reached for state in states)} of {len(circle)} points")
print(f"The longest tendon travel is {1e3 * np.ptp(commands, axis=0).max():.1f} mm")
