#!/usr/bin/env bash
# Makes sure that `ign sdf` or `gz sdf` is there to check the SDF files, by apt where that is allowed.
set -eo pipefail

for tool in ign gz; do
  "$tool" sdf --versions 2>/dev/null | grep -q '^[0-9]' && exit
done

packages=(libsdformat-dev ignition-tools)
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
  echo "Installing ${packages[*]}"
  install() { apt-get install --yes --quiet --no-install-recommends "${packages[@]}" >/dev/null; }
  install 2>/dev/null || { apt-get update --quiet >/dev/null && install; }
else
  echo "checking SDF needs Gazebo, or: sudo apt install ${packages[*]}" >&2
  exit 1
fi
