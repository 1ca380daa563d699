# For simulated_tdoa.launch.py: a robot with odometry, tracked by time differences of arrival.
# In RViz, show /pose, /particles and /beacon_markers in the frame map.
/**/simulator:
  ros__parameters:
    scenario: tdoa           # epochs against one reference, which falls silent for a while
    wait_for_subscribers: 1  # the tracker

/**/tracker:
  ros__parameters:
    method: pf               # publishes its particles; auto is cheaper

    # The box x0, y0, z0, x1, y1, z1 that holds the robot. Far outside the beacons, time
    # differences say little about the distance, so give this on a real site.
    # bounds: [-3.0, -5.0, -1.0, 12.0, 9.0, 1.0]
