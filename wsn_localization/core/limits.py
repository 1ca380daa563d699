"""How much this package takes. docs/limits.md says what happens past each limit."""

MOST_BEACONS = 10_000  # in a map or a scenario
MOST_NEW_BEACONS = 1000  # that one calibration adds to its map
MOST_STRAYS = 20  # ids in a calibration that are heard too seldom to be placed
MOST_ROBOTS = 10_000  # and free tags, in a run or a scenario
MOST_MEMBERS = 100  # of a joint fleet
MOST_TAGS = 16  # on one robot
MOST_PARTICLES = 200_000

HIGHEST_POLL_RATE = 10_000  # Hz, of a simulated radio
HIGHEST_SENSOR_RATE = 1000  # Hz, of simulated odometry and bearings
MOST_RECORDS = 20_000_000  # that a simulation makes, and rows in one robot's path
MOST_WAITING = 20_000  # readings that wait for odometry in a node

FARTHEST = 1e8  # m; UTM coordinates fit
LATEST = 1e11  # s; Unix time fits, and milliseconds do not

LARGEST_TABLE = 2**30  # bytes
LARGEST_XML = 2**25  # bytes
DEEPEST_XML = 100
LARGEST_YAML = 2**23  # bytes
DEEPEST_YAML = 32
MOST_YAML_VALUES = 500_000  # with every alias written out
