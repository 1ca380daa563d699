#!/usr/bin/env bash
# Builds the package with colcon. The install links to the sources, so edits take effect at once.
set -eo pipefail
cd "$(dirname "$0")/.."
WSN_BUILDING=1 source scripts/env.sh

# CMake refuses include folders inside the source tree, where this environment's numpy is.
# So it builds a folder of links, beside tf2_msgs where the set-up had to write that.
mkdir -p "$WSN_VENV/src/wsn_localization"
ln -sfn "$PWD"/{CMakeLists.txt,package.xml,cmake,config,gazebo,launch,msg,wsn_localization} \
  "$WSN_VENV/src/wsn_localization"

mkdir -p log
echo "Building into $WSN_INSTALL"
python -m colcon build --base-paths "$WSN_VENV/src" --symlink-install \
  --build-base "build/$WSN_ROS" --install-base "$WSN_INSTALL" \
  --cmake-args -DBUILD_TESTING=OFF "-DPython3_EXECUTABLE=$WSN_VENV/bin/python" \
  >log/build.txt 2>&1 || { cat log/build.txt >&2; exit 1; }
