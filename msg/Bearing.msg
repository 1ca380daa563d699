# The direction in which a robot saw a beacon or another robot, by a camera or an antenna array.

# When it was measured. Leave it 0 to use the stamp of the array.
builtin_interfaces/Time stamp

# The robot or tag that measured. Leave it empty to use the frame_id of the array.
string observer_id

# What it saw.
string target_id

# Radians, counter-clockwise from the x axis of the observer's robot. The noise is learnt.
float64 azimuth

# Radians above the robot's x-y plane, if the sensor gives that. No node reads it yet.
float64[<=1] elevation
