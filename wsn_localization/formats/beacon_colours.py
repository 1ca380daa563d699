"""Red, green and blue of a beacon, so that it looks the same in RViz, in a bag and in Gazebo."""

from wsn_localization.core.beacon_map import Status

COLOURS = {
    Status.LOCATED: (0.1, 0.7, 0.3),
    Status.AMBIGUOUS: (1.0, 0.6, 0.0),
    Status.UNPLACED: (0.6, 0.6, 0.6),
}
