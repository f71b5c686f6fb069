"""Pull on two tendons, push on the tip, and look at the shape."""

from rolling_joint_ros import Solver, WorldLoad, load_mechanism, plot

mechanism = load_mechanism("paper")  # the name of an example, or the path of your own file
solver = Solver(mechanism)
print(mechanism, end="\n\n")

push = WorldLoad(link=-1, force=(0.5, 0, 0))  # 0.5 N along x, on the last link
state = solver.solve_tensions([6, 3], loads=[push])  # N, for the tendons `left` and `right`
print(state)

plot(state, "first_solve.png", overwrite=True)
