# The hall of `fleet`, with errors as large as those learnt from real robots and radios: rough
# odometry, tags off the axle, a range scale and offset, and link errors that last.
version: 1
duration: 120

beacons:
  - {id: A, position: [0.0, 0.0, 2.2]}
  - {id: B, position: [7.2, 0.0, 1.4]}
  - {id: C, position: [14.0, 0.3, 2.4]}
  - {id: D, position: [14.0, 10.0, 1.8]}
  - {id: E, position: [6.6, 10.0, 2.5]}
  - {id: F, position: [0.0, 9.6, 1.2]}

walls:
  - {start: [7.0, 1.5], end: [7.0, 3.0], delay: 0.3, loss: 0.5}

robots:
  - id: r1
    start: [1.5, 1.2, 0.3]  # x, y, yaw
    waypoints: [[5.5, 4.0], [5.8, 1.2], [1.2, 4.2], [1.5, 1.2]]
    laps: 5
    tags: [{lever_arm: [0.1, 0.0, 0.0]}]
    odometry: {scale: 1.005, yaw_gain: 0.98, yaw_bias: 0.002, speed_noise: 0.08, turn_noise: 0.08}
  - id: r2
    start: [12.5, 1.5, 2.0]
    waypoints: [[8.5, 4.2], [8.2, 1.0], [12.8, 4.0], [12.5, 1.5]]
    laps: 5
    speed: 0.45
    tags: [{lever_arm: [-0.15, 0.05, 0.0]}]
    odometry: {scale: 0.99, yaw_gain: 1.01, yaw_bias: -0.002, speed_noise: 0.08, turn_noise: 0.08}
  - id: r3
    start: [12.0, 8.8, -2.5]
    waypoints: [[8.5, 6.0], [8.2, 9.0], [12.6, 5.8], [12.0, 8.8]]
    laps: 5
    speed: 0.4
    hears: [D, E]
    tags: [{lever_arm: [0.2, 0.0, 0.0]}]
    odometry: {scale: 1.01, yaw_bias: 0.001, speed_noise: 0.08, turn_noise: 0.08}
  - id: r4
    start: [2.5, 8.5, -1.0]
    waypoints: [[6.5, 5.4], [6.2, 8.8], [2.2, 5.6], [2.5, 8.5]]
    laps: 5
    hears: []
    tags: [{lever_arm: [0.0, -0.1, 0.0]}]
    odometry: {scale: 0.995, yaw_gain: 1.02, yaw_bias: -0.001, speed_noise: 0.08, turn_noise: 0.08}

radio:  # to the beacons
  rate: 10  # polls a second, of one beacon each
  reach: 10
  loss: 0.03
  noise: 0.05
  scale: 1.01
  offset: 0.08
  link_noise: 0.08
  link_time: 8
  outliers: 0.005

peer_radio:  # to each other
  rate: 5  # polls a second, of one member each
  reach: 12
  loss: 0.03
  noise: 0.05
  scale: 1.01
  offset: 0.08
  link_noise: 0.08  # the same in both directions
  link_time: 8
  outliers: 0.005

bearings:
  of: members
  rate: 2  # frames a second, with everyone in view
  reach: 8
  noise: 0.03
  loss: 0.03
