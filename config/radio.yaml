# docs/settings.md lists every parameter.
/**/radio:
  ros__parameters:
    # The world that Gazebo runs, and what is measured in it.
    # world_file: hall.sdf
    # sensors_file: sensors.yaml

    seed: 0
    lever_arm: [0.1, 0.0, 0.4]   # where gazebo/robot.sdf has its tag
    tf_broadcast: true           # publish that on /tf_static

    global_frame_id: map         # what the world's frame is called in ROS
    base_frame_id: base_link

    # Several robots, each in a namespace that is named by its id.
    # members: [r1, r2]
