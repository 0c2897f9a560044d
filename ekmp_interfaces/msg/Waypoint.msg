# A goal or a via point, in the robot's base frame. What is empty is the planner's choice.
float64[] position                              # rad, in the robot's joint order
float64[] velocity                              # rad/s
geometry_msgs/Point[<=1] tool_position          # m
geometry_msgs/Quaternion[<=1] tool_orientation

# A via point has one of these; the goal has neither.
float64 time                                    # s
float64 phase                                   # share of the duration, up to 1
