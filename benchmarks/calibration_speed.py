"""Times `calibrate` beside GTSAM's batch solve, from records in memory to a path and beacons.

GTSAM runs Levenberg-Marquardt on its own C++ factors, from dead reckoning. It is given what ours
must find out: the first pose, the noise, the lever arm, the beacons' heights, and their true places
as a first guess. Its odometry noise is the best of those tried. It gives no covariances; ours does.

Its factors cannot learn the radio's scale and offset, so each drive is solved twice: once with both
sides told them, and once with neither.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import gtsam
import numpy as np
from recordings import heading, in_turns, odometer_of, parser_for, row, run_script, true_start

from wsn_localization import api
from wsn_localization.core.geometry import Array, rotate
from wsn_localization.evaluation.comparison import evaluate
from wsn_localization.evaluation.reference import Reference, read_reference
from wsn_localization.formats.results import StoredResult
from wsn_localization.models.noise import robust_sigma
from wsn_localization.solvers.drive import take

RANGES, TARGET, ROUNDS = 60_000, 0.5, 3
KEYFRAME_SECONDS = 0.5  # as ours has
_FIRST_BEACON = 10**9  # the keys below it are poses


@dataclass(frozen=True)
class Case:
    """`drift` is the odometry's noise for GTSAM, in m and rad per root second."""

    name: str
    run: api.Run
    truth: Reference
    lever: float
    drift: tuple[float, float]


def labyrinth(runs: Path) -> Case:
    folder = runs / "labyrinth"
    return Case("`labyrinth`", api.read_run(folder), read_reference(folder), 0.0, (0.03, 0.1))


def warehouse(racks: bool) -> Case:
    scenario = api.load_scenario("warehouse")
    scenario = scenario if racks else replace(scenario, walls=())
    robot = replace(scenario.robots[0], laps=4)
    made = api.simulate(replace(scenario, robots=(robot,)))
    ranges = made.run.ranges[:RANGES]
    run = api.Run(odometry=[o for o in made.run.odometry if o.t <= ranges[-1].t], ranges=ranges)
    name = f"{len(ranges):,} ranges, {len(made.beacon_map.beacons)} beacons"
    name += ", racks" if racks else ""
    truth = Reference(made.truth, made.beacon_map, (0.0, ranges[-1].t))
    return Case(name, run, truth, robot.tags[0].lever_arm[0], (0.01, 0.002))


class Hints:
    """What GTSAM is told, from the truth. This is not timed."""

    def __init__(self, case: Case) -> None:
        [path], ranges = case.truth.paths.values(), case.run.ranges
        self.beacons = {name: each.position for name, each in case.truth.survey.beacons.items()}
        self.start = true_start(case.run, path)

        tags = path.poses[:, :2] + rotate(np.r_[case.lever, 0.0], np.nan_to_num(path.poses[:, 3]))
        t, read = np.array([(each.t, each.distance) for each in ranges]).T
        places = np.array([self.beacons[each.target] for each in ranges])
        places[:, :2] -= np.column_stack([np.interp(t, path.t, axis) for axis in tags.T])
        true = np.linalg.norm(places, axis=1)
        errors = read - true - np.median(read - true)
        usual = np.abs(errors) < 3 * robust_sigma(errors)
        self.scale, self.offset = np.polyfit(true[usual], read[usual], 1)
        self.sigma = float(robust_sigma(read - self.scale * true - self.offset))


class InThePlane:
    """GTSAM's types for a drive whose beacons' heights are known."""

    pose, prior, between = gtsam.Pose2, gtsam.PriorFactorPose2, gtsam.BetweenFactorPose2
    ranging, size = gtsam.RangeFactorWithTransform2D, 2

    @staticmethod
    def sigmas(shift: float, turn: float) -> Array:
        return np.array([shift, shift, turn])

    @staticmethod
    def results(found: gtsam.Values) -> tuple[Array, Callable[[int], Array]]:
        return gtsam.utilities.extractPose2(found)[:, :2], found.atPoint2


class InSpace:
    """The same if it must find the heights, as ours does. Stiff steps keep the robot level."""

    prior, between = gtsam.PriorFactorPose3, gtsam.BetweenFactorPose3
    ranging, size = gtsam.RangeFactorWithTransform3D, 3

    @staticmethod
    def pose(x: float, y: float, yaw: float) -> gtsam.Pose3:
        return gtsam.Pose3(gtsam.Pose2(x, y, yaw))

    @staticmethod
    def sigmas(shift: float, turn: float) -> Array:
        return np.array([1e-5, 1e-5, turn, shift, shift, 1e-4])

    @staticmethod
    def results(found: gtsam.Values) -> tuple[Array, Callable[[int], Array]]:
        return gtsam.utilities.extractPose3(found)[:, 9:11], found.atPoint3


