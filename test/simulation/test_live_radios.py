import math
import re
from pathlib import Path

import numpy as np
import pytest

from wsn_localization.core.beacon_map import Beacon, BeaconMap
from wsn_localization.core.errors import SettingError
from wsn_localization.formats.sdf_world import Slab, World
from wsn_localization.simulation import scenario
from wsn_localization.simulation.live_radios import LiveRadios, Sensors, read_sensors
from wsn_localization.simulation.sensor_specs import BearingSpec, RadioSpec, RssiSpec

BEACONS = {"A": Beacon("A", (5, 0, 1)), "B": Beacon("B", (0, 4, 2), yaw=-1.0)}
EXACT = RadioSpec(rate=7, mode="frame", noise=0, measures="both")


def radios(sensors, walls=(), robots=("r1",)):
    world = World("w", BeaconMap(BEACONS), list(walls))
    return LiveRadios(world, sensors, robots, (0.5, 0, 0.25), seed=0)


def tag_at(t):
    return (0.2 * t + 0.5 * math.cos(t), 0.5 * math.sin(t), 0.25)


def test_every_kind_of_reading_is_of_the_tag_at_its_own_time_and_rate():
    sight = BearingSpec(measured_by="beacons", noise=0)
    live = radios(Sensors(EXACT, None, sight, RssiSpec(shadowing=0, fading=0, step=0)))
    runs = [
        live.move("r1", t, (0.2 * t, 0, 0), math.remainder(t, math.tau))
        for t in np.linspace(0, 10, 501).tolist()
    ]
    ranges, tdoa, bearings, rssi = (
        [each for run in runs for each in getattr(run, kind)]
        for kind in ("ranges", "tdoa", "bearings", "rssi")
    )
    assert list(map(len, (ranges, tdoa, bearings, rssi))) == [140, 70, 50, 100]

    def distance(t, beacon):
        return math.dist(tag_at(t), BEACONS[beacon].position)

    for each in ranges:
        assert each.distance == pytest.approx(distance(each.t, each.target))
    for each in tdoa:
        assert each.difference == pytest.approx(distance(each.t, "B") - distance(each.t, "A"))
    for each in bearings:
        x, y, _ = tag_at(each.t)
        assert (each.observer, each.azimuth) == ("B", pytest.approx(math.atan2(y - 4, x) + 1))
    for each in rssi:
        expected = -59 - 22 * math.log10(distance(each.t, each.target))
        assert each.strength == pytest.approx(expected, abs=0.1)


def test_a_thicker_wall_delays_and_loses_more():
    def heard_through(thickness):
        live = radios(
            Sensors(RadioSpec(rate=500, mode="frame")), [Slab((2, -1), (2, 1), thickness)]
        )
        ranges = [each for t in (0, 1, 2) for each in live.move("r1", t, (0, 0, 0.75), 0).ranges]
        errors = [each.distance - 4.5 for each in ranges if each.target == "A"]
        return np.mean(errors), len(errors) / 1000

    assert heard_through(0.1) == pytest.approx((0.15, 0.89), abs=0.04)
    assert heard_through(0.4) == pytest.approx((0.6, 0.64), abs=0.04)


def test_robots_range_to_those_that_are_there_and_a_reset_world_starts_anew():
    sensors = Sensors(RadioSpec(measures="none"), RadioSpec(rate=10, noise=0))
    live = radios(sensors, robots=["r1", "r2", "r3"])

    def step(t, others):
        for name, y in others.items():
            live.move(name, t, (0, y, 0), 0)
        ranges = live.move("r1", t, (0, 0, 0), 0).ranges
        return {(each.target, round(each.distance, 6)) for each in ranges}

    assert step(0, {"r2": 3}) == set()
    assert step(0.5, {"r2": 3, "r3": 4}) == {("r2", 3)}
    assert set().union(*(step(n / 10, {"r2": 3, "r3": 4}) for n in range(6, 9))) == {
        ("r2", 3),
        ("r3", 4),
    }
    step(1.7, {"r3": 4})
    step(2.0, {"r3": 4})
    assert step(2.5, {"r3": 4}) == {("r3", 4)}
    assert step(0, {"r2": 1, "r3": 2}) == set()
    assert step(0.5, {"r2": 1, "r3": 2}) == {("r2", 1), ("r3", 2)}
    assert step(1e6, {}) == set()


def test_the_shipped_sensors_their_examples_and_any_scenario_can_be_read(tmp_path):
    text = (Path(__file__).parents[2] / "gazebo/sensors.yaml").read_text()
    (tmp_path / "all.yaml").write_text(re.sub(r"(?m)^# (\w+: \{)", r"\1", text))
    assert None not in vars(read_sensors(tmp_path / "all.yaml")).values()
    assert read_sensors(Path(scenario.__file__).with_name("scenarios") / "ble.yaml").rssi
    for path in Path(scenario.__file__).with_name("scenarios").glob("*.yaml"):
        assert read_sensors(path).radio == scenario.load_scenario(path).radio


def test_a_robot_may_not_have_a_beacons_id():
    with pytest.raises(SettingError, match="'A' has the id of a beacon"):
        radios(Sensors(), robots=["A"])
