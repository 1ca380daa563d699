# The order of each type's fields, by package, for bags that do not store it: sqlite3 up to Humble.
# A list holds the layouts that go by one name.
"nlink_parser*":
  LinktrackNode2: uint8 role, uint8 id, float32 dis, float32 fp_rssi, float32 rx_rssi
  LinktrackAoaNode0: uint8 role, uint8 id, float32 dis, float32 angle, float32 fp_rssi,
    float32 rx_rssi
  LinktrackNodeframe2:
    - uint8 role, uint8 id, uint32 local_time, uint32 system_time, float32[23] state,
      LinktrackNode2[] nodes
    - std_msgs/Header header, uint8 role, uint8 id, uint32 local_time, uint32 system_time,
      float32[23] state, LinktrackNode2[] nodes
  LinktrackNodeframe3:
    - uint8 role, uint8 id, uint32 local_time, uint32 system_time, float32 voltage,
      LinktrackNode2[] nodes
    - std_msgs/Header header, uint8 role, uint8 id, uint32 local_time, uint32 system_time,
      float32 voltage, LinktrackNode2[] nodes
  LinktrackAoaNodeframe0:
    - uint8 role, uint8 id, uint32 local_time, uint32 system_time, float32 voltage,
      LinktrackAoaNode0[] nodes
    - std_msgs/Header header, uint8 role, uint8 id, uint32 local_time, uint32 system_time,
      float32 voltage, LinktrackAoaNode0[] nodes
  LinktrackTagframe0:
    - uint8 role, uint8 id, uint32 local_time, uint32 system_time, float32[10] state,
      float32[8] dis_arr, float32[13] imu
    - std_msgs/Header header, uint8 role, uint8 id, uint32 local_time, uint32 system_time,
      float32[10] state, float32[8] dis_arr, float32[13] imu
gtec_msgs:
  Ranging: int16 anchor_id, int16 tag_id, int32 range, int32 seq, float64 rss,
    float64 error_estimation
marvelmind_ros2_msgs:
  BeaconDistance: uint8 address_hedge, uint8 address_beacon, float64 distance_m
  BeaconPositionAddressed: uint8 address, float64 x_m, float64 y_m, float64 z_m
mrpt_msgs:
  SingleRangeBeaconObservation: float64 range, int32 id
  ObservationRangeBeacon: std_msgs/Header header, geometry_msgs/Pose sensor_pose_on_robot,
    float64 min_sensor_distance, float64 max_sensor_distance, float64 sensor_std_range,
    SingleRangeBeaconObservation[] sensed_data
mrs_msgs:
  RangeWithCovarianceIdentified: uint64 id, sensor_msgs/Range range, float64 variance,
    float64 power_a, float64 power_b
  RangeWithCovarianceArrayStamped: std_msgs/Header header, RangeWithCovarianceIdentified[] ranges
px4_msgs:
  SensorUwb: uint64 timestamp, uint32 sessionid, uint32 time_offset, uint32 counter, uint16 mac,
    uint16 mac_dest, uint16 status, uint8 nlos, float32 distance, float32 aoa_azimuth_dev,
    float32 aoa_elevation_dev, float32[2] responder_angles, uint8[4] merits, uint8 orientation,
    float32[3] offset
wsn_localization:
  Range: builtin_interfaces/Time stamp, string observer_id, string target_id, float64 range
  RangeArray: std_msgs/Header header, Range[] ranges
  Tdoa: builtin_interfaces/Time stamp, string tag_id, string beacon_id, string reference_id,
    float64 difference
  TdoaArray: std_msgs/Header header, Tdoa[] differences
  Bearing: builtin_interfaces/Time stamp, string observer_id, string target_id, float64 azimuth,
    float64[<=1] elevation
  BearingArray: std_msgs/Header header, Bearing[] bearings
  Rssi: builtin_interfaces/Time stamp, string observer_id, string target_id, float64 rssi
  RssiArray: std_msgs/Header header, Rssi[] readings
  Beacon: string id, uint8 status, geometry_msgs/Point position, geometry_msgs/Vector3[<=1] sigma,
    float64 correlation, float64[<=1] relative_sigma, bool hold, geometry_msgs/Point[<=1] mirror,
    float64[<=1] yaw, float64[<=1] power
  Radio: float64 range_scale, float64 range_scale_sigma, float64 range_offset,
    float64 range_offset_sigma, float64 range_noise, float64 link_noise
  PathLoss: float64 exponent, float64 exponent_sigma, float64 shadowing
  BeaconMap: std_msgs/Header header, bool provisional, string origin, Beacon[] beacons,
    Radio[<=1] radio, PathLoss[<=1] path_loss
