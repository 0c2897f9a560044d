string name
string[] joint_names
uint32 takes
float64 duration   # s
string[] warnings  # about its takes
string error       # why its file cannot be used; empty if it can
