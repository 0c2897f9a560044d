# One take of a skill. Only the joint names, the times and the positions are read.
string skill
trajectory_msgs/JointTrajectory trajectory
