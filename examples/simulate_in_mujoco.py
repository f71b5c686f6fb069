"""Export a gripper with a ball in it, and let MuJoCo close it: pip install mujoco"""

import mujoco
import numpy as np

from rolling_joint_ros import Solver, Sphere, export, load_mechanism

gripper = load_mechanism("gripper")
ball = Sphere(center=(0.002, 0.064, 0.001), radius=0.032)
state = Solver(gripper).solve_motors([1.3], loads=[ball])
export(state, "gripper", mjcf=True, overwrite=True)  # the state brings its obstacle along

model = mujoco.MjModel.from_xml_path("gripper/mechanism.xml")
data = mujoco.MjData(model)
for angle in np.linspace(0, 1.3, 1000):  # one second to close
    data.actuator("close").ctrl = angle
    mujoco.mj_step(model, data)
mujoco.mj_step(model, data, 4000)  # and four to settle

for name in ("a/link_3", "b/link_3", "c/link_3"):
    ours = state.poses[gripper.link_names.index(name), :3, 3]
    gap = 1e3 * np.linalg.norm(data.body(name).xpos - ours)
    print(f"{name} settles {gap:.3f} mm from the solver's pose")
