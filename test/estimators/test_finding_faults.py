import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from finding_site import NODES, eight, error, measure, path_of, sigma

from wsn_localization.api import Estimate, EstimationError, Finder, Range, Rssi, Status, find

A = {"a": NODES["a"]}
PATH = eight(60)
EXACT = np.zeros((4, 4))


def found(run, path=PATH):
    result = find(run, {"r": path})
    return result.beacon_map.beacons["a"], result.health["r"]


def ranges(change):
    """`change` takes the reading's number and its range."""
    run = measure(PATH, "ranges", A)
    run.ranges[:] = [replace(r, distance=change(n, r.distance)) for n, r in enumerate(run.ranges)]
    return run


@pytest.fixture(scope="module")
def clean():
    return found(measure(PATH, "ranges", A))[0]


def test_error_codes_are_dropped_and_counted(clean):
    run, codes = measure(PATH, "ranges", A), (-4500, -0.05, 0, 655.35, 65535, math.inf, math.nan)
    run.ranges.extend(Range(5.0, "r", "a", each) for each in codes)
    beacon, health = found(run)
    assert (beacon, health.dropped) == (clean, {"invalid range": 7})


def test_ranges_in_centimetres_place_nothing_and_the_scale_is_named():
    beacon, health = found(ranges(lambda _, distance: 100 * distance))
    assert beacon.status is Status.UNPLACED
    assert any(text.endswith("are they in centimetres?") for text in health.warnings)


def test_ranges_in_millimetres_are_an_error_that_names_the_scale():
    with pytest.raises(EstimationError, match="millimetres"):
        found(ranges(lambda _, distance: 1000 * distance))


@pytest.mark.parametrize("scale", [180 / math.pi, -1])
def test_bearings_in_degrees_or_clockwise_place_nothing(scale):
    run = measure(PATH, "bearings", A)
    run.bearings[:] = [replace(each, azimuth=scale * each.azimuth) for each in run.bearings]
    beacon, health = found(run)
    assert beacon.status is Status.UNPLACED
    assert ("in degrees" in health.warnings[0]) == (scale > 0)


def test_a_frame_that_is_sent_a_hundred_times_counts_once(clean):
    run = measure(PATH, "ranges", A)
    run.ranges[30:31] *= 100
    beacon, health = found(run)
    assert (beacon, health.dropped) == (clean, {"repeated": 99})


@pytest.mark.parametrize(
    "fault",
    [lambda n: 0.5 * (n % 10 == 3), lambda n: 4 * (n % 10 == 3), lambda n: 20 * (n % 10 == 3)],
    ids=["0.5 m", "4 m", "20 m"],
)
def test_a_tenth_of_the_ranges_may_be_wrong(clean, fault):
    beacon, health = found(ranges(lambda n, distance: distance + fault(n)))
    assert error(beacon) < sigma(beacon) < 1.3 * sigma(clean)
    assert not health.warnings


def test_a_path_that_is_blocked_for_a_while_does_no_harm(clean):
    beacon, health = found(ranges(lambda n, distance: distance + (10 <= n < 22)))
    assert error(beacon) < sigma(beacon) < 1.3 * sigma(clean)
    assert not health.warnings


@pytest.mark.parametrize("kind", ["ranges", "bearings"])
def test_a_node_that_has_lately_moved_is_named(kind):
    run = measure(PATH, kind, A)
    getattr(run, kind)[45:] = getattr(measure(PATH, kind, {"a": (4.0, 2.5, 1.0)}), kind)[45:]
    assert "the latest readings of 'a' do not fit" in found(run)[1].warnings[0]


def test_a_localizer_that_is_20_m_off_for_a_while_does_no_harm():
    lost = replace(PATH, poses=PATH.poses + np.outer(np.arange(60) < 12, [20, 0, 0, 0]))
    beacon, _ = found(measure(PATH, "bearings", A), lost)
    assert error(beacon) < sigma(beacon) < 0.1


def test_a_drive_west_far_from_the_origin_is_as_any_other():
    t, east, north = np.linspace(0, 14, 30), 4e5, 5e6
    yaws = np.resize([math.pi, -math.pi, 3 * math.pi], 30)
    nodes = {"a": (east + 1, north + 0.5, 1.0)}
    between = path_of(t[:-1] + 0.2, east + 8 - t[:-1] - 0.2, north - 4, math.pi)
    beacon, _ = found(
        measure(between, "bearings", nodes), path_of(t, east + 8 - t, north - 4, yaws)
    )
    assert error(beacon, nodes) < sigma(beacon) < 0.4


def test_readings_before_the_first_pose_or_in_a_gap_are_counted():
    kept = np.r_[8:25, 45:60]
    gapped = path_of(PATH.t[kept], *PATH.poses[kept].T[[0, 1, 3]])
    beacon, health = found(measure(PATH, "ranges", A), gapped)
    assert health.dropped == {"no pose at its time": 28}
    assert error(beacon) < 2 * sigma(beacon) < 0.5


def test_readings_without_any_error_leave_a_positive_sigma():
    exact = [math.dist(pose[:3], A["a"]) for pose in PATH.poses]
    beacon, _ = found(ranges(lambda n, _: exact[n]))
    assert error(beacon) < 0.01
    assert min(beacon.sigma) > 0
    assert abs(beacon.correlation) < 1


def test_a_solve_that_was_never_adopted_is_due_again():
    finder = Finder("r")
    finder.add_pose("r", Estimate(1.0, 0, 0, 0, 0, EXACT))
    finder.add(Rssi(1.0, "r", "a", -60))
    assert finder.refinement() is not None
    assert list(finder.beacon_map().beacons) == ["a"]
    assert finder.refinement() is None


def test_memory_stops_growing_on_an_endless_drive():
    finder, sizes = Finder("r"), []
    for step in range(16_000):
        finder.add_pose("r", Estimate(step / 10, step / 10, 0, 0, 0, EXACT))
        finder.add(Rssi(step / 10, "r", "a", -60))
        if step % 4000 == 3999:
            sizes.append(len(pickle.dumps((finder._nodes, finder._tracks, finder._waiting))))
    assert sizes[3] < 1.02 * sizes[1]


def test_readings_without_poses_are_not_kept_for_ever():
    finder = Finder("r")
    for step in range(50_000):
        finder.add(Rssi(step / 10, "r", "a", -60))
    assert finder.health().dropped == {"no pose at its time": 40_000}
