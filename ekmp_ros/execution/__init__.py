"""The trajectories that start, change and stop a motion. Nothing here imports ROS."""
