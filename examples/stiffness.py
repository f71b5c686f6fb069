"""How stiff is the tip? That depends on whether the motors hold tensions or positions."""

from rolling_joint_ros import Solver, WorldLoad, load_mechanism

solver = Solver(load_mechanism("elastic_snake"))
state = solver.solve_displacements([0.0] * 9)
at_tip = solver.sensitivities(state)

push = WorldLoad(link=-1, force=(0.001, 0, 0))
by_tension = solver.solve_tensions(state.tensions, [push], start=state)
by_position = solver.solve_displacements([0.0] * 9, [push], start=state)

for held, compliance, pushed in (
    ("tensions", at_tip.compliance_tensions_held, by_tension),
    ("positions", at_tip.compliance_lengths_held, by_position),
):
    moved = pushed.poses[-1, 0, 3] - state.poses[-1, 0, 3]
    print(f"With the {held} held, the tip gives {1e3 * compliance[0, 0]:.1f} mm/N", end="; ")
    print(f"a small push confirms {1e3 * moved / 0.001:.1f} mm/N")
