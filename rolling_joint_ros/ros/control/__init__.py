"""What `tip_controller` decides, without ROS. Times are in seconds, on the node's clock."""
