# The beacons of a factory range to those near them, and nothing moves. Machines block some paths.
# `gate` reaches only two others, so it could be on either side of them. Metres and seconds.
version: 1
duration: 10

beacons:
  - {id: A1, position: [-1.1, -1.6, 4.0]}
  - {id: A2, position: [8.6, -1.4, 4.0]}
  - {id: A3, position: [16.3, -0.4, 4.0]}
  - {id: A4, position: [28.7, 1.2, 4.0]}
  - {id: A5, position: [37.1, -1.1, 4.0]}
  - {id: B1, position: [0.1, 8.1, 4.0]}
  - {id: B2, position: [7.7, 7.4, 4.0]}
  - {id: B3, position: [16.9, 10.7, 4.0]}
  - {id: B4, position: [28.3, 10.2, 4.0]}
  - {id: B5, position: [37.2, 7.8, 4.0]}
  - {id: C1, position: [-0.8, 18.5, 4.0]}
  - {id: C2, position: [9.9, 19.4, 4.0]}
  - {id: C3, position: [19.5, 16.3, 4.0]}
  - {id: C4, position: [27.4, 18.7, 4.0]}
  - {id: C5, position: [36.0, 16.7, 4.0]}
  - {id: D1, position: [-0.1, 25.4, 4.0]}
  - {id: D2, position: [10.7, 28.5, 4.0]}
  - {id: D3, position: [18.2, 26.2, 4.0]}
  - {id: D4, position: [28.6, 27.3, 4.0]}
  - {id: D5, position: [37.5, 28.4, 4.0]}
  - {id: gate, position: [49.5, 4.0, 4.0]}

walls:
  - {start: [12.0, 13.5], end: [15.0, 13.5], delay: 1.2}
  - {start: [31.0, 20.5], end: [31.0, 23.0], delay: 0.8}

beacon_radio:
  rate: 10  # each poll of a beacon ranges to the next one in reach
  reach: 17
  loss: 0.05
  noise: 0.03
  link_noise: 0.05
  link_time: 1000
