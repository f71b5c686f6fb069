"""Close a gripper on a ball, and see the contact forces grow."""

import numpy as np

from rolling_joint_ros import Solver, Sphere, load_mechanism, plot

solver = Solver(load_mechanism("gripper"))
ball = Sphere(center=(0.002, 0.064, 0.001), radius=0.032, name="ball")  # m, in the palm's frame

state = None
for angle in (0.0, 0.5, 0.9, 1.3):
    state = solver.solve_motors([angle], loads=[ball], start=state)
    squeeze = sum(np.linalg.norm(touch.force) for touch in state.touches)
    print(f"At {angle} rad: {len(state.touches)} contacts, {squeeze:.1f} N in all")

# The ball is fixed and frictionless. This is what friction or the palm would have to carry.
force, moment = state.wrench_on(ball)
print("Net force on the ball (N):", force.round(2))

plot(state, "grasp.png", overwrite=True)
