"""The executable `solver_node`. Its node is in `nodes/solving.py`."""

from rolling_joint_ros.ros.runner import run


def main() -> None:
    run("rolling_joint_ros.ros.nodes.solving", "SolverNode")


if __name__ == "__main__":
    main()
