# A radio on a robot.

string id

# Metres, in the robot's frame.
geometry_msgs/Vector3 lever_arm
