"""Calibrate a finger's spools from a log of motor angles and noisy tip positions."""

import numpy as np

from rolling_joint_ros import Solver, calibrate, load_mechanism

# A simulated robot stands in for yours. Its spools are 8% larger and 5% smaller than in the file.
rng = np.random.default_rng(0)
motors = rng.uniform([0.2, 0.6], [0.8, 1.6], (60, 2))
robot = Solver(load_mechanism("coupled_finger")).solve_many(motors=motors * [1.08, 0.95], path=True)
tips = robot.poses[:, -1, :2, 3] + rng.normal(0, 1e-4, (60, 2))
header = "motor_knuckle,motor_curl,tip_x,tip_y"
np.savetxt("log.csv", np.hstack([motors, tips]), delimiter=",", header=header, comments="")

result = calibrate("coupled_finger", "log.csv", fit=["spools"])
for name, value in result.parameters.items():
    print(f"{name}: {value.before:.2f} mm becomes {value.after:.2f} ± {value.uncertainty:.3f} mm")
print(
    f"The error falls from {1e3 * result.error_before:.2f} to {1e3 * result.error_held_out:.2f} mm"
)
result.save("fitted.yaml", overwrite=True)
