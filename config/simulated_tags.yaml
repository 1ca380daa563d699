# For simulated_tags.launch.py: three tags without odometry, which come and go.
# In RViz, show /tag_markers and /beacon_markers in the frame map.
/**/simulator:
  ros__parameters:
    scenario: tags           # two drones and a carried badge, heard by time differences
    wait_for_subscribers: 1  # the tracker

/**/tracker:
  ros__parameters:
    motion: velocity         # no odometry is expected; or ctra
    tag_timeout: 3.0         # s of silence after which a tag has left

    # The box x0, y0, z0, x1, y1, z1 that holds the tags.
    # bounds: [0.0, 0.0, 0.0, 10.0, 8.0, 3.5]
