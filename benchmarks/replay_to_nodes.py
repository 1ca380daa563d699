"""Publishes a run folder to the running nodes, and prints how they differ from `wsn` offline.

After `make build`:  scripts/run.sh python benchmarks/replay_to_nodes.py RUN
"""

import argparse
import sys
import tempfile
from pathlib import Path

from wsn_localization.core.errors import WsnError
from wsn_localization.nodes.harness.replay import compare
from wsn_localization.nodes.harness.rig import RigError


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="a run folder with one robot's odometry and ranges")
    run = parser.parse_args().run
    try:
        with tempfile.TemporaryDirectory() as scratch:
            found = compare(run, Path(scratch))
    except (WsnError, RigError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    print(f"The largest differences between the nodes and wsn on {run.name}:")
    print(f"  {found.beacons} beacons: {found.beacon_position:.1e} m")
    print(
        f"  {found.shared_poses} of {found.live_poses} poses, at shared stamps: "
        f"{found.position:.1e} m, {found.yaw:.1e} rad, sigma {found.sigma:.1e} m"
    )
    print(f"  the first pose comes {found.first_pose_delay:.2f} s later")
    return 0


if __name__ == "__main__":
    sys.exit(main())
