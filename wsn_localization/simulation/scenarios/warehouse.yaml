# A hall of 48 x 30 m with four rows of racks and 17 beacons, of which the radio reaches only the
# nearby ones. Two laps through the aisles. Metres, radians and seconds.
version: 1

beacons:
  # Along the south and north walls.
  - {id: S1, position: [0.0, 0.0, 3.0]}
  - {id: S2, position: [12.0, 0.0, 4.0]}
  - {id: S3, position: [24.0, 0.0, 2.5]}
  - {id: S4, position: [36.0, 0.0, 4.0]}
  - {id: S5, position: [48.0, 0.0, 3.0]}
  - {id: N1, position: [0.0, 30.0, 4.0]}
  - {id: N2, position: [12.0, 30.0, 2.5]}
  - {id: N3, position: [24.0, 30.0, 4.0]}
  - {id: N4, position: [36.0, 30.0, 2.5]}
  - {id: N5, position: [48.0, 30.0, 4.0]}
  # On the end walls, and on the racks.
  - {id: W, position: [0.0, 15.0, 3.5]}
  - {id: E, position: [48.0, 15.0, 3.5]}
  - {id: R1, position: [10.0, 11.0, 3.0]}
  - {id: R2, position: [19.0, 19.0, 3.0]}
  - {id: R3, position: [29.0, 11.0, 3.0]}
  - {id: R4, position: [38.0, 19.0, 3.0]}
  - {id: R5, position: [19.0, 8.0, 4.5]}

# The racks. A path through one reads long, and is often lost.
walls:
  - {start: [10.0, 8.0], end: [10.0, 22.0], delay: 0.4, loss: 0.6}
  - {start: [19.0, 8.0], end: [19.0, 22.0], delay: 0.4, loss: 0.6}
  - {start: [29.0, 8.0], end: [29.0, 22.0], delay: 0.4, loss: 0.6}
  - {start: [38.0, 8.0], end: [38.0, 22.0], delay: 0.4, loss: 0.6}

robots:
  - id: r1
    start: [4.0, 4.0, 1.57]  # x, y, yaw
    # Up and down the aisles, then back around the outside.
    waypoints:
      - [5.0, 26.0]
      - [14.5, 26.0]
      - [14.5, 4.0]
      - [24.0, 4.0]
      - [24.0, 26.0]
      - [33.5, 26.0]
      - [33.5, 4.0]
      - [44.0, 4.0]
      - [43.0, 27.0]
      - [3.0, 24.0]
      - [6.0, 6.0]
      - [42.0, 6.0]
      - [40.0, 2.5]
      - [4.0, 4.0]
    laps: 2
    speed: 1.2
    tags:
      - lever_arm: [0.3, 0.0, 0.0]
    odometry:
      rate: 20
      scale: 0.995
      yaw_gain: 1.01
      yaw_bias: -0.001  # rad/s
      speed_noise: 0.02  # m/s in each record
      turn_noise: 0.01  # rad/s in each record

radio:
  rate: 10  # frames a second
  mode: frame  # each holds a range to every beacon in reach
  reach: 20
  loss: 0.05
  scale: 1.005
  offset: -0.1
  noise: 0.06
  link_noise: 0.05
  link_time: 5
  outliers: 0.01
  outlier_size: 5
