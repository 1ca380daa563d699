# Any number of readings, such as one round of a tag over its beacons.

# The stamp and the observer of readings that give none. Use the odometry's clock.
std_msgs/Header header

Range[] ranges
