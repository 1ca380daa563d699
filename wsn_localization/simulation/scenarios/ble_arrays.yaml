# Four BLE antenna arrays in a room of 12 x 8 m report the direction and the strength of two tags:
# one on a robot, and one that somebody carries. Metres, radians, seconds and dBm.
version: 1
duration: 90

beacons:
  - {id: A, position: [0.0, 0.0, 2.8], yaw: 0.6, gain: 2}
  - {id: B, position: [12.0, 0.0, 2.6], yaw: 2.5, gain: -3}
  - {id: C, position: [12.0, 8.0, 2.8], yaw: -2.6}
  - {id: D, position: [0.0, 8.0, 2.5], yaw: -0.5, gain: 1}

robots:
  - id: r1
    start: [1.5, 1.2, 0.3]  # x, y, yaw
    waypoints: [[10.6, 1.2], [10.6, 6.8], [7.0, 6.4], [5.0, 2.2], [1.5, 2.2], [1.2, 6.8], [5.0, 6.4],
                [8.0, 3.0], [1.5, 1.2]]
    pauses: [[0, 2]]  # from, to
    odometry: {scale: 1.005, yaw_gain: 0.98, yaw_bias: 0.002}

tags:
  - id: badge
    waypoints: [[9, 6, 1.2], [3, 5, 1.3], [3, 2, 1.1], [9, 3, 1.2], [9, 6, 1.2]]
    laps: 3
    speed: 0.6

radio: {measures: none}

bearings:
  measured_by: beacons
  rate: 5
  noise: 0.06
  elevation_noise: 0.08
  outliers: 0.02
  loss: 0.05

rssi: {measured_by: beacons, rate: 5, loss: 0.05}
