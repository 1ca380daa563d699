# The defaults suit most robots. docs/settings.md lists every parameter.
# `wsn find --config` reads this file too.
/**/finder:
  ros__parameters:
    # Where save_map writes. A relative path starts where the node was launched.
    map_file: nodes.yaml

    method: auto                     # the posterior; or nic-ukf, kf, ekf, ukf, pf
    max_nodes: 100                   # ids beyond these displace only barely heard ones
    solve_period: 2.0                # s of rest between solves

    global_frame_id: map             # the frame of the poses, and so of the nodes
    pose_type: pose_with_covariance  # or pose, odometry
    use_pose_yaw: true               # false for position fixes; then `motion` gives the heading
    motion: auto                     # velocity; or ctra
    range_stamps: message            # or arrival, for a radio with a clock of its own
    autostart: true                  # false under a lifecycle manager

    # Needed where the nodes measure the robot, or several robots share the radio topics.
    # Quote ids: YAML reads 0090 as a number.
    # robot_id: "r1"
    # tags: ["0090=r1@0.2,0.0,0.4"]

    # The radio on the robot, in metres. It is not learnt here.
    # lever_arm: [0.1, 0.0, 0.3]

    # Learnt unless given. They help most where there are no bearings.
    # transmit_power: -59.0
    # path_loss_exponent: 2.2

    # The box x0, y0, z0, x1, y1, z1 that holds the nodes. It decides between mirror images.
    # bounds: [-20.0, -20.0, 0.0, 20.0, 20.0, 4.0]
