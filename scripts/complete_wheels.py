"""Makes the ROS wheels of this virtual environment fit to build and run the package."""

import re
import sys
import sysconfig
from pathlib import Path

import numpy as np

TF2_MSGS = {
    "msg/TFMessage.msg": "geometry_msgs/TransformStamped[] transforms\n",
    "package.xml": """<package format="3">
  <name>tf2_msgs</name>
  <version>0.0.0</version>
  <description>The message type of /tf.</description>
  <maintainer email="wsn-localization@example.org">wsn_localization maintainers</maintainer>
  <license>Apache-2.0</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <depend>geometry_msgs</depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
""",
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.16)
project(tf2_msgs)
find_package(ament_cmake REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
rosidl_generate_interfaces(tf2_msgs msg/TFMessage.msg DEPENDENCIES geometry_msgs)
ament_package()
""",
}


def repoint_includes(prefix: Path) -> None:
    """The wheels' CMake files name the include folders of the machine that built them."""

    def local(folder: re.Match[str]) -> str:
        return np.get_include() if "numpy" in folder[0] else sysconfig.get_path("include")

    for path in (prefix / "share").rglob("*.cmake"):
        text, count = re.subn(r'/opt/python/[^;"]*include[^;"]*', local, path.read_text())
        if count:
            path.write_text(text)


def write_tf2_msgs(folder: Path) -> None:
    """tf2_msgs has no wheel, so colcon builds its one message that the nodes use."""
    for name, text in TF2_MSGS.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


if __name__ == "__main__":
    repoint_includes(Path(sys.prefix))
    write_tf2_msgs(Path(sys.prefix, "src", "tf2_msgs"))
