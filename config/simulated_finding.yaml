# For simulated_finding.launch.py: a robot hears three nodes that it has no line of sight to.
# In RViz, show /finder/beacon_markers and /true_beacon_markers in the frame map.
# The finder runs on after the drive, so that finder/save_map can be called.
/**/simulator:
  ros__parameters:
    scenario: hidden_nodes   # signal strengths and bearings

/**/finder:
  ros__parameters:
    pose_type: pose          # the simulator's true_pose
