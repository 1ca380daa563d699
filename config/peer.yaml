# The defaults suit most robots. docs/settings.md lists every parameter.
# `wsn cooperate --method distributed --config` reads this file too.
/**/peer:
  ros__parameters:
    # The map.yaml or beacons.csv that the whole fleet shares. Without it, the peer waits for a map
    # on beacon_map.
    # map_file: map.yaml

    # What the readings call this robot. Without it, the last part of the namespace.
    # Quote ids: YAML reads 0090 as a number.
    # robot_id: "r1"

    # Its radios, if they have ids of their own. The others learn them from its beliefs.
    # tags: ["0090=r1@0.2,0.0,0.4"]

    motion: auto               # odometry; or velocity or ctra for a member without any
    belief_rate: 5.0           # Hz at which it tells the others where it is
    beliefs_to: neighbours     # or all, on one topic; the same on every robot

    global_frame_id: map       # the same on every robot
    odom_frame_id: odom
    base_frame_id: base_link
    tf_broadcast: true         # publish map -> odom
    transform_tolerance: 1.0   # s by which it is stamped ahead
    autostart: true            # false under a lifecycle manager

    odometry_source: pose      # or twist
    range_stamps: message      # or arrival, for a radio with a clock of its own
    late_window: 1.0           # s that a message may be late
    silence_timeout: 5.0       # s until a silent input is reported
    tag_rate: 20.0             # Hz at which the pose is published without odometry

    # The box x0, y0, z0, x1, y1, z1 that holds the robot. It decides between mirror images.
    # bounds: [-20.0, -20.0, -1.0, 20.0, 20.0, 1.0]
