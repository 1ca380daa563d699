# Where one tag is, in the frame of its array.

string id

# When it was there: the stamp of its latest reading.
builtin_interfaces/Time stamp

# "tracking" where the pose can be relied on. Otherwise what is amiss, such as "ambiguous" or "lost".
string state

# A yaw that is not estimated is 0, with a variance of pi^2 / 3.
geometry_msgs/PoseWithCovariance pose
