"""Every kind of bag gives the same run, and a damaged one what is left of it."""

import random
import shutil
import sqlite3
import tracemalloc
from contextlib import closing, suppress

import pytest
from recorder import T0, TAG_FRAME, merged, odometry, record, tag_frames, ticks

from wsn_localization.api import InputError, read_recording

IMAGE = "sensor_msgs/msg/CompressedImage"
KINDS = [
    *(("ros1", each) for each in (None, "BZ2", "LZ4")),
    *(("mcap", each) for each in (None, "STORAGE", "FILE", "MESSAGE")),
    *(("sqlite3", each) for each in (None, "FILE", "MESSAGE")),
    ("humble", None),
]


def drive(duration, start=0.0):
    return merged(tag_frames(ticks(duration, start)), odometry(ticks(duration, start)))


def data_file(bag):
    return bag if bag.is_file() else next(p for p in bag.iterdir() if p.suffix != ".yaml")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    run = read_recording(record(tmp_path_factory.mktemp("whole") / "bag", drive(40))).run
    assert (len(run.ranges), len(run.odometry)) == (1600, 399)
    assert [(each.v, each.omega) for each in run.odometry] == [
        pytest.approx((0.6, 0.4), 1e-4)
    ] * 399
    return run


@pytest.mark.parametrize(("kind", "compression"), KINDS)
def test_every_kind_gives_the_same_run_and_part_of_it_if_cut(tmp_path, whole, kind, compression):
    bag = record(tmp_path / "bag", drive(40), kind=kind, compression=compression)
    for path in {bag, data_file(bag)}:
        found = read_recording(path)
        assert (found.run.measurements(), found.warnings) == (whole.measurements(), [])

    data = data_file(bag).read_bytes()
    share = 0.45 if compression == "STORAGE" else 0.75  # much of that one is its index
    data_file(bag).write_bytes(data[: int(len(data) * share)])
    found = read_recording(bag)
    assert found.warnings == [
        f"{data_file(bag)}: is cut short or damaged; what is readable is used"
    ]
    assert 500 < len(found.run.ranges) < 1600
    assert found.run.ranges == whole.ranges[: len(found.run.ranges)]


@pytest.mark.parametrize("kind", ["ros1", "mcap", "sqlite3"])
def test_the_parts_of_a_split_bag_are_read_in_the_order_of_their_numbers(tmp_path, whole, kind):
    (bag := tmp_path / "bag").mkdir()
    for number, start in ((2, 0), (10, 20)):
        part = data_file(record(tmp_path / f"part_{number}", drive(20, start), kind=kind))
        shutil.move(part, bag)
    found = read_recording(bag)
    assert len(found.run.odometry) == len(whole.odometry)
    assert [each.distance for each in found.run.ranges] == [each.distance for each in whole.ranges]
    assert found.warnings == [f"{bag}: has no metadata.yaml; its files are read without it"] * (
        kind != "ros1"
    )


def test_a_missing_part_is_named(tmp_path):
    metadata = record(tmp_path / "bag", drive(1)) / "metadata.yaml"
    metadata.write_text(metadata.read_text().replace("- bag.mcap", "- bag.mcap\n  - bag_1.mcap"))
    assert read_recording(metadata).warnings == [
        f"{tmp_path}/bag/bag_1.mcap: is missing; the rest is used"
    ]


def test_what_a_killed_recorder_left_in_the_log_is_read_and_the_bag_stays_as_it_is(tmp_path):
    path = data_file(record(tmp_path / "open", drive(1), kind="sqlite3"))
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute(
            "INSERT INTO messages (topic_id, timestamp, data) "
            "SELECT topic_id, timestamp + 1000000000, data FROM messages WHERE topic_id = 1"
        )
        database.commit()
        bag = shutil.copytree(path.parent, tmp_path / "killed")
    before = {each: each.read_bytes() for each in bag.iterdir()}
    assert len(read_recording(bag).run.ranges) == 80
    assert {each: each.read_bytes() for each in bag.iterdir()} == before


def test_long_messages_survive_a_cut_sqlite_file(tmp_path):
    long = [(*each[:3], each[3] | {"child_frame_id": "x" * 9000}) for each in odometry(ticks(20))]
    path = data_file(record(tmp_path / "bag", merged(long, tag_frames(ticks(20))), kind="sqlite3"))
    data = bytearray(path.read_bytes()[:1_000_000])
    with closing(sqlite3.connect(path)) as database:
        query = "SELECT rootpage FROM sqlite_master WHERE name = 'messages'"
        ((root,),) = database.execute(query)
    data[(root - 1) * 4096 : root * 4096] = bytes(4096)
    path.write_bytes(data)
    found = read_recording(path)
    assert len(found.run.odometry) > 60 and not found.dropped


def test_an_unreadable_message_is_counted(tmp_path):
    messages = merged(tag_frames(ticks(1)), [(T0, "/uwb", TAG_FRAME, b"\0\1\0\0junk")])
    found = read_recording(record(tmp_path / "bag", messages))
    assert (len(found.run.ranges), found.dropped) == (40, {"unreadable message": 1})


@pytest.mark.parametrize("kind", ["ros1", "mcap", "sqlite3"])
def test_any_damage_gives_a_run_or_one_line(tmp_path, kind):
    path, chance = data_file(record(tmp_path / "bag", drive(1), kind=kind)), random.Random(0)
    data, read = path.read_bytes(), 0
    for attempt in range(30):
        damaged = bytearray(data[: chance.randrange(len(data))] if attempt % 3 == 0 else data)
        for _ in range(attempt % 3 * 10):
            damaged[chance.randrange(len(damaged))] = chance.randrange(256)
        path.write_bytes(damaged)
        with suppress(InputError):
            read += bool(read_recording(path).run.ranges)
    assert read


@pytest.mark.parametrize("name", ["empty.bag", "text.mcap", "text.db3"])
def test_what_is_no_bag_is_refused(tmp_path, name):
    (tmp_path / name).write_text("" if "empty" in name else "version https://git-lfs")
    with pytest.raises(InputError, match=f"{name}: is empty, or no ROS 1, MCAP or sqlite3 bag"):
        read_recording(tmp_path / name)


@pytest.mark.parametrize("kind", ["ros1", "mcap", "sqlite3"])
def test_other_topics_are_never_held_in_memory(tmp_path, kind):
    pictures = [(T0 + t, "/camera", IMAGE, bytes(1_000_000)) for t in ticks(1)]
    chatter = [(T0, "/imu", IMAGE, bytes(8))] * 10_000
    bag = record(tmp_path / "bag", merged(tag_frames(ticks(1)), pictures, chatter), kind=kind)
    read_recording(bag)
    tracemalloc.start()
    read_recording(bag)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 800_000


def test_an_mcap_file_without_a_summary_is_whole(tmp_path):
    path = data_file(record(tmp_path / "bag", drive(1)))
    data = path.read_bytes()
    path.write_bytes(data[:-28] + bytes(20) + data[-8:])
    found = read_recording(path)
    assert (len(found.run.ranges), found.warnings) == (40, [])
