"""The rules for ROS messages that the node and bag replay share. Nothing here imports rclpy."""
