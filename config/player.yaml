# docs/bags.md says how topics are picked, and docs/settings.md lists every parameter.
/**/player:
  ros__parameters:
    speed: 1.0              # recorded seconds per second
    range_stamps: message   # or arrival

    # bag: recordings/hall
    # radio_topics: ["/uwb/*/range"]
    # odom_topics: ["/wheel/odom"]
    # driver_file: my_drivers.yaml
    # message_folders: ["src/my_driver/msg"]
