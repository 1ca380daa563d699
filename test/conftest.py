from importlib.util import find_spec

# These need ROS 2 and the built messages, which `make test` always provides.
collect_ignore = [] if find_spec("rclpy") else ["nodes/live", "nodes/test_text_parameters.py"]
