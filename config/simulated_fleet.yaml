# For simulated_fleet.launch.py: robots r1, r2, ..., of which every fourth hears no beacon.
# In RViz, show /true_beacon_markers, and each robot's pose and true_pose, in the frame map.
/**/simulator:
  ros__parameters:
    all_members: true        # each in its own namespace
    publish_clock: true
    wait_for_subscribers: 1  # the fleet node, or each robot's peer

/**/fleet:
  ros__parameters:
    use_sim_time: true

    # The z of the plane that all move in. Without it, members without odometry move in 3-D.
    # height: 0.0

/**/peer:
  ros__parameters:
    use_sim_time: true
    belief_rate: 5.0         # Hz at which each tells the others where it is
    beliefs_to: neighbours   # or all, on one topic

    # height: 0.0
