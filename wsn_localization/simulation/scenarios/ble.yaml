# A robot in a room of 12 x 8 m hears nothing but the signal strength of eight BLE beacons.
# Metres, radians, seconds and dBm.
version: 1

beacons:
  - {id: A, position: [0.0, 0.0, 2.0]}
  - {id: B, position: [6.0, 0.0, 1.6], power: -62}  # no two beacons are quite as loud
  - {id: C, position: [12.0, 0.0, 2.2]}
  - {id: D, position: [12.0, 4.0, 1.5], power: -57}
  - {id: E, position: [12.0, 8.0, 2.0]}
  - {id: F, position: [6.0, 8.0, 1.8], power: -60}
  - {id: G, position: [0.0, 8.0, 2.2]}
  - {id: H, position: [0.0, 4.0, 1.5], power: -58}

walls:
  - {start: [3.4, 3.2], end: [3.4, 4.8], attenuation: 5}

robots:
  - id: r1
    start: [1.5, 1.2, 0.3]  # x, y, yaw
    waypoints: [[10.6, 1.2], [10.6, 6.8], [7.0, 6.4], [5.0, 2.2], [1.5, 2.2], [1.2, 6.8], [5.0, 6.4],
                [8.0, 3.0], [1.5, 1.2]]
    laps: 2
    pauses: [[0, 2]]  # from, to
    tags:
      - gain: -4  # dB
    odometry: {scale: 1.005, yaw_gain: 0.98, yaw_bias: 0.002}

radio: {measures: none}

rssi:
  rate: 5  # packets a second from each beacon
  power: -59  # at 1 m
  exponent: 2.2
  shadowing: 3  # dB that belong to the place
  shadowing_distance: 2
  fading: 3  # dB that are new with each packet
  loss: 0.1
