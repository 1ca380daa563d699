# docs/settings.md lists every parameter.
/**/simulator:
  ros__parameters:
    scenario: demo               # a scenario file, or the name of a built-in one
    seed: 0
    speed: 1.0                   # simulated seconds per second
    publish_clock: false         # true for nodes that run with use_sim_time
    wait_for_subscribers: 0      # nodes that must listen before the drive starts

    odom_start: [0.0, 0.0, 0.0]  # x, y, yaw at which the odometry starts
    truth_origin: start          # as in a calibrated map; or scenario

    global_frame_id: map
    odom_frame_id: odom
    base_frame_id: base_link
    tf_broadcast: true           # publish odom -> base_link

    # Which of the scenario's robots or tags to play. Without it, the first robot with odometry,
    # or else all of them.
    # robot_id: "r1"

    all_members: false           # true plays them all, each in a namespace named by its id
    shared_tf: false             # with all_members, true gives one tree, with frames like r1/odom
