# One beacon, in the frame of its map. Metres and radians.
# What is optional is an array of at most one element, so a field left out means "not stated".

uint8 LOCATED=0    # pinned down; only these are used for tracking
uint8 AMBIGUOUS=1  # its mirror image fits as well
uint8 UNPLACED=2   # heard too little, or from too short a stretch; its position may be NaN

string id
uint8 status
geometry_msgs/Point position

# The standard deviations of the position, and the correlation of x and y.
geometry_msgs/Vector3[<=1] sigma
float64 correlation

# The horizontal standard deviation that remains after the whole map is shifted and turned to fit.
float64[<=1] relative_sigma

# Calibration keeps it where it is.
bool hold

# The other place that fits an ambiguous beacon.
geometry_msgs/Point[<=1] mirror

# The direction that it faces.
float64[<=1] yaw

# The signal strength, in dBm at 1 m, of its link to the radio that the map was made with.
float64[<=1] power
