"""The executable `tip_controller`. Its node is in `nodes/controlling.py`."""

from rolling_joint_ros.ros.runner import run


def main() -> None:
    run("rolling_joint_ros.ros.nodes.controlling", "TipController")


if __name__ == "__main__":
    main()
