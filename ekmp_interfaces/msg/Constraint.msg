# A hard constraint. Set the fields of its type, and no others:
#   tool_half_space   normal, offset
#   tool_plane        normal, offset, [tolerance]
#   tool_line         position, direction, [tolerance]
#   tool_in_sphere    position, radius
#   tool_in_box       position, size, [orientation]
#   tool_tilt         axis, direction, max_angle
#   tool_orientation  orientation, max_angle
#   tool_speed        max_speed
#   joint_limits      joint, and any of lower, upper, max_speed, max_acceleration
#   joint_linear      position_weights and/or velocity_weights, lower and/or upper, [tolerance]
string type

# Empty: throughout. One value: at that instant. Two: from, until. Give at most one of these.
float64[<=2] time   # s
float64[<=2] phase  # shares of the duration

geometry_msgs/Vector3 normal
float64 offset
geometry_msgs/Point position
geometry_msgs/Quaternion orientation
geometry_msgs/Vector3 axis
geometry_msgs/Vector3 direction
geometry_msgs/Vector3 size
float64 radius
float64 max_angle
float64 max_speed
float64 max_acceleration
float64 tolerance
string joint
float64[] position_weights
float64[] velocity_weights
float64[<=1] lower
float64[<=1] upper
