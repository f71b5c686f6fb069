"""Turn a hand's joint angles into motor angles, as teleoperation or a policy needs."""

import numpy as np

from rolling_joint_ros import Solver, State, load_mechanism, plot

hand = load_mechanism("hand")
solver = Solver(hand)


def pose(degrees: dict[str, float], start: State | None = None) -> State:
    """Joints that are left out are free, such as a fingertip's, which follows the one before it."""
    angles = np.radians([degrees.get(name, np.nan) for name in hand.joint_names])
    return solver.solve_joints(angles, start=start, actuation="motor")


pointing = {"index/joint_0": 5, "index/joint_1": 5, "thumb/joint_0": 40, "thumb/joint_2": 30}
for finger in ("middle", "ring", "pinky"):
    pointing |= {f"{finger}/joint_0": 65, f"{finger}/joint_1": 70}

state = pose(pointing)
print("Reached:", state.joints_reached)
for motor, angle, torque in zip(hand.motor_names, state.commands, state.motor_torques, strict=True):
    print(f"{motor:12} {angle:5.2f} rad {1e3 * torque:6.1f} N mm")

# The other way round, from the encoders to the joints:
measured = solver.solve_motors(state.commands)
plot(measured, "pointing.png", overwrite=True)
