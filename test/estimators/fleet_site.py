"""The built-in fleet of four, ways to vary it, and each member's errors."""

from dataclasses import replace

import numpy as np
from tracking_site import compared

from wsn_localization.api import Settings, Trajectory, cooperate, load_scenario, simulate

FLEET = load_scenario("fleet")


def fleet(seed=0, duration=25, scenario=None, **robots):
    """Each keyword changes the robot of that name."""
    changed = tuple(replace(each, **robots.get(each.id, {})) for each in FLEET.robots)
    return simulate(
        replace(FLEET, **{"robots": changed, "duration": duration, **(scenario or {})}), seed
    )


def together(made, method, **settings):
    result = cooperate(made.run, made.beacon_map, Settings(method=method, **settings))
    paths = result.trajectories.items()
    return {k: compared(made, k, path, result.health[k]) for k, path in paths if len(path.t)}


def played(made, team, each_row=lambda t: None):
    """Drive a `Network` or a `Fleet` by hand, with a call before each row."""
    waiting, found = made.run.measurements()[::-1], {name: [] for name in made.truth}
    for t in np.arange(0, waiting[0].t, 0.1).tolist():
        each_row(t)
        while waiting and waiting[-1].t <= t:
            team.add(waiting.pop())
        for name, estimates in found.items():
            estimates += filter(None, [team.estimate(t, name)])
    health = team.health()
    return {k: compared(made, k, Trajectory.of(v), health[k]) for k, v in found.items() if v}


def rmse(tracks, start):
    return np.sqrt(np.mean([each.during(start).rmse() ** 2 for each in tracks.values()]))


def inside(tracks, start):
    return np.mean([each.during(start).inside() for each in tracks.values()])
