"""Publishes a run to the nodes, gives the same run to `wsn`, and measures how they differ."""

from __future__ import annotations

import math
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from std_srvs.srv import Trigger

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.estimates import Trajectory
from wsn_localization.core.geometry import wrap
from wsn_localization.core.measurements import Run
from wsn_localization.evaluation.metrics import horizontal_sigma
from wsn_localization.formats.map_file import read_map
from wsn_localization.formats.results import read_trajectories
from wsn_localization.formats.run_folder import read_run
from wsn_localization.nodes.harness.player import Player
from wsn_localization.nodes.harness.rig import Rig, RigError
from wsn_localization.nodes.messages import estimate_from
from wsn_localization.nodes.playback import choose_robot, frames_of

ODOM_START = (5.0, -3.0, math.pi / 2)

_SAME_TIME = 1e-5  # s; result files round their times


@dataclass(frozen=True)
class Differences:
    """The largest of each kind, in metres and radians. Poses are compared at shared stamps."""

    beacons: int
    beacon_position: float
    live_poses: int
    shared_poses: int
    position: float
    yaw: float
    sigma: float
    first_pose_delay: float  # s


def compare(run_folder: Path, scratch: Path) -> Differences:
    """Calibrates, then tracks in the map that resulted: once offline, and once live."""
    run = read_run(run_folder)
    robot = choose_robot(run)
    offline_map = scratch / "calibrated" / "map.yaml"
    _wsn("calibrate", run_folder, "--out", offline_map.parent)
    _wsn("track", run_folder, "--map", offline_map, "--out", scratch / "tracked")
    offline = read_trajectories(scratch / "tracked" / "trajectory.csv")[robot]

    # On a simulated clock that stays at 0, a run's first stamp of 0 is taken as it is.
    with Rig(scratch / "live") as rig:
        calibrator = rig.start("calibrator", resume=False, use_sim_time=True)
        _play(rig, "calibrator", run, robot)
        saved = rig.call(Trigger, "calibrator/save_map")
        if not saved.success:
            raise RigError(saved.message)
        calibrator.stop()
        live_map = read_map(rig.folder / "map.yaml")

    with Rig(scratch / "live") as rig:
        poses = rig.record(PoseWithCovarianceStamped, "pose", latched=True)
        rig.start("tracker", map_file="map.yaml", use_sim_time=True)
        delay, end = _play(rig, "tracker", run, robot)
        rig.wait("the last pose", lambda: poses and estimate_from(poses[-1]).t > end - _SAME_TIME)
        live = Trajectory.of([estimate_from(each) for each in poses])

    index = np.searchsorted(offline.t, live.t - delay - _SAME_TIME).clip(max=len(offline.t) - 1)
    shared = np.abs(offline.t[index] - (live.t - delay)) < _SAME_TIME
    if not shared.any():
        raise RigError("no live pose has the stamp of an offline one")
    errors = live.poses[shared] - offline.poses[index[shared]]
    return Differences(
        beacons=len(live_map.beacons),
        beacon_position=_farthest_apart(live_map, read_map(offline_map)),
        live_poses=len(live.t),
        shared_poses=int(shared.sum()),
        position=float(np.linalg.norm(errors[:, :3], axis=1).max()),
        yaw=float(np.abs(wrap(errors[:, 3])).max()),
        sigma=float(np.abs(_sigmas(live)[shared] - _sigmas(offline)[index[shared]]).max()),
        first_pose_delay=float(live.t[0] - delay - offline.t[0]),
    )


def _wsn(*arguments: str | Path) -> None:
    done = subprocess.run(["wsn", *arguments, "--no-report"], capture_output=True, text=True)
    if done.returncode:
        raise RigError(done.stderr.strip())


def _play(rig: Rig, node: str, run: Run, robot: str) -> tuple[float, float]:
    """Gives the delay that kept the stamps from being negative, and the last stamp."""
    frames = frames_of(run, robot, ODOM_START)
    player = Player(rig, node, delay=max(0, math.ceil(-run.measurements()[0].t)))
    player.connect()
    for start in run.starts:
        if start.robot == robot:
            player.give(start)
    player.play(frames)
    return player.delay, frames[-1].t + player.delay


def _sigmas(path: Trajectory) -> np.ndarray:
    return horizontal_sigma(path.covariances)


def _farthest_apart(one: BeaconMap, other: BeaconMap) -> float:
    """Infinite where the maps disagree on which beacons there are, or on their status."""
    statuses = [{b.id: b.status for b in each.beacons.values()} for each in (one, other)]
    if statuses[0] != statuses[1]:
        return math.inf
    located = one.located().values()
    return max(math.dist(each.position, other.beacons[each.id].position) for each in located)
