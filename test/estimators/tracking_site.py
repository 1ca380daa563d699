"""The calibration room with a robot or a flying tag in it, and the errors of a track."""

from dataclasses import dataclass, replace

import numpy as np
from calibration_site import RADIO

from wsn_localization.api import Settings, simulate, track
from wsn_localization.core.geometry import wrap
from wsn_localization.simulation.scenario import BeaconSpec, FreeTag, Scenario

CORNERS = tuple(
    BeaconSpec(name, (x, y, z))
    for name, (x, y, z) in zip(
        "ABCDEFGH", [(x, y, z) for z in (0.2, 3.2) for x in (0, 8) for y in (0, 6)], strict=True
    )
)
DRONE = FreeTag(
    "r1", ((2, 2, 0.8), (6, 1.5, 1.5), (6.5, 4.5, 2.2), (2.5, 4.5, 1.2)), laps=2, speed=1.0
)


def flight(seed=0, beacons=CORNERS, radio=None, duration=None, **tag):
    radio = replace(RADIO, **{"rate": 10, "mode": "frame", "scale": 1.0, **(radio or {})})
    tags = (replace(DRONE, **tag),)
    return simulate(Scenario(beacons, tags=tags, radio=radio, duration=duration), seed)


@dataclass
class Track:
    t: np.ndarray
    offsets: np.ndarray
    yaw_errors: np.ndarray
    covariances: np.ndarray
    health: object

    @property
    def errors(self):
        return np.linalg.norm(self.offsets, axis=1)

    @property
    def sigmas(self):
        return np.sqrt(self.covariances[:, 0, 0] + self.covariances[:, 1, 1])

    @property
    def warnings(self):
        return "\n".join(self.health.warnings)

    def during(self, start, end=np.inf):
        rows = (start <= self.t) & (self.t < end)
        assert rows.any()
        parts = self.t, self.offsets, self.yaw_errors, self.covariances
        return Track(*(part[rows] for part in parts), self.health)

    def rmse(self):
        return np.sqrt(np.mean(self.errors**2))

    def inside(self):
        """The share of true positions inside the 95% ellipse."""
        offsets = self.offsets[:, :2, None]
        squared = np.sum(
            offsets * np.linalg.solve(self.covariances[:, :2, :2], offsets), axis=(1, 2)
        )
        return np.mean(squared < 5.991)


def tracked(made, run=None, beacon_map=None, **settings):
    result = track(run or made.run, beacon_map or made.beacon_map, Settings(**settings))
    return compared(made, "r1", result.trajectories["r1"], result.health["r1"])


def compared(made, name, path, health=None):
    truth = made.truth[name]
    columns = [*truth.poses[:, :3].T, np.unwrap(np.nan_to_num(truth.poses[:, 3]))]
    gaps = path.poses - np.column_stack([np.interp(path.t, truth.t, each) for each in columns])
    assert np.isfinite(path.poses).all() and np.isfinite(path.covariances).all()
    return Track(path.t, gaps[:, :3], wrap(gaps[:, 3]), path.covariances, health)


def with_ranges(made, change):
    """The run with each range replaced by `change` of it, or left out for None."""
    return replace(made.run, ranges=[new for each in made.run.ranges if (new := change(each))])
