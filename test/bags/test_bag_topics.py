"""Which topics of a bag are read, on which clock, and whose they are."""

import math

import pytest
from recorder import (
    T0,
    merged,
    odometry,
    poses,
    ranges,
    record,
    static,
    tag_frames,
    ticks,
)

from wsn_localization.api import BagSettings, InputError, Settings, read_recording

SECOND = ticks(1)


@pytest.fixture
def read(tmp_path):
    def read(*streams, settings=None, **options):
        bag = record(tmp_path / str(len(list(tmp_path.iterdir()))), merged(*streams))
        return read_recording(bag, settings or Settings(), BagSettings(**options))

    return read


def test_sonars_filtered_odometry_and_the_truth_are_passed_over(read):
    others = [odometry(SECOND, name) for name in ("/odometry/filtered", "/ground_truth/odom")]
    found = read(tag_frames(SECOND), ranges(SECOND, "/sonar"), odometry(SECOND), *others)
    assert list(found.topics) == ["/uwb", "/odom"]
    assert not read(tag_frames(SECOND), odometry(SECOND, "/gt/odom")).run.odometry
    assert not read(tag_frames(SECOND), odometry(SECOND), odom_topics=["none"]).run.odometry


@pytest.mark.parametrize(
    ("make", "names", "setting"),
    [
        (tag_frames, ["/uwb/filtered", "/uwb/raw"], "radio_topics"),
        (ranges, ["/sonar/front", "/uwb/a1"], "radio_topics"),
        (odometry, ["/visual", "/wheels"], "odom_topics"),
        (odometry, ["/camera/odom", "/odom"], "odom_topics"),
    ],
)
def test_a_doubt_lists_the_candidates_and_the_setting_that_ends_it(read, make, names, setting):
    def streams():
        return [make(SECOND, name) for name in names] + [tag_frames(SECOND)] * (make is odometry)

    with pytest.raises(InputError, match=rf"{names[0]} \(.*, 10\), {names[1]} .*--set {setting}="):
        read(*streams())
    found = read(*streams(), **{setting: names[1:]})
    assert names[1] in found.topics and names[0] not in found.topics


def test_a_bag_without_the_radio_lists_what_it_has(read):
    with pytest.raises(InputError, match=r"only /mocap/pose \(geometry_msgs/PoseS.*driver_file"):
        read(poses(SECOND))
    with pytest.raises(InputError, match=r"has no topic /ubw, only /uwb \("):
        read(tag_frames(SECOND), radio_topics=["/ubw"])
    with pytest.raises(InputError, match="/mocap/pose: no driver reads geometry_msgs/PoseStamped"):
        read(poses(SECOND), radio_topics=["mocap/pose"])


def test_in_a_fleet_a_radio_is_the_robots_in_whose_namespace_it_is(read):
    wheels = [odometry(SECOND, f"/{name}/drive/odom") for name in "ab"]
    found = read(*wheels, tag_frames(SECOND, "/a/uwb"), radio_topics=["/a/uwb"])
    assert found.settings.carriers() == {"tag0": "a"}
    wheels = [odometry(SECOND, f"/{name}/odom") for name in "ab"]
    found = read(*wheels, *(ranges(SECOND, f"/{k}/uwb/b1") for k in "ab"), radio_topics=["*/b1"])
    assert {each.observer for each in found.run.ranges} == {"a", "b"} and not found.doubt


def test_a_radio_that_is_nobodys_needs_a_setting(read):
    def streams():
        return odometry(SECOND, "/a/odom"), odometry(SECOND, "/b/odom"), tag_frames(SECOND)

    assert "which robot carries tag0" in read(*streams()).doubt
    assert read(*streams(), settings=Settings(tags=["tag0=b"])).doubt is None


def test_a_lever_arm_comes_from_the_chain_of_static_transforms(read):
    def streams():
        mast = static("base_link", "mast", (0.1, 0, 0.5), yaw=math.pi / 2)
        radio = ranges(SECOND, "/uwb/a1", frame="uwb_link")
        return odometry(SECOND), radio, mast, static("mast", "uwb_link", (0.2, 0, 0.1))

    assert read(*streams()).settings.mounts()["robot"].lever_arm == pytest.approx((0.1, 0.2, 0.6))
    stated = Settings(lever_arm=(1, 0, 0))
    assert read(*streams(), settings=stated).settings.mounts()["robot"].lever_arm == (1, 0, 0)


def test_a_radio_on_another_clock_is_named_and_put_on_the_odometrys(read):
    found = read(odometry(SECOND, lead=-0.08), ranges(SECOND, "/uwb/a1", lead=-3600))
    assert found.warnings[0].startswith("/uwb/a1: stamps are 3599.9 s behind those of /odom")
    assert found.run.ranges[0].t == pytest.approx(T0 - 0.08, abs=1e-5)


@pytest.mark.parametrize(("lead", "first"), [(-0.08, T0), (5 - T0, 5)])
def test_a_radio_without_stamps_follows_the_odometrys_clock_but_not_its_delay(read, lead, first):
    found = read(odometry(SECOND, lead=lead), tag_frames(SECOND))
    assert found.run.ranges[0].t == pytest.approx(first, abs=1e-5) and not found.warnings


def test_it_also_follows_a_simulated_clock_that_runs_slow(read):
    slow = [message for t in ticks(8) for message in odometry([t], lead=5 - T0 - t / 2)]
    assert read(slow, tag_frames(ticks(8))).run.ranges[-1].t == pytest.approx(5 + 7.9 / 2, abs=1e-5)


def test_stamps_that_go_back_lose_nothing(read):
    looped = [*odometry(ticks(5)), *odometry(ticks(5, 5), lead=-5)]
    found = read(looped, tag_frames(ticks(10)))
    assert "/odom: its stamps go back" in found.warnings[0]
    assert (len(found.run.odometry), found.run.odometry[-1].t) == (
        99,
        pytest.approx(T0 + 9.8, abs=1e-5),
    )


def test_a_recorders_clock_that_goes_back_loses_nothing(tmp_path):
    found = read_recording(record(tmp_path / "bag", [*tag_frames(ticks(5))] * 2, kind="sqlite3"))
    assert "the clock goes back" in found.warnings[0]
    assert len({each.t for each in found.run.ranges}) == 100


@pytest.mark.parametrize("variance", [-1.0, 1.7e308, math.nan])
def test_the_covariance_of_the_odometry_changes_nothing(read, variance):
    stated = list(odometry(SECOND))
    for *_, fields in stated:
        fields["pose"]["covariance"] = [variance] * 36
    plain = read(odometry(SECOND), tag_frames(SECOND)).run.odometry
    assert plain and read(stated, tag_frames(SECOND)).run.odometry == plain
