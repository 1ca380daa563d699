# Any number of bearings, such as all those in one camera frame.

# The stamp and the observer of bearings that give none. Use the odometry's clock.
std_msgs/Header header

Bearing[] bearings
