#!/usr/bin/env bash
# Runs a command in the built environment, without a network where the system permits that.
set -eo pipefail
source "$(dirname "$0")/env.sh"

# SIOCSIFFLAGS with IFF_UP, since not every machine has `ip`.
loopback_up='import fcntl, socket, struct
with socket.socket() as s: fcntl.ioctl(s, 0x8914, struct.pack("16sH22x", b"lo", 1))'
isolated=(unshare --map-root-user --net)

if "${isolated[@]}" python -c "$loopback_up" 2>/dev/null; then
  exec "${isolated[@]}" sh -c 'python -c "$0" && exec "$@"' "$loopback_up" "$@"
fi
exec "$@"
