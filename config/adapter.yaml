# docs/drivers.md lists the drivers, and docs/settings.md every parameter.
/**/adapter:
  ros__parameters:
    range_stamps: message   # or arrival, for a driver whose stamps are not on the robot's clock
    publish_map: false      # true publishes the anchors' positions in the messages as the map

    # Without this, each topic in the namespace whose type a driver is known for.
    # radio_topics: ["/uwb/*/range"]

    # Descriptions of further message types.
    # driver_file: my_drivers.yaml
