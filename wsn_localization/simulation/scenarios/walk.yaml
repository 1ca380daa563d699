# Someone carries a tag at 1.2 m, in a spiral under the six ceiling beacons of a 12 x 8 m hall.
# There is no odometry. Metres and seconds.
version: 1

beacons:
  - {id: A, position: [0.5, 0.5, 3.2]}
  - {id: B, position: [11.5, 0.5, 3.2]}
  - {id: C, position: [11.5, 7.5, 3.2]}
  - {id: D, position: [0.5, 7.5, 3.2]}
  - {id: E, position: [4.5, 5.5, 3.2]}
  - {id: F, position: [7.5, 2.0, 3.2]}

tags:
  - id: badge
    speed: 0.7
    waypoints: [
      [7.1, 4.0, 1.2], [6.9, 4.6, 1.2], [6.0, 5.0, 1.2], [4.8, 4.8, 1.2], [4.0, 4.0, 1.2],
      [4.5, 3.0, 1.2], [6.0, 2.4, 1.2], [7.9, 2.7, 1.2], [8.8, 4.0, 1.2], [8.2, 5.5, 1.2],
      [6.0, 6.2, 1.2], [3.5, 5.7, 1.2], [2.3, 4.0, 1.2], [3.2, 2.1, 1.2], [6.0, 1.2, 1.2],
      [9.1, 1.9, 1.2], [10.6, 4.0, 1.2], [9.4, 6.3, 1.2], [6.0, 7.4, 1.2]]

radio:
  rate: 30  # each poll ranges to the next beacon
  loss: 0.03
  noise: 0.04
  link_noise: 0.02
  link_time: 4
  outliers: 0.005
  outlier_size: 3
