import math
from dataclasses import replace

import numpy as np
import pytest

from wsn_localization.core.errors import SettingError
from wsn_localization.formats.map_file import read_map
from wsn_localization.formats.run_folder import read_run, write_run
from wsn_localization.simulation.scenario import FreeTag, Robot, Scenario, Tag, load_scenario
from wsn_localization.simulation.sensor_specs import BearingSpec, RadioSpec, RssiSpec
from wsn_localization.simulation.simulator import simulate
from wsn_localization.simulation.site import BeaconSpec, Wall
from wsn_localization.simulation.strengths import Shadow

CLEAN = RssiSpec(power=-50, exponent=2, shadowing=0, fading=0, step=0)
SCENE = Scenario(
    (BeaconSpec("A", (10, 0, 0), gain=3), BeaconSpec("B", (0, 10, 0), power=-40)),
    (Robot(tags=(Tag(gain=-2),)),),
    radio=RadioSpec(measures="none"),
    duration=4,
    rssi=CLEAN,
)


def strengths(scenario, seed=0, **changes):
    links = {}
    for each in simulate(replace(scenario, rssi=replace(scenario.rssi, **changes)), seed).run.rssi:
        links.setdefault((each.observer, each.target), []).append(each.strength)
    return links


def test_strength_has_the_senders_power_the_receivers_gain_and_the_walls_loss():
    walled = replace(SCENE, walls=(Wall((5, -1), (5, 1), attenuation=7),))
    heard = {link: each[0] for link, each in strengths(walled, measured_by="both").items()}
    expected = {("r1", "A"): -79, ("r1", "B"): -62, ("A", "r1"): -74, ("B", "r1"): -70}
    assert heard == pytest.approx(expected, abs=0.01)


def test_weak_packets_are_lost_and_the_rest_are_rounded():
    assert strengths(SCENE, sensitivity=-65, step=1) == {("r1", "B"): [-62.0] * 20}


def test_the_same_spot_has_the_same_shadow_for_any_tag_at_any_time_and_both_ways():
    scene = replace(SCENE, beacons=(BeaconSpec("A", (10, 0, 0)),), robots=(Robot(), Robot("r2")))
    links = strengths(scene, shadowing=6, measured_by="both", of="beacons")
    heard = np.concatenate(list(links.values()))
    assert len(links) == 4
    assert np.ptp(heard) < 1e-9
    assert abs(heard[0] + 70) > 0.1
    assert strengths(scene, seed=1, shadowing=6)["r1", "A"][0] != pytest.approx(heard[0])


def test_fading_is_new_with_each_packet():
    heard = np.array(strengths(SCENE, fading=4, rate=500)["r1", "A"])
    assert heard.std() == pytest.approx(4, rel=0.1)
    assert abs(np.corrcoef(heard[1:], heard[:-1])[0, 1]) < 0.1


@pytest.mark.parametrize("moved", [0.2, 2.0, 8.0])
def test_a_shadow_fades_exponentially_with_the_move(moved):
    rng = np.random.default_rng(1)
    tags = np.array([(1.0, 2.0, 0.0), (1.0 + 0.6 * moved, 2.0 + 0.8 * moved, 0.0)])
    values = np.array([Shadow(2.0, rng).at(np.zeros((2, 3)), tags) for _ in range(1500)])
    assert values.std() == pytest.approx(1, abs=0.06)
    assert np.corrcoef(values.T)[0, 1] == pytest.approx(math.exp(-moved / 2), abs=0.07)


def test_members_hear_each_other_through_one_shadow_while_both_are_there():
    scene = replace(SCENE, robots=(Robot(),), tags=(FreeTag("t", ((3, 4, 1),), present=((0, 2),)),))
    links = strengths(scene, of="members", shadowing=5)
    assert set(links) == {("r1", "t"), ("t", "r1")}
    assert links["r1", "t"] == pytest.approx(links["t", "r1"])
    assert len(links["r1", "t"]) == 10


def test_bearings_are_taken_from_either_end_in_the_observers_frame():
    beacons = (BeaconSpec("A", (3, 3, math.sqrt(18)), yaw=math.pi), BeaconSpec("B", (0, 5, 0)))
    spec = BearingSpec(measured_by="both", noise=0, elevation_noise=0)
    scene = replace(SCENE, beacons=beacons, robots=(Robot(start=(0, 0, 0.5)),), bearings=spec)
    seen = {(b.observer, b.target): (b.azimuth, b.elevation) for b in simulate(scene).run.bearings}
    assert seen == {
        ("r1", "A"): pytest.approx((math.pi / 4 - 0.5, math.pi / 4)),
        ("r1", "B"): pytest.approx((math.pi / 2 - 0.5, 0)),
        ("A", "r1"): pytest.approx((math.pi / 4, -math.pi / 4)),
    }


def test_bearings_by_beacons_need_an_array():
    with pytest.raises(SettingError, match="only a beacon with a yaw"):
        replace(SCENE, bearings=BearingSpec(measured_by="beacons"))


def test_new_sensors_leave_the_other_readings_as_they_were():
    fleet = replace(load_scenario("fleet"), duration=5)
    before, after = simulate(fleet).run, simulate(replace(fleet, rssi=RssiSpec())).run
    assert after.rssi
    assert replace(after, rssi=[]) == before


def test_a_run_without_ranges_is_written_with_its_arrays(tmp_path):
    made = simulate(replace(load_scenario("ble_arrays"), duration=3))
    write_run(tmp_path, made.run, made.truth, made.beacon_map)
    run = read_run(tmp_path)
    assert not run.ranges
    assert {(each.observer, each.target) for each in run.rssi} >= {("A", "r1"), ("D", "badge")}
    assert run.bearings[0].elevation == pytest.approx(made.run.bearings[0].elevation, abs=1e-4)
    assert read_map(tmp_path / "beacons.csv").beacons["B"].yaw == 2.5
