# The drivers that are known by their message type. docs/drivers.md explains the keys.
version: 1
drivers:
  # Nooploop counts tags and anchors each from 0, so a tag's id gets a prefix.
  linktrack_nodes:
    types: "*/LinktrackNodeframe[23]"
    from: "{role}{id}"
    to: "{nodes[].role}{nodes[].id}"
    labels:
      role: {2: tag}
      nodes[].role: {2: tag}
    range: nodes[].dis
    stale: local_time

  # The angle's sense is not documented, so it is left out.
  linktrack_aoa:
    like: linktrack_nodes
    types: "*/LinktrackAoaNodeframe0"

  linktrack_tag:
    types: "*/LinktrackTagframe0"
    from: "tag{id}"
    to: "{$index}"
    range: dis_arr[]
    unused:
      dis_arr[]: 0
    stale: local_time

  gtec:
    types: gtec_msgs/Ranging
    from: "tag{tagId|tag_id}"
    to: "{anchorId|anchor_id}"
    range: range
    unit: mm

  pozyx:
    types: "*pozyx*/DeviceRange"
    topic: '(?P<anchor>[^/]*\d[^/]*)(/[^/\d]*)?$'
    to: "{deviceId|device_id|$anchor|$topic}"
    range: distance
    unit: mm
    stale: timestamp

  dwm1001:
    types: dwm1001_ros_interfaces/UWBMeas
    topic: '/ID_(?P<tag>[^/]+)/'
    from: "{$tag}"
    to: "{measurements[].id}"
    range: measurements[].dist
    position: measurements[].location

  marvelmind:
    types: [marvelmind_ros2_msgs/BeaconDistance, marvelmind_nav/beacon_distance]
    from: "{address_hedge}"
    to: "{address_beacon}"
    range: distance_m

  marvelmind_anchors:
    types: [marvelmind_ros2_msgs/BeaconPositionAddressed, marvelmind_nav/beacon_pos_a]
    to: "{address}"
    position: $message

  mrpt:
    types: mrpt_msgs/ObservationRangeBeacon
    to: "{sensed_data[].id}"
    range: sensed_data[].range
    invalid:
      sensed_data[].id: -1

  px4:
    types: px4_msgs/SensorUwb
    from: "{mac}"
    to: "{mac_dest}"
    range: distance
    valid: {nlos: 0}
    stale: timestamp

  mrs:
    types: mrs_msgs/RangeWithCovarianceArrayStamped
    to: "{ranges[].id}"
    range: ranges[].range.range
    stamp: ranges[].range.header.stamp|header.stamp

  uwb_ros:
    types: [uwb_ros/RangeStamped, uwb_msgs/RangeStamped]
    from: "{from_id}"
    to: "{to_id}"
    range: range

  crazyflie_tdoa:
    types: cf_msgs/Tdoa
    to: "{idB|id_b}"
    reference: "{idA|id_a}"
    difference: data

  fraunhofer_rtls:
    types: [fraunhofer_rtls_flare/RTLSStick, isas_msgs/RTLSStick]
    from: "{id}"
    to: "{ranges[].id}"
    range: ranges[].range
    valid:
      ranges[].ra: 1
    position: ranges[].pos

  fraunhofer_anchors:
    types: [fraunhofer_rtls_flare/Anchorlist, isas_msgs/Anchorlist]
    to: "{anchor[].id}"
    position: anchor[].position

  time_domain:
    types: uwb_driver/UwbRange
    from: "{requester_id}"
    to: "{responder_id}"
    range: distance
    position: responder_location

  # Sonars and cliff sensors use this type too.
  range:
    types: sensor_msgs/Range
    last_resort: true
    topic:
      - '/(?P<tag>[^/]*\d)/(?P<anchor>[^/]*\d)/[^/\d]*$'
      - '(?P<anchor>[^/]*\d[^/]*)(/[^/\d]*)?$'
    from: "{$tag}"
    to: "{$anchor|header.frame_id|$topic}"
    range: range
    minimum: min_range
    maximum: max_range

  wsn_ranges:
    types: wsn_localization/RangeArray
    from: "{ranges[].observer_id|header.frame_id}"
    to: "{ranges[].target_id}"
    range: ranges[].range
    stamp: ranges[].stamp|header.stamp

  wsn_tdoa:
    types: wsn_localization/TdoaArray
    from: "{differences[].tag_id|header.frame_id}"
    to: "{differences[].beacon_id}"
    reference: "{differences[].reference_id}"
    difference: differences[].difference
    stamp: differences[].stamp|header.stamp

  wsn_bearings:
    types: wsn_localization/BearingArray
    from: "{bearings[].observer_id|header.frame_id}"
    to: "{bearings[].target_id}"
    azimuth: bearings[].azimuth
    elevation: bearings[].elevation
    stamp: bearings[].stamp|header.stamp

  wsn_rssi:
    types: wsn_localization/RssiArray
    from: "{readings[].observer_id|header.frame_id}"
    to: "{readings[].target_id}"
    rssi: readings[].rssi
    stamp: readings[].stamp|header.stamp

  wsn_map:
    types: wsn_localization/BeaconMap
    to: "{beacons[].id}"
    position: beacons[].position
    yaw: beacons[].yaw
    valid:
      beacons[].status: 0
      provisional: false
