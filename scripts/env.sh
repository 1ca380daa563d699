# Source this in bash for the environment that `make build` made:  source scripts/env.sh
# A sourced ROS 2 and the ROS wheels each get their own folders, so the two never mix.

WSN_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
WSN_ROS=${ROS_DISTRO:-wheels}
WSN_VENV=$WSN_ROOT/.venv-$WSN_ROS
WSN_INSTALL=$WSN_ROOT/install/$WSN_ROS

export PATH=$WSN_VENV/bin:$PATH
if [ "$WSN_ROS" = wheels ]; then
  export AMENT_PREFIX_PATH=$WSN_VENV CMAKE_PREFIX_PATH=$WSN_VENV
fi
if [ -z "${WSN_BUILDING:-}" ] && [ -f "$WSN_INSTALL/local_setup.bash" ]; then
  source "$WSN_INSTALL/local_setup.bash"
fi
