# The defaults suit most robots. docs/settings.md lists every parameter.
# `wsn track --config` reads this file too.
/**/tracker:
  ros__parameters:
    # A map.yaml or beacons.csv. Without it, the tracker waits for a map on beacon_map.
    # map_file: map.yaml

    # With it, a restarted tracker knows which way a parked robot faces.
    # pose_file: pose.yaml

    method: auto               # or ekf, hinf, stf, ukf, pf; or by fixes: ls, ml, cm, best3, gwem
    motion: auto               # odometry once there is some; or odometry, velocity, ctra

    global_frame_id: map
    odom_frame_id: odom
    base_frame_id: base_link
    tf_broadcast: true         # publish map -> odom, or map -> each tag
    transform_tolerance: 1.0   # s by which it is stamped ahead
    autostart: true            # false under a lifecycle manager

    odometry_source: pose      # or twist
    range_stamps: message      # or arrival, for a radio with a clock of its own
    late_window: 1.0           # s that a message may be late
    silence_timeout: 5.0       # s until a silent input is reported

    # Without odometry, every tag that is heard is tracked.
    tag_timeout: 10.0          # s of silence after which a tag has left
    max_tags: 64
    tag_rate: 20.0             # Hz at which they are published, at most
    tag_frame_prefix: tags/    # the tag 0090 gets the frame tags/0090

    # The z of the plane that tags move in. Without it, they move in 3-D.
    # height: 1.2

    # Where time differences are in seconds, as from ultrasound.
    # propagation_speed: 343.0

    # Where several robots share the radio topics. Quote ids: YAML reads 0090 as a number.
    # robot_id: "r1"
    # tags: ["0090=r1@0.2,0.0,0.4"]

    # The tag on the robot, in metres. Without it, it is learnt.
    # lever_arm: [0.1, 0.0, 0.3]

    # The box x0, y0, z0, x1, y1, z1 that holds the robot. It decides between mirror images.
    # bounds: [-20.0, -20.0, -1.0, 20.0, 20.0, 1.0]
