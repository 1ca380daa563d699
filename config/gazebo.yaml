# For gazebo.launch.py. docs/settings.md lists every parameter.
/**/radio:
  ros__parameters:
    lever_arm: [0.1, 0.0, 0.4]  # where gazebo/robot.sdf has its tag

/**/calibrator:
  ros__parameters:
    map_file: map.yaml

/**/tracker:
  ros__parameters:
    motion: odometry

/**/peer:
  ros__parameters:
    motion: odometry
