"""The executable `force_estimator`. Its node is in `nodes/estimating.py`."""

from rolling_joint_ros.ros.runner import run


def main() -> None:
    run("rolling_joint_ros.ros.nodes.estimating", "ForceEstimator")


if __name__ == "__main__":
    main()
