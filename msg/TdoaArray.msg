# Any number of time differences, such as one epoch of a tag, or single pairs at their own times.

# The stamp and the tag of readings that give none. Where there is odometry, use its clock.
std_msgs/Header header

Tdoa[] differences
