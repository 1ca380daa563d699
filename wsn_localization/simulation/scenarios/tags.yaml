# Three tags without odometry, which come and go in a hall of 10 x 8 x 3.5 m. A beacon in each
# corner gives time differences of arrival. Metres and seconds.
version: 1
duration: 60

beacons:
  - {id: A, position: [0.0, 0.0, 0.2]}
  - {id: B, position: [10.0, 0.0, 3.5]}
  - {id: C, position: [10.0, 8.0, 0.2]}
  - {id: D, position: [0.0, 8.0, 3.5]}
  - {id: E, position: [0.0, 0.0, 3.5]}
  - {id: F, position: [10.0, 0.0, 0.2]}
  - {id: G, position: [10.0, 8.0, 3.5]}
  - {id: H, position: [0.0, 8.0, 0.2]}

# Each follows a smooth curve through its waypoints: x, y, z.
tags:
  - id: drone1
    waypoints: [[2, 2, 0.4], [5, 1.5, 1.5], [8, 2.5, 2.6], [8, 6, 1.8], [5, 6.5, 1.0], [2, 5.5, 2.2]]
    laps: 3
    speed: 1.0
  - id: drone2  # comes late, and leaves early
    waypoints: [[7, 4, 0.6], [5, 6, 1.4], [3, 4, 2.6], [5, 2, 1.8]]
    laps: 4
    speed: 0.8
    present: [[10, 45]]
  - id: badge  # carried, and out of the hall for a while
    waypoints: [[2, 2, 1.2], [5, 1.2, 1.2], [8.5, 2, 1.3], [8, 6.5, 1.2], [5, 4, 0.8], [2, 6.5, 1.3]]
    laps: 2
    speed: 0.9
    present: [[0, 20], [35, 60]]

radio:
  measures: tdoa
  mode: frame  # an epoch against one reference; `sequential` gives one pair at a time
  rate: 10  # epochs a second, for each tag
  loss: 0.03
  noise: 0.05  # of each arrival, so a difference has 1.4 times as much
  link_noise: 0.02
  link_time: 4
  outliers: 0.005
  outlier_size: 3
