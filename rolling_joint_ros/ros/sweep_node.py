"""The executable `sweep_node`. Its node is in `nodes/sweeping.py`."""

from rolling_joint_ros.ros.runner import run


def main() -> None:
    run("rolling_joint_ros.ros.nodes.sweeping", "SweepNode")


if __name__ == "__main__":
    main()
