# A robot with odometry in a room of 10 x 8 m, where six synchronised beacons give time differences
# of arrival. Metres, radians and seconds.
version: 1

beacons:
  # The first beacon that is heard is an epoch's reference, so B takes over while A is silent.
  - {id: A, position: [0.0, 0.0, 2.2], silent: [[30, 45]]}
  - {id: B, position: [5.2, 0.0, 1.4]}
  - {id: C, position: [10.0, 0.3, 2.4]}
  - {id: D, position: [10.0, 8.0, 1.8]}
  - {id: E, position: [4.6, 8.0, 2.5]}
  - {id: F, position: [0.0, 7.6, 1.2]}

walls:
  - {start: [3.0, 3.2], end: [3.0, 4.8], delay: 0.3, loss: 0.3}

robots:
  - id: r1
    start: [1.5, 1.2, 0.3]  # x, y, yaw
    waypoints:
      - [8.8, 1.2]
      - [8.8, 6.8]
      - [5.6, 6.4]
      - [4.6, 2.4]
      - [1.5, 2.2]
      - [1.2, 6.8]
      - [4.4, 6.0]
      - [7.0, 3.0]
      - [1.5, 1.2]
    speed: 0.5
    pauses: [[0, 2]]  # from, to
    tags:
      - lever_arm: [0.1, 0.0, 0.0]
    odometry:
      rate: 20
      scale: 1.005
      yaw_gain: 0.98
      yaw_bias: 0.002  # rad/s

radio:
  measures: tdoa
  mode: frame  # an epoch against one reference; `sequential` gives one pair at a time
  rate: 10  # epochs a second
  loss: 0.03
  noise: 0.05  # of each arrival, so a difference has 1.4 times as much
  link_noise: 0.03
  link_time: 4
  outliers: 0.005
  outlier_size: 3
