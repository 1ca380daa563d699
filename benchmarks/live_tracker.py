"""Feeds the tracker node 400 ranges and 50 odometry messages a second, in real time.

A pose's delay runs from the publishing of its odometry, which follows a frame of eight ranges at
once, to its own publishing. It is also given up to its receipt by this process.
After `make build`, on Jazzy or later:  scripts/run.sh python benchmarks/live_tracker.py
"""

import argparse
import gc
import tempfile
import time
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from node_load import cpu_seconds, demo_drive, megabytes

from wsn_localization.nodes import messages
from wsn_localization.nodes.harness.player import Player
from wsn_localization.nodes.harness.rig import Rig
from wsn_localization.nodes.radio_messages import radio_messages

RATE, WARM_UP, EPOCH = 50, 5, 1.7e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60)
    seconds = parser.parse_args().seconds
    with tempfile.TemporaryDirectory() as scratch, Rig(Path(scratch)) as rig:
        radio = {"mode": "frame", "rate": RATE, "loss": 0.0}
        _, frames = demo_drive(rig.folder / "map.yaml", WARM_UP + seconds, RATE, radio)
        pid = rig.start("tracker", map_file="map.yaml").process.pid
        arrived: dict[int, tuple[float, float]] = {}

        def on_pose(pose: PoseWithCovarianceStamped, info: dict) -> None:
            number = round((messages.seconds(pose.header.stamp) - EPOCH) * RATE)
            arrived[number] = info["source_timestamp"] / 1e9, time.time()

        rig.node.create_subscription(PoseWithCovarianceStamped, "pose", on_pose, 1000)
        player = Player(rig, "tracker", delay=EPOCH)
        player.connect()
        player.play(frames[: WARM_UP * RATE])
        frames, sent = frames[WARM_UP * RATE :], {}
        ranges = [radio_messages(frame, EPOCH).get("ranges") for frame in frames]
        odometry = [
            messages.odometry_message(
                messages.header_at(frame.t + EPOCH, "odom"), "base_link", frame.pose, frame.twist
            )
            for frame in frames
        ]
        gc.disable()  # a pause of this process would count against the node

        began, used = time.monotonic(), cpu_seconds(pid)
        for k, frame in enumerate(frames):
            if ranges[k] is not None:
                player.ranges.publish(ranges[k])
            sent[round(frame.t * RATE)] = time.time()
            player.odometry.publish(odometry[k])
            rig.spin_until(began + (k + 1) / RATE)
        rig.wait("the last pose", lambda: max(sent) in arrived)
        share = (cpu_seconds(pid) - used) / seconds
        delays = 1e3 * np.array(
            [np.subtract(arrived[k], t) for k, t in sent.items() if k in arrived]
        )
        print(f"{sum(len(each.ranges) for each in frames) / seconds:.0f} ranges a second")
        print(f"{len(delays)} poses for {len(sent)} odometry messages")
        for until, column in zip(("published", "received"), delays.T, strict=True):
            median, tail, most = np.percentile(column, [50, 99, 100])
            print(f"{until} after: median {median:.1f} ms, 99% {tail:.1f} ms, most {most:.1f} ms")
        print(f"{share:.0%} of a core, and at most {megabytes(pid, peak=True):.0f} MB")


if __name__ == "__main__":
    main()
