"""A radio that garbles ids, or a street full of phones, must not grow an estimator for ever."""

import gc
import sys
from types import FunctionType, ModuleType

import numpy as np
import pytest
from calibration_site import calibrated, drive

from wsn_localization import api
from wsn_localization.core.limits import MOST_NEW_BEACONS

PLACES = {"A": (0, 0, 2), "B": (8, 0, 2), "C": (0, 6, 2), "D": (8, 6, 1)}
MAP = api.BeaconMap({name: api.Beacon(name, place) for name, place in PLACES.items()})
ESTIMATORS = {
    "tracker": lambda: api.Tracker(MAP),
    "calibrator": lambda: api.Calibrator(background=True),
    "fleet": lambda: api.Fleet(MAP),
    "peer": lambda: api.Peer(MAP, robot="r1"),
    "finder": lambda: api.Finder("r1"),
}
SECONDS, EACH_SECOND = 12, 100


def size(root):
    """The bytes of all that can be reached from it, but for code."""
    seen, waiting, total = set(), [root], 0
    while waiting:
        each = waiting.pop()
        if id(each) not in seen and not isinstance(each, type | ModuleType | FunctionType):
            seen.add(id(each))
            total += sys.getsizeof(each)
            waiting += gc.get_referents(each)
            waiting += each if isinstance(each, dict) else ()
    return total


def strangers(t, name):
    covariance = tuple(np.eye(4).ravel().tolist())
    return (
        api.Range(t, "r1", f"range {name}", 3.0),
        api.Range(t, f"tag {name}", "A", 3.0),
        api.Tdoa(t, "r1", f"anchor {name}", "A", 0.5),
        api.Bearing(t, "r1", f"bearing {name}", 0.5),
        api.Rssi(t, "r1", f"phone {name}", -70.0),
        api.Belief(t, f"peer {name}", (1.0, 1.0, 0.0), 0.0, covariance),
    )


def flood(estimator, began):
    for t in range(began, began + SECONDS):
        estimator.add(api.Odometry(t, "r1", 0.0, 0.0))
        for k in range(EACH_SECOND):
            for each in strangers(t + k / EACH_SECOND, f"{t}.{k}"):
                estimator.add(each)
        if isinstance(estimator, api.Finder):
            estimator.add_pose("r1", api.Estimate(t + 1.0, 1.0, 1.0, 0.0, 0.0, np.zeros((4, 4))))
        else:
            estimator.estimate(t + 1.0, *["r1"] * isinstance(estimator, api.Fleet))
    return size(estimator)


@pytest.mark.parametrize("job", ESTIMATORS)
def test_more_new_ids_take_no_more_memory(job):
    assert SECONDS * EACH_SECOND > MOST_NEW_BEACONS
    estimator = ESTIMATORS[job]()
    waves = 4 if job == "finder" else 1  # it counts the readings of 10,000 strangers
    full = [flood(estimator, wave * SECONDS) for wave in range(waves)][-1]
    # Less than the text of each new id.
    assert flood(estimator, waves * SECONDS) - full < 40 * SECONDS * EACH_SECOND


def test_garbled_ids_leave_a_calibration_as_it_was():
    made = drive()
    clean = calibrated(made).beacon_map
    made.run.ranges += [api.Range(10 + k / 100, "r1", f"x{k}", 3.0) for k in range(1500)]
    result = calibrated(made)
    assert result.beacon_map.beacons == clean.beacons
    assert any("heard too seldom" in text for text in result.health["r1"].warnings)
