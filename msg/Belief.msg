# What a robot tells its peers: where it is, and what it has just measured of them.

# When it was there, and the frame of the map that the fleet shares.
std_msgs/Header header

string robot_id

# 0 if the pose rests on beacons alone, and else one more than that of the peers it rests on.
# NO_POSE from a robot that has yet to be found: then only the tags and the readings mean anything.
uint8 NO_POSE=255
uint8 hops

geometry_msgs/Point position
float64 yaw

# The upper triangle over x, y, z and yaw, row by row: xx, xy, xz, x-yaw, yy, ..., yaw-yaw.
float64[10] covariance

# Per second, in the map's frame.
geometry_msgs/Vector3 velocity
float64 yaw_rate

# Its radios, which are what the peers' readings name.
TagMount[] tags

# Its latest readings of other robots. Their stamps default to the header's, their observers to
# robot_id.
Range[] ranges
Bearing[] bearings
