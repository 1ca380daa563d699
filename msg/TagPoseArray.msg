# Every tag that is present and has been found. One that has left is no longer listed.

# frame_id is the map's frame. The stamp is when the list was made; each tag has its own.
std_msgs/Header header

TagPose[] tags
