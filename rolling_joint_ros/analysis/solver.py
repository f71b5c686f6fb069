from rolling_joint_ros.statics.solver import ForwardSolver as Solver
