# A robot with an antenna array drives round a yard of 16 x 10 m, and hears three nodes that it has
# no line of sight to. Metres, radians, seconds and dBm.
version: 1

beacons:  # each signal bounces once, somewhere within `scatter_radius` of its node
  - {id: pump, position: [-2.0, 6.0, 1.2], scatter_radius: 1.0}
  - {id: gate, position: [9.0, 12.5, 2.0], scatter_radius: 1.5, power: -52}
  - {id: shed, position: [11.0, 4.5, 0.8], scatter_radius: 1.0, power: -63}

robots:
  - id: r1
    start: [0.0, 0.0, 0.0]  # x, y, yaw
    waypoints: [[16, 0], [16, 10], [1, 10], [1, 1]]
    speed: 0.8

radio: {measures: none}

bearings: {of: beacons, rate: 5, noise: 0.08, elevation_noise: 0.1, outliers: 0.05}

rssi: {rate: 5, power: -59, exponent: 2.6, shadowing: 4, shadowing_distance: 3, fading: 3, loss: 0.1}
