"""One room, in which each job follows the robot r1, and ways to spoil what it hears."""

from dataclasses import dataclass, replace

import pytest
from calibration_site import BEACONS, RADIO, ROBOT
from tracking_site import CORNERS, compared

from wsn_localization.api import Settings, calibrate, cooperate, simulate, track
from wsn_localization.simulation.scenario import BeaconSpec, RadioSpec, Scenario

SIX = (*BEACONS, BeaconSpec("F", (4.0, -0.4, 2.0)))
_PEER = replace(ROBOT, id="r2", start=(6.0, 4.0, 2.0), waypoints=((2, 4), (3, 1.5), (6, 4)), laps=9)


@dataclass(frozen=True)
class Job:
    solver: object
    method: str = "auto"
    measures: str = "range"
    wheels: bool = True

    @property
    def beacons(self):
        return SIX if self.wheels else CORNERS

    def made(self, duration, seed=0, beacons=None, radio=None, **robot):
        """A calibration gets the start pose, which puts its result in the true frame."""
        radio = {"measures": self.measures, **(radio or {})}
        own = {"laps": 9, "known_start": self.solver is calibrate}
        if not self.wheels:
            radio = {"rate": 8, "mode": "frame", "scale": 1.0, **radio}
            own |= {"has_odometry": False, "height": 1.2, "tags": type(ROBOT)().tags}
        robots, peers = (replace(ROBOT, **own | robot),), None
        if self.solver is cooperate:
            robots, peers = (*robots, _PEER), RadioSpec(rate=2)
        beacons, radio = beacons or self.beacons, replace(RADIO, **radio)
        return simulate(Scenario(beacons, robots, (), radio, duration, peer_radio=peers), seed)

    def result(self, made, run=None, beacon_map=None):
        if self.solver is not calibrate or self.measures == "tdoa":
            beacon_map = beacon_map or made.beacon_map
        return self.solver(run or made.run, beacon_map, Settings(method=self.method))

    def __call__(self, made, run=None, beacon_map=None):
        result = self.result(made, run, beacon_map)
        return compared(made, "r1", result.trajectories["r1"], result.health["r1"])


JOBS = {
    "robot": Job(track),
    "robot-tdoa": Job(track, measures="tdoa"),
    "tag": Job(track, wheels=False),
    "tag-tdoa": Job(track, measures="tdoa", wheels=False),
    "smoother": Job(calibrate),
    "mapper": Job(calibrate, "ekf"),
    "joint": Job(cooperate, "joint"),
    "distributed": Job(cooperate, "distributed"),
}
TRACKERS = ("robot", "robot-tdoa", "tag", "tag-tdoa")
CALIBRATORS, FLEETS = ("smoother", "mapper"), ("joint", "distributed")


def in_jobs(*names):
    return pytest.mark.parametrize("job", [JOBS[name] for name in names], ids=names)


def lengthened(run, by):
    """`by` gives the metres that the path to a beacon gains at a time."""
    ranges = [replace(r, distance=r.distance + by(r.target, r.t)) for r in run.ranges]
    tdoa = [
        replace(r, difference=r.difference + by(r.beacon, r.t) - by(r.reference, r.t))
        for r in run.tdoa
    ]
    return replace(run, ranges=ranges, tdoa=tdoa)


def spliced(first, second, t):
    """The readings of the first run until `t`, and from then on those of the second."""
    ranges = [r for r in first.ranges if r.t < t] + [r for r in second.ranges if r.t >= t]
    tdoa = [r for r in first.tdoa if r.t < t] + [r for r in second.tdoa if r.t >= t]
    return replace(first, ranges=ranges, tdoa=tdoa)


def with_a_moved(job, since, duration):
    """The simulation, and its run in which the beacon A is elsewhere from a time on."""
    first, *others = job.beacons
    made = job.made(duration)
    moved = job.made(duration, beacons=(replace(first, position=(-1.5, -1.0, 2.0)), *others))
    return made, spliced(made.run, moved.run, since)


def with_places(beacon_map, **places):
    moved = {k: replace(beacon_map.beacons[k], position=place) for k, place in places.items()}
    return replace(beacon_map, beacons=beacon_map.beacons | moved)


def named(track):
    return {name for name in "ABCDEFGH" if f"beacon '{name}'" in track.warnings}
