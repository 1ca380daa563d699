# Any number of signal strengths, such as one scan.

# The stamp and the observer of readings that give none. Use the odometry's clock.
std_msgs/Header header

Rssi[] readings
