# The direction in which a robot saw a beacon or another robot, or in which a fixed array saw a tag.

# When it was measured. Leave it 0 to use the stamp of the array.
builtin_interfaces/Time stamp

# The robot, tag or beacon that measured. Leave it empty to use the frame_id of the array.
string observer_id

# What it saw.
string target_id

# Radians, counter-clockwise from the x axis of the observer's robot, or from the yaw that the map
# gives an observing beacon. The noise is learnt.
float64 azimuth

# Radians above the observer's x-y plane, if the sensor gives that.
float64[<=1] elevation
