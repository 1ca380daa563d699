# A map as version 1 wrote it. Never edit this file: every later release must open it whole.
version: 1
frame: "site"
origin: "the start pose of r1"
radio:
  range_scale: 1.0694
  range_scale_sigma: 0.002
  range_offset: -0.25
  range_offset_sigma: 0.01
  range_noise: 0.04
  link_noise: 0.03
beacons:
  - id: "0090"
    position: [1.5, -2.25, 2.0]
    status: located
    sigma: [0.02, 0.03, 0.1]
    correlation: -0.4
    relative_sigma: 0.015
    yaw: 1.57
    hold: true
  - id: "1E3"
    position: [4.0, 3.0, 1.0]
    status: ambiguous
    sigma: [0.5, 0.25, 1.0]
    mirror: [4.0, -3.0, 1.0]
  - id: "no"
    position: [0.0, 0.0, 0.0]
    status: unplaced
  - id: "Küche"
    position: [500000.123456, 5400000.654321, 3.0]
    status: located
