"""The filters. They know nothing of ROS, files, units or conventions."""
