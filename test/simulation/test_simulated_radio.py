import numpy as np
import pytest

from wsn_localization.simulation.radio import TagRadio
from wsn_localization.simulation.scenario import BeaconSpec, RadioSpec, Wall

EAST, WEST = BeaconSpec("east", (4, 0, 3)), BeaconSpec("west", (-4, 0, 3))
FAR = BeaconSpec("far", (0, 50, 0))
POLLS = 20_000


def listen(beacons=(EAST,), walls=(), piece=POLLS, polls=POLLS, **spec):
    """The readings of a tag at the origin, ten polls a second."""
    spec = RadioSpec(**{"noise": 0, **spec})
    radio = TagRadio("tag", spec, beacons, walls, np.random.default_rng(1))
    pieces = np.array_split(np.arange(polls) / 10, max(polls // piece, 1))
    return [each for t in pieces for each in radio.measure(t, np.zeros((len(t), 3)))]


def errors(readings, beacon="east"):
    return np.array([each.distance - 5 for each in readings if each.target == beacon])


def test_scale_offset_noise_and_loss_are_as_set():
    found = errors(listen(scale=1.1, offset=-0.2, noise=0.05, loss=0.25))
    assert found.mean() == pytest.approx(0.3, abs=0.002)
    assert found.std() == pytest.approx(0.05, rel=0.03)
    assert len(found) / POLLS == pytest.approx(0.75, abs=0.01)


@pytest.mark.parametrize("piece", [POLLS, 4])
def test_each_link_has_its_own_slow_error_however_it_is_polled(piece):
    readings = listen((EAST, WEST), piece=piece, mode="frame", link_noise=0.1, link_time=1)
    east, west = errors(readings), errors(readings, "west")
    assert east.std() == pytest.approx(0.1, rel=0.07)
    assert np.corrcoef(east[:-10], east[10:])[0, 1] == pytest.approx(np.exp(-1), abs=0.06)
    assert abs(np.corrcoef(east, west)[0, 1]) < 0.08


def test_a_wall_only_delays_and_only_what_is_behind_it():
    walls = [
        Wall((2, -1), (2, 1), delay=0.4, loss=0.3),
        Wall((-4, -1), (-4, 1)),  # carries the west beacon
        Wall((-2, 0.1), (-2, 1)),  # ends short of the path
    ]
    readings = listen((EAST, WEST), walls, mode="frame")
    blocked, clear = errors(readings), errors(readings, "west")
    assert blocked.min() > 0 and blocked.mean() == pytest.approx(0.4, abs=0.01)
    assert len(blocked) / POLLS == pytest.approx(0.7, abs=0.01)
    assert len(clear) == POLLS and not clear.any()


def test_outliers_fall_on_both_sides_but_never_below_zero():
    found = errors(listen(outliers=0.1, outlier_size=8))
    struck = found[found != 0]
    assert len(struck) / POLLS == pytest.approx(0.1, abs=0.01)
    assert np.abs(struck).min() >= 4 and -5 < struck.min() < 0 < struck.max() <= 8


def test_beacons_in_reach_take_turns():
    readings = listen((EAST, FAR, WEST), piece=1, polls=4, reach=10)
    assert [each.target for each in readings] == ["east", "west", "east", "west"]


def test_a_silent_beacon_and_one_out_of_reach_are_not_heard():
    late = BeaconSpec("late", (1, 0, 0), silent=((0, 0.75),))
    readings = listen((late, FAR), polls=10, mode="frame", reach=10)
    assert [(each.target, each.t) for each in readings] == [("late", 0.8), ("late", 0.9)]
    assert listen((FAR,), polls=10, reach=10) == []
