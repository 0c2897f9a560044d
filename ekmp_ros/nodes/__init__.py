"""The ROS 2 side: the only code that imports ROS."""
