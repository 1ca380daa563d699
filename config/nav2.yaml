# For nav2.launch.py, where the tracker goes by the name amcl. Nav2's own parameter file serves too:
# what concerns AMCL's laser and filter is passed over. docs/settings.md lists every parameter.
/**/amcl:
  ros__parameters:
    # map_file: beacons.yaml

    global_frame_id: map
    odom_frame_id: odom
    base_frame_id: base_link
    tf_broadcast: true
    transform_tolerance: 1.0

    # One tag gives no heading until the robot has moved, and Nav2 does not move it without one.
    set_initial_pose: false
    initial_pose: {x: 0.0, y: 0.0, z: 0.0, yaw: 0.0}
