# A solid in the robot's base frame.
string shape                          # "sphere", "box" or "cylinder"
geometry_msgs/Point position          # of the centre, m
geometry_msgs/Quaternion orientation
float64 radius                        # of a sphere or a cylinder, m
geometry_msgs/Vector3 size            # a box's full edges, m
float64 height                        # a cylinder's full length along its z, m
string name                           # for error messages
