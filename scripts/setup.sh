#!/usr/bin/env bash
# Makes the virtual environment, on top of a sourced ROS 2 or with the ROS wheels in it.
set -eo pipefail
cd "$(dirname "$0")/.."
python=$(command -v "${PYTHON:-python3}")
WSN_BUILDING=1 source scripts/env.sh

fail() { echo "setup: $*" >&2; exit 1; }

wanted=$(cat setup.py scripts/setup.sh scripts/ros-wheels.txt | cksum)
[ "$(cat "$WSN_VENV/installed" 2>/dev/null)" = "$wanted" ] && exit

command -v c++ >/dev/null || fail "building the messages needs a C++ compiler: apt install g++"
echo "Installing into $WSN_VENV"
needs=(--editable '.[test,lint]')
command -v cmake >/dev/null || needs+=(cmake)

if [ "$WSN_ROS" = wheels ]; then
  "$python" - <<'PY' || fail "the ROS wheels need x86-64 Linux and Python 3.10 to 3.13: set PYTHON, or source a ROS 2"
import platform, sys
supported = (sys.platform, platform.machine()) == ("linux", "x86_64")
sys.exit(not (supported and (3, 10) <= sys.version_info[:2] <= (3, 13)))
PY
  [ -x "$WSN_VENV/bin/pip" ] || "$python" -m venv "$WSN_VENV"
  python -m pip install --quiet "${needs[@]}" --requirement scripts/ros-wheels.txt
  python scripts/complete_wheels.py
else
  "$python" -c 'import rclpy' || fail "ROS_DISTRO is set, but $python cannot import rclpy: set PYTHON"
  [ -x "$WSN_VENV/bin/pip" ] || "$python" -m venv --system-site-packages "$WSN_VENV"
  # Another numpy would break the message modules that came with ROS.
  "$python" -c 'import numpy; print(f"numpy=={numpy.__version__}")' >"$WSN_VENV/constraints.txt"
  python -c 'import colcon_ros' 2>/dev/null || needs+=(colcon-common-extensions)
  # The system's copies of these would run outside this environment.
  python -m pip install --quiet --ignore-installed pytest mypy ruff import-linter
  python -m pip install --quiet --constraint "$WSN_VENV/constraints.txt" "${needs[@]}"
fi
echo "$wanted" >"$WSN_VENV/installed"
