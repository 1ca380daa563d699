# The defaults suit most fleets. docs/settings.md lists every parameter.
# `wsn cooperate --config` reads this file too.
/**/fleet:
  ros__parameters:
    # A map.yaml or beacons.csv. Without it, the node waits for a map on beacon_map.
    # map_file: map.yaml

    # The members' namespaces. Without them, each namespace just below the node's that publishes
    # odom, ranges, tdoa, bearings or rssi is a member. The last part of a namespace is its id.
    # members: [r1, r2, /hall/forklift]
    max_members: 64
    member_timeout: 30.0       # s of silence after which a member has left

    # Radios with ids of their own. Quote ids: YAML reads 0090 as a number.
    # tags: ["0090=r1@0.2,0.0,0.4", "0E15=r2"]

    global_frame_id: map
    odom_frame_id: odom
    base_frame_id: base_link
    tf_broadcast: true         # publish each member's map -> odom, and map -> each tag
    shared_tf: false           # on r1/tf; true for one tree on /tf, with frames such as r1/odom
    transform_tolerance: 1.0   # s by which it is stamped ahead
    autostart: true            # false under a lifecycle manager

    odometry_source: pose      # or twist
    range_stamps: message      # or arrival, for radios with clocks of their own
    hold_back: 0.3             # s that the others' messages wait for a member's
    late_window: 1.0           # s that a message may be later still, at the cost of a rollback
    silence_timeout: 5.0       # s until a silent input is reported

    # Members without odometry.
    tag_rate: 20.0             # Hz at which they are published, at most
    tag_frame_prefix: tags/    # the tag 0090 gets the frame tags/0090

    # The z of the plane that all move in. Without it, those without odometry move in 3-D.
    # height: 0.0

    # The box x0, y0, z0, x1, y1, z1 that holds the members. It decides between mirror images.
    # bounds: [-20.0, -20.0, -1.0, 20.0, 20.0, 3.0]
