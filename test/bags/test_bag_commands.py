"""The jobs on bags, `wsn convert`, and `wsn evaluate` with a truth from elsewhere."""

import json
import math
from dataclasses import astuple, replace

import numpy as np
import pytest
from recorder import (
    ANCHORS,
    T0,
    TRANSFORMS,
    merged,
    odometry,
    place_at,
    poses,
    record,
    static,
    tag_frames,
    ticks,
    write_anchors,
)
from rosbags.highlevel import AnyReader

from wsn_localization.api import (
    Beacon,
    BeaconMap,
    Bearing,
    KnownPose,
    Odometry,
    Range,
    Rssi,
    Run,
    Tdoa,
    Trajectory,
    read_map,
    read_run,
)
from wsn_localization.cli.main import main
from wsn_localization.formats.bags.composing import transform
from wsn_localization.formats.results import read_trajectories
from wsn_localization.formats.run_folder import read_truth, write_run
from wsn_localization.formats.tum import read_tum

DRIVE = ticks(16)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A robot whose tag sits 0.4 m ahead, as only /tf_static says, and its tracked path."""
    folder = tmp_path_factory.mktemp("site")
    tree = [
        (T0 + t, "/tf", TRANSFORMS, {"transforms": [transform(T0 + t, "w", "body", place_at(t))]})
        for t in DRIVE
    ]
    streams = [odometry(DRIVE), tag_frames(DRIVE, ahead=0.4), poses(DRIVE), tree]
    streams += [poses(DRIVE[::9], "/amcl_pose"), static("base_link", "tag0", (0.4, 0, 0))]
    record(folder / "bag", merged(*streams))
    write_anchors(folder / "map.csv")
    line = f"track {folder}/bag --map {folder}/map.csv --height 1 --no-report --out {folder}/ekf"
    assert main(line.split()) == 0
    return folder


@pytest.fixture
def wsn(site, monkeypatch, capsys):
    monkeypatch.chdir(site)

    def run(line, status=0):
        assert main(line.split()) == status, capsys.readouterr().err
        return "".join(capsys.readouterr())

    return run


def figures(folder):
    (robot,) = json.loads((folder / "evaluation.json").read_text())["paths"].values()
    return robot


@pytest.mark.parametrize("truth", ["", "--truth-topic mocap/pose", "--truth-topic /tf:body"])
def test_a_bag_is_tracked_with_its_lever_arm_and_evaluated_by_its_truth(wsn, site, truth):
    wsn(f"evaluate ekf --truth bag {truth} --no-report")
    assert figures(site / "ekf")["rmse"] < 0.05 and figures(site / "ekf")["covered"] > 0.9


def test_a_converted_bag_gives_the_same_path(wsn, site):
    assert "--config run/tags.yaml" in wsn("convert bag --out run")
    wsn("track run --map map.csv --height 1 --config run/tags.yaml --no-report --out again")
    paths = [read_trajectories(site / name / "trajectory.csv")["tag0"] for name in ("ekf", "again")]
    assert paths[0].poses == pytest.approx(paths[1].poses, abs=1e-3)
    assert read_truth(site / "run/truth.csv")["tag0"].poses[0] == pytest.approx(
        place_at(0), abs=1e-5
    )
    assert "holds a run or a survey already" in wsn("convert bag --out run", 1)


@pytest.mark.parametrize(
    "job", ["calibrate bag --map map.csv", "find bag --poses bag", "cooperate bag --map map.csv"]
)
def test_every_job_takes_a_bag(wsn, site, job):
    out = job.split()[0]
    assert "640 readings, as linktrack_tag" in wsn(f"{job} --height 1 --no-report --out {out}")
    if out == "cooperate":
        (path,) = read_trajectories(site / out / "trajectory.csv").values()
        assert math.dist(path.poses[-1, :2], place_at(path.t[-1] - T0)[:2]) < 0.05
    else:
        found = read_map(site / out / "map.yaml").beacons
        assert max(math.dist(found[str(k)].position[:2], ANCHORS[k][:2]) for k in range(4)) < 0.5


def test_a_bag_without_positions_is_no_map(wsn):
    assert "give --map" in wsn("track bag --out nowhere", 1)
    assert "do not say where the anchors are" in wsn("track bag --map bag --out nowhere", 1)


def test_a_config_tells_how_to_read_the_bag(wsn, site):
    text = "tracker: {ros__parameters: {seed: 1}}\nplayer: {ros__parameters: {odom_topics: [none]}}"
    (site / "nodes.yaml").write_text(text)
    assert "/odom" not in wsn("convert bag --out no_wheels --config nodes.yaml")


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
@pytest.mark.parametrize("robots", [["r1"], ["r1", "r2"]])
def test_a_run_comes_back_from_its_bag(wsn, tmp_path, robots, storage):
    run = Run(
        odometry=[Odometry(t, robot, 0.5, t - 0.3, 0.1) for t in ticks(1) for robot in robots],
        ranges=[Range(0.25, "r1", "0090", 2.5), Range(0.5, "1E3", "r1", math.inf)],
        tdoa=[Tdoa(0.5, "r1", "0090", "1E3", -1.5)],
        bearings=[Bearing(0.5, "r1", "0090", 1.0), Bearing(0.75, "r1", "1E3", 1.0, 0.5)],
        rssi=[Rssi(0.5, "r1", "0090", -70.0)],
        starts=[KnownPose(0.0, "r1", (1, 2, 0), 0.5)],
    )
    path = Trajectory(np.array([0.0, 1.0]), np.array([[1, 2, 0, 0.5], [2, 2, 0, np.nan]]), None)
    survey = {"0090": Beacon("0090", (1, 2, 3), yaw=0.5), "1E3": Beacon("1E3", (4, 5, 6))}
    write_run(tmp_path / "run", run, dict.fromkeys(robots, path), BeaconMap(survey))
    wsn(f"convert {tmp_path}/run --out {tmp_path}/bag --to {storage}")
    assert "a bag replaces nothing" in wsn(f"convert {tmp_path}/run --out {tmp_path}/bag", 1)
    wsn(f"convert {tmp_path}/bag --out {tmp_path}/back")

    back = read_run(tmp_path / "back")
    assert replace(back, name="", odometry=[]) == replace(run, name="", odometry=[])
    for found, given in zip(back.odometry, run.odometry, strict=True):
        assert astuple(found) == pytest.approx(astuple(given), abs=1e-5)
    for name in ("truth.csv", "beacons.csv"):
        assert (tmp_path / "back" / name).read_text() == (tmp_path / "run" / name).read_text()


def test_a_time_that_no_stamp_holds_leaves_no_bag(wsn, tmp_path):
    write_run(tmp_path / "run", Run(ranges=[Range(1, "a", "b", 1), Range(3e9, "a", "b", 1)]))
    assert "does not fit a ROS stamp" in wsn(f"convert {tmp_path}/run --out {tmp_path}/bag", 1)
    assert [each.name for each in tmp_path.iterdir()] == ["run"]


def test_a_result_exports_as_standard_messages_and_as_tum(wsn, site):
    path = read_trajectories(site / "ekf/trajectory.csv")["tag0"]
    wsn("convert ekf --out shown")
    with AnyReader([site / "shown"]) as bag:
        last = {c.topic: bag.deserialize(data, c.msgtype) for c, _, data in bag.messages()}
        assert not any("wsn" in each.msgtype for each in bag.connections)
    assert last["/pose"].pose.pose.position.x == path.poses[-1, 0]
    assert last["/pose"].pose.covariance[35] == path.covariances[-1, 3, 3]
    assert last["/tf"].transforms[0].transform.translation.y == path.poses[-1, 1]
    assert len(last["/path"].poses) == len(path.t)
    assert {each.text for each in last["/beacon_markers"].markers} == {"", *"0123"}

    wsn("convert ekf --out ekf.tum")
    assert read_tum(site / "ekf.tum").poses == pytest.approx(path.poses, abs=1e-5)
    assert "is not from an earlier export" in wsn("convert ekf --out map.csv --to tum", 1)


def test_several_methods_share_one_report(wsn, site):
    wsn("track bag --map map.csv --height 1 --method ls --no-report --out <ls>")
    assert "Paths are scored from" in wsn("evaluate ekf <ls> --truth bag --out both")
    compared = json.loads((site / "both/comparison.json").read_text())
    assert compared["ekf"]["path_rmse"] < 0.05 and compared["<ls>"]["method"] == "ls"
    page = (site / "both/comparison.html").read_text()
    assert "&lt;ls&gt;" in page and "<ls>" not in page and page.count("<img") == 1


def test_a_truth_that_cannot_be_picked_lists_the_candidates(wsn, tmp_path):
    record(tmp_path / "bag", merged(poses(DRIVE, "/a"), poses(DRIVE, "/b")))
    said = wsn(f"evaluate ekf --truth {tmp_path}/bag", 1)
    assert "/a (geometry_msgs/PoseStamped, 160), /b (" in said and "--truth-topic" in said
