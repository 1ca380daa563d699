"""Plays a working day to the tracker and the calibrator node, as fast as they take it.

The robot sends 5 odometry messages and 20 ranges a second, and is parked for the last quarter of
each eighth of the time. After `make build`:  scripts/run.sh python benchmarks/long_run.py
"""

import argparse
import math
import tempfile
from collections import deque
from pathlib import Path

from geometry_msgs.msg import PoseWithCovarianceStamped
from node_load import children, cpu_seconds, demo_drive, megabytes

from wsn_localization.nodes.harness.player import Player
from wsn_localization.nodes.harness.rig import Rig
from wsn_localization.nodes.messages import estimate_from
from wsn_localization.nodes.playback import true_pose_at

RATE, PARTS, BURST, EPOCH = 5, 8, 20, 1.7e9


def play(node: str, hours: float, rig: Rig) -> None:
    part = 3600 * hours / PARTS
    pauses = tuple(((k + 0.75) * part, (k + 1) * part) for k in range(PARTS))
    made, frames = demo_drive(rig.folder / "true.yaml", PARTS * part, RATE, {"rate": 20}, pauses)
    # A shortened day keeps its proportions.
    own = {"map_file": "true.yaml"} if node == "tracker" else {"smoothed_time": max(part / 2, 30)}
    pid = rig.start(node, **own).process.pid
    latest: deque[PoseWithCovarianceStamped] = deque(maxlen=1)
    rig.node.create_subscription(PoseWithCovarianceStamped, "pose", lambda m: latest.append(m), 1)
    player = Player(rig, node, delay=EPOCH)
    player.connect()

    print(f"{node}\n  hours  ms a message  MB  MB of its solver  error, m")
    size = len(frames) // PARTS
    for k in range(PARTS):
        used, batch = cpu_seconds(pid), frames[k * size : (k + 1) * size]
        for first in range(0, size, BURST):
            for frame in batch[first : first + BURST]:
                player.send(frame)
            end = EPOCH + frame.t - 1e-3
            rig.wait("a pose", lambda end=end: latest and estimate_from(latest[0]).t > end)
        cost = 1e3 * (cpu_seconds(pid) - used) / sum(1 + bool(each.ranges) for each in batch)
        pose, true = estimate_from(latest[0]), true_pose_at(made.truth["r1"], frame.t)
        error = math.dist((pose.x, pose.y), (true.x, true.y))
        own_size, solver = megabytes(pid), sum(map(megabytes, children(pid)))
        row = f"{frame.t / 3600:7.2f} {cost:13.2f} {own_size:4.0f} {solver:16.0f} {error:9.2f}"
        print(row, flush=True)


def main() -> None:
    nodes = ["tracker", "calibrator"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8.0)
    parser.add_argument("--node", choices=nodes, help="only this one")
    arguments = parser.parse_args()
    for node in [arguments.node] if arguments.node else nodes:
        with tempfile.TemporaryDirectory() as scratch, Rig(Path(scratch)) as rig:
            play(node, arguments.hours, rig)


if __name__ == "__main__":
    main()
