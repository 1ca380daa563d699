# A room of 10 x 8 m with two partitions, six UWB beacons, and a drive of about two minutes.
# Metres, radians and seconds. Copy this file to make your own scenario.
version: 1

beacons:
  - {id: A, position: [0.0, 0.0, 2.2]}
  - {id: B, position: [5.2, 0.0, 1.4]}
  - {id: C, position: [10.0, 0.3, 2.4]}
  - {id: D, position: [10.0, 8.0, 1.8]}
  - {id: E, position: [4.6, 8.0, 2.5]}
  - {id: F, position: [0.0, 7.6, 1.2], silent: [[0, 20]]}  # switched on late

# A path through a wall reads long by `delay` on average, and a share `loss` of its readings is lost.
walls:
  - {start: [3.0, 3.2], end: [3.0, 4.8], delay: 0.3, loss: 0.3}
  - {start: [6.6, 4.0], end: [7.8, 4.0], delay: 0.5, loss: 0.3}

robots:
  - id: r1
    start: [1.5, 1.2, 0.3]  # x, y, yaw
    # Once around the room, then through its middle, so that the robot turns both ways.
    waypoints:
      - [5.0, 1.6]
      - [8.8, 1.2]
      - [8.8, 6.8]
      - [5.0, 6.4]
      - [1.2, 6.8]
      - [1.5, 2.2]
      - [4.4, 2.4]
      - [5.4, 5.4]
      - [8.6, 5.4]
      - [8.6, 2.6]
      - [5.6, 2.8]
      - [4.2, 5.8]
      - [1.8, 5.6]
      - [1.5, 1.2]
    speed: 0.5
    pauses: [[0, 2]]  # from, to
    tags:
      - lever_arm: [0.1, 0.0, 0.0]  # a little ahead of the axle
    odometry:
      rate: 20
      scale: 1.005
      yaw_gain: 0.98
      yaw_bias: 0.002  # rad/s
      speed_noise: 0.01  # m/s in each record
      turn_noise: 0.01  # rad/s in each record

radio:
  rate: 40  # polls a second
  mode: sequential  # one beacon a poll; `frame` ranges to all at once
  loss: 0.03
  scale: 1.01
  offset: 0.08  # antenna delay
  noise: 0.04
  link_noise: 0.03  # an error of each link that lasts for about `link_time`
  link_time: 4
  outliers: 0.005
  outlier_size: 3
