# The defaults suit most robots. docs/settings.md lists every parameter.
# `wsn calibrate --config` reads this file too.
/**/calibrator:
  ros__parameters:
    # Where save_map and finish write. A relative path starts where the node was launched.
    map_file: map.yaml
    resume: true               # go on from that map, if it exists

    # Surveyed or rough beacons, which then fix the frame. Without them it is the start pose.
    # prior_map_file: rough.yaml

    method: auto               # the smoother; or ekf, hinf, stf

    global_frame_id: map
    odom_frame_id: odom
    base_frame_id: base_link
    tf_broadcast: true         # publish map -> odom
    transform_tolerance: 1.0   # s by which it is stamped ahead
    autostart: true            # false under a lifecycle manager

    odometry_source: pose      # or twist
    range_stamps: message      # or arrival, for a radio with a clock of its own
    late_window: 1.0           # s that a message may be late
    silence_timeout: 5.0       # s until a silent input is reported

    # Where time differences are in seconds, as from ultrasound.
    # propagation_speed: 343.0

    # Where several robots share the radio topics. Quote ids: YAML reads 0090 as a number.
    # robot_id: "r1"
    # tags: ["0090=r1@0.2,0.0,0.4"]

    # The tag on the robot, in metres. Without it, it is learnt.
    # lever_arm: [0.1, 0.0, 0.3]

    # The box x0, y0, z0, x1, y1, z1 that holds the beacons. It decides between mirror images.
    # bounds: [-20.0, -20.0, 0.0, 20.0, 20.0, 4.0]
