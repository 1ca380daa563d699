"""What holds for a fleet whichever way it cooperates."""

from dataclasses import replace

import numpy as np
import pytest
from fleet_site import FLEET, fleet, inside, rmse, together
from tracking_site import compared

from wsn_localization.api import (
    EstimationError,
    Range,
    Run,
    SettingError,
    Settings,
    cooperate,
    track,
)
from wsn_localization.simulation.scenario import Carry, FreeTag

pytestmark = pytest.mark.parametrize("method", ["joint", "distributed"])
NO_BEARINGS = {"bearings": None}


@pytest.mark.parametrize("scenario", [{}, NO_BEARINGS])
def test_a_robot_that_hears_no_beacon_is_localized_by_its_peers(method, scenario):
    tracks = together(fleet(scenario=scenario, r3={"hears": None}), method)
    assert tracks["r4"].t[0] < 6
    assert tracks["r4"].during(8).rmse() < 0.15
    assert inside(tracks, 5) > 0.88
    assert {each.health.localizable for each in tracks.values()} == {"unique"}


def test_every_robot_is_better_off_than_alone(method):
    sparse = {"radio": replace(FLEET.radio, rate=2, noise=0.2, reach=20)}
    made = fleet(duration=60, scenario=sparse, r3={"hears": None}, r4={"hears": None})
    alone = track(made.run, made.beacon_map).trajectories
    for name, helped in together(made, method).items():
        assert helped.during(15).rmse() < compared(made, name, alone[name]).during(15).rmse()


def test_members_with_and_without_odometry_mix(method):
    drone = FreeTag(
        "drone", ((3, 3, 0.6), (10, 3, 1.0), (10, 7, 0.4), (4, 7, 0.9)), laps=3, speed=0.8
    )
    made = fleet(scenario={"tags": (drone,), "radio": replace(FLEET.radio, rate=30)})
    tracks = together(made, method)
    assert rmse({name: tracks[name] for name in ("r1", "r2", "r3", "r4")}, 8) < 0.12
    assert np.sqrt(np.mean(tracks["drone"].during(5).offsets[:, :2] ** 2)) < 0.15
    assert tracks["drone"].during(5).inside() > 0.85


def test_members_join_without_a_start_pose_and_leave(method):
    made = fleet(duration=30, r1={"present": ((0, 12),)}, r4={"present": ((10, 30),)})
    tracks = together(made, method, member_timeout=3)
    assert 12 < tracks.pop("r1").t[-1] < 15.5
    assert 10 < tracks["r4"].t[0] < 15
    assert rmse(tracks, 18) < 0.15


@pytest.mark.parametrize("name", ["r1", "r4"])
def test_a_member_that_is_carried_off_is_found_and_drags_nobody_along(method, name):
    made = fleet(duration=30, **{name: {"carried": (Carry(12.0, (8.0, 5.0, 2.0)),)}})
    tracks = together(made, method)
    assert tracks.pop(name).during(21).errors.max() < 0.35
    assert max(each.during(8).errors.max() for each in tracks.values()) < 0.6


def test_a_parked_peer_helps_too(method):
    parked = {"pauses": ((0, 99),), "hears": None}
    tracks = together(fleet(scenario=NO_BEARINGS, r1=parked, r2=parked, r3=parked), method)
    assert tracks["r1"].health.state == "no heading"
    assert tracks["r4"].during(12).rmse() < 0.4


def test_time_differences_serve_a_fleet(method):
    radio = replace(FLEET.radio, measures="tdoa", mode="frame", rate=4, reach=20)
    assert rmse(together(fleet(scenario={"radio": radio}), method), 8) < 0.13


def test_a_member_with_one_link_is_reported_free(method):
    made = fleet(duration=12, scenario=NO_BEARINGS)
    lonely = [
        r
        for r in made.run.ranges
        if "r4" not in (r.observer, r.target) or "r1" in (r.observer, r.target)
    ]
    result = cooperate(replace(made.run, ranges=lonely), made.beacon_map, Settings(method=method))
    assert result.health["r4"].localizable == "free"
    assert result.health["r1"].localizable == "unique"


def test_bad_readings_and_strangers_are_counted_and_named(method):
    made = fleet(duration=6)
    bad = [Range(2.0, "r1", "r2", float("nan")), Range(2.0, "r1", "ghost", 3.0)]
    run = replace(made.run, ranges=made.run.ranges + bad)
    health = cooperate(run, made.beacon_map, Settings(method=method)).health["r1"]
    assert health.dropped["invalid range"] == 1
    assert "'ghost'" in " ".join(health.warnings)


def test_too_little_input_is_one_clear_error(method):
    made = fleet(duration=2)
    with pytest.raises(EstimationError, match="has no ranges"):
        cooperate(Run(odometry=made.run.odometry), made.beacon_map, Settings(method=method))
    with pytest.raises(SettingError, match="cannot cooperate"):
        cooperate(made.run, made.beacon_map, Settings(method="pf"))
