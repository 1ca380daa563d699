# A config of the first release. Never edit this file: every later release must open it whole.
/**:
  ros__parameters:
    use_sim_time: true
    seed: 7
    bounds: [-1.0, -2.0, 0.0, 10.0, 8.0, 3.0]
    height: 0.25
    lever_arm: [0.1, 0.0, 0.4]
    tags: ["0090=r1@0.2,0,0", "no=r1"]
    late_window: 2.0
    global_frame_id: site
calibrator:
  ros__parameters:
    method: smoother
    map_file: site.yaml
/**/tracker:
  ros__parameters:
    method: stf
    late_window: 0.5
    transform_tolerance: 0.2
simulator:
  ros__parameters:
    scenario: warehouse
    seed: 3
