"""Where a tag may be: inside the bounds, and on one side of a flat map."""

import numpy as np
import pytest
from finite_differences import repeatable, vectors
from hypothesis import given
from numpy.testing import assert_allclose

from wsn_localization.core.beacon_map import Beacon, BeaconMap
from wsn_localization.core.settings import Settings
from wsn_localization.models.region import Region

CEILING = [(0, 0, 3), (8, 0, 3), (8, 6, 3), (0, 6, 3)]
FLOOR = [(x, y, 0.1) for x, y, _ in CEILING]
WALL = [(5, 0, 0), (5, 6, 0), (5, 6, 3), (5, 0, 3)]
ROOM = [(0, 0, 0), (8, 0, 3), (8, 6, 0), (0, 6, 3)]
BOX = (0.0, 0.0, 0.0, 8.0, 6.0, 3.0)


def region(places, **settings):
    beacons = {str(k): Beacon(str(k), place) for k, place in enumerate(places)}
    return Region(BeaconMap(beacons), Settings(**settings))


def holds(found, *points):
    return (found.depth(np.array(points, dtype=float)) >= 0).tolist()


@pytest.mark.parametrize(
    ("places", "settings", "inside", "mirror", "words"),
    [
        (CEILING, {}, (4, 3, 1), (4, 3, 5), "below them, by default"),
        (CEILING, {"beacon_side": "below"}, (4, 3, 5), (4, 3, 1), "above them, by default"),
        (CEILING, {"bounds": (0, 0, 2, 8, 6, 9)}, (4, 3, 3.5), (4, 3, 2.5), "as the bounds say"),
        (FLOOR, {}, (4, 3, 1.1), (4, 3, -0.9), "above them, by default"),
        (WALL, {}, (3, 3, 1), (7, 3, 1), "on their -x side, by default"),
        (WALL, {"bounds": (4, 0, 0, 12, 6, 3)}, (5.5, 3, 1), (4.5, 3, 1), "+x side, as the bounds"),
        (WALL, {"height": 1.0}, (3, 3, 0), (7, 3, 0), "one line"),
    ],
)
def test_a_flat_map_has_one_side_and_says_which(places, settings, inside, mirror, words):
    found = region(places, **settings)
    assert holds(found, inside, mirror) == [True, False]
    assert words in found.note


@pytest.mark.parametrize(("places", "settings"), [(ROOM, {}), (CEILING, {"height": 1.0})])
def test_a_map_without_a_mirror_image_rules_nothing_out(places, settings):
    found = region(places, **settings)
    assert found.note is None
    assert holds(found, (-90, 90, 90), (90, -90, -90)) == [True, True]


def test_depth_is_the_distance_to_the_nearest_face():
    points = np.array([(4.0, 3.0, 1.0), (7.75, 3.0, 1.5), (4.0, -2.0, 1.5)])
    assert_allclose(region(ROOM, bounds=BOX).depth(points), [1.0, 0.25, -2.0])


def test_the_bounds_leave_a_given_height_alone():
    assert holds(region(ROOM, bounds=BOX, height=1.0), (4, 3, -7), (9, 3, 0)) == [True, False]


@repeatable
@given(vectors(8, 6, 3))
def test_folding_reflects_what_is_outside_and_keeps_the_rest(point):
    points = np.column_stack([point, np.abs(point)])
    region(ROOM, bounds=BOX).fold(points)
    assert_allclose(points.T, [np.abs(point)] * 2)
