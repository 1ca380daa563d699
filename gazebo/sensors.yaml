# What the radio node simulates. The keys are those of a scenario file: see docs/settings.md.
version: 1

radio:
  rate: 10  # polls a second
  mode: frame  # each to every beacon
  measures: range  # or tdoa, both, none
  loss: 0.03
  scale: 1.01
  offset: 0.08
  noise: 0.04
  link_noise: 0.03
  outliers: 0.005

# Between the robots, where there are several.
peer_radio: {rate: 5, mode: frame, noise: 0.04, reach: 8}

# Signal strengths of the beacons, and the directions in which the world's arrays see each robot.
# rssi: {rate: 5, of: beacons}
# bearings: {rate: 5, measured_by: beacons, noise: 0.05, elevation_noise: 0.08}
