# The content of a map.yaml. Published reliable and transient-local.

# frame_id is the map's frame.
std_msgs/Header header

# A calibrator is still working on this map and owns map -> odom, so trackers stand by.
bool provisional

# What fixed the frame, in words.
string origin

Beacon[] beacons

# Empty where nothing was learnt.
Radio[<=1] radio
PathLoss[<=1] path_loss