def with_gtsam(
    case: Case, hints: Hints, told: bool, interval: float | None, space: Any = InThePlane
) -> api.Result:
    """With a pose every `interval` seconds, or else one for each odometry record."""
    odometer, t = odometer_of(case.run)
    if interval:
        t = np.arange(t[0], t[-1] + interval, interval)
    totals = odometer.at(t)
    steps = take(totals, slice(1, None)).since(take(totals, slice(-1)))
    graph, guess, pose = gtsam.NonlinearFactorGraph(), gtsam.Values(), space.pose(*hints.start)
    graph.add(space.prior(0, pose, gtsam.noiseModel.Diagonal.Sigmas(space.sigmas(0.01, 0.01))))
    drift = np.array(case.drift) * np.median(np.diff(t)) ** 0.5
    drift_noise = gtsam.noiseModel.Diagonal.Sigmas(space.sigmas(*drift))
    guess.insert(0, pose)
    for k, step in enumerate(np.column_stack(steps[:3]).tolist()):
        between = space.pose(*step)
        graph.add(space.between(k, k + 1, between, drift_noise))
        guess.insert(k + 1, pose := pose.compose(between))
    keys = {name: _FIRST_BEACON + k for k, name in enumerate(hints.beacons)}
    for name, key in keys.items():
        guess.insert(key, np.array(hints.beacons[name][: space.size]))

    # Each range hangs on the nearest pose, by the odometry in between and the lever arm.
    rows = [(r.t, r.distance, hints.beacons[r.target][2], keys[r.target]) for r in case.run.ranges]
    heard, read, rises, targets = np.array(rows).T
    nearest = np.digitize(heard, (t[1:] + t[:-1]) / 2)
    x, y, yaw = odometer.at(heard).since(take(totals, nearest))[:3]
    arms = np.column_stack([x, y]) + rotate(np.r_[case.lever, 0.0], yaw)
    read = (read - hints.offset) / hints.scale if told else read
    if space is InThePlane:
        read = np.sqrt(np.maximum(read**2 - rises**2, 0.0))
    range_noise = gtsam.noiseModel.Robust.Create(
        gtsam.noiseModel.mEstimator.Huber.Create(1.345),
        gtsam.noiseModel.Isotropic.Sigma(1, hints.sigma),
    )
    columns = nearest, targets.astype(int), read, *arms.T
    for k, key, distance, x, y in zip(*(each.tolist() for each in columns), strict=True):
        graph.add(space.ranging(k, key, distance, range_noise, space.pose(x, y, 0.0)))

    points, place = space.results(gtsam.LevenbergMarquardtOptimizer(graph, guess).optimize())
    poses = np.pad(points, ((0, 0), (0, 2)))
    beacons = {name: api.Beacon(name, (*place(key)[:2], 0.0)) for name, key in keys.items()}
    path = api.Trajectory(t, poses, np.full((len(t), 4, 4), np.nan))
    return api.Result("gtsam", api.BeaconMap(beacons), {case.run.odometry[0].robot: path})


def compare(case: Case, told: bool, rounds: int) -> None:
    hints = Hints(case)
    radio = api.Radio(hints.scale, 0.0, hints.offset, 0.0, hints.sigma, 0.0) if told else None
    peer = partial(with_gtsam, case, hints, told)
    solvers: dict[str, Callable[[], api.Result]] = {
        "ours": partial(api.calibrate, case.run, api.BeaconMap(radio=radio)),
        "GTSAM, a pose for each odometry record": partial(peer, None),
        "GTSAM, two poses a second": partial(peer, KEYFRAME_SECONDS),
    }
    if any(z for _, _, z in hints.beacons.values()):
        solvers["The same, finding the heights too"] = partial(peer, KEYFRAME_SECONDS, InSpace)
    seconds, results = in_turns(solvers, rounds)
    for name, result in results.items():
        score = evaluate(StoredResult(result, with_map=True), case.truth, "fit")
        share = "" if name == "ours" else f"{seconds['ours'] / seconds[name]:.2f}"
        errors = f"{score.beacon_rmse:.3f}", f"{score.path_rmse:.3f}"
        row(case.name, "yes" if told else "no", name, f"{seconds[name]:.2f} s", share, *errors)


def main() -> None:
    runs = parser_for(__doc__).parse_args().runs
    print(f"Beside GTSAM {version('gtsam')}. Ours should take {TARGET} of its time at most.\n")
    heading("Drive", "Radio told", "Solver", "CPU time", "Ours over it", "Beacons, m", "Path, m")
    for case in labyrinth(runs), warehouse(racks=False), warehouse(racks=True):
        for told in False, True:
            compare(case, told, ROUNDS)


if __name__ == "__main__":
    run_script(main)
