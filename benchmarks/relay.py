"""The baseline for the node: commands in, as many transforms out, and no work between."""

import sys

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray
from tf2_msgs.msg import TFMessage

from rolling_joint_ros.ros.runner import run


class Bare(Node):
    def keep_waking(self) -> None:
        """The runner asks for this, but a timer would slow the baseline."""


def relay() -> Node:
    """Its arguments are the topic and the number of transforms."""
    node, topic, count = Bare("relay"), sys.argv[1], int(sys.argv[2])
    publisher = node.create_publisher(TFMessage, "/tf", 100)
    out = TFMessage(
        transforms=[TransformStamped(child_frame_id=f"link_{i + 1}") for i in range(count)]
    )
    for index, stamped in enumerate(out.transforms):
        stamped.header.frame_id = f"link_{index}"

    def on_commands(message: Float64MultiArray) -> None:
        stamp = node.get_clock().now().to_msg()
        for stamped in out.transforms:
            stamped.header.stamp, stamped.transform.translation.x = stamp, message.data[0]
        publisher.publish(out)

    node.create_subscription(Float64MultiArray, topic, on_commands, 10)
    return node


if __name__ == "__main__":
    run(__name__, "relay")
