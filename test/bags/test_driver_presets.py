"""Each preset, on bags of its driver's type."""

import math
import struct
from dataclasses import astuple
from pathlib import Path

import pytest
from recorder import NOOPLOOP, RANGE, T0, TAG_FRAME, TAG_TYPES, record
from rosbags.typesys import get_types_from_msg

from wsn_localization.api import BagSettings, InputError, SettingError, read_recording
from wsn_localization.formats.bags.composing import OURS, header, stamp, xyz
from wsn_localization.formats.bags.decoding import Decoder, known_layouts
from wsn_localization.formats.bags.records import Topic
from wsn_localization.formats.drivers.driver import load_drivers

MSG = Path(__file__).parents[2] / "msg"
HEAD, STAMPED, SENT = "std_msgs/Header header", {"header": header(T0 - 0.25, "")}, T0 - 0.25
NODE = "uint8 role, uint8 id, float32 dis, float32 fp_rssi, float32 rx_rssi"
NODES = [{"role": 1, "id": 0, "dis": 2.5}, {"role": 2, "id": 1, "dis": 3.5}]
FRAME = {"role": 2, "id": 0, "local_time": 7, "nodes": NODES}
POINT = "geometry_msgs/Point"
OWN = {f"{OURS}{path.stem}": path.read_text().replace(",", "") for path in MSG.glob("*.msg")}


def heard(t):
    return [(t, "tag0", "0", 2.5), (t, "tag0", "tag1", 3.5)]


def own(name, field, item):
    return f"{OURS}{name}Array", OWN, {"header": header(SENT, "r1"), field: [item]}


# The preset, the topic, the type, its definitions, a message, and the readings in it.
CASES = [
    (
        "linktrack_nodes",
        "/uwb",
        "nlink_parser/msg/LinktrackNodeframe3",
        {"LinktrackNode2": NODE, "": f"{NOOPLOOP}, LinktrackNode2[] nodes"},
        FRAME,
        heard(T0),
    ),
    (
        "linktrack_nodes",
        "/uwb",
        "nlink_parser_ros2_interfaces/msg/LinktrackNodeframe2",
        {"LinktrackNode2": NODE, "": f"{HEAD}, {NOOPLOOP}, float32[22] a, LinktrackNode2[] nodes"},
        STAMPED | FRAME,
        heard(SENT),
    ),
    (
        "linktrack_aoa",
        "/uwb",
        "nlink_parser2/msg/LinktrackAoaNodeframe0",
        {"Aoa": NODE.replace("dis", "dis, float32 angle"), "": f"{NOOPLOOP}, Aoa[] nodes"},
        FRAME,
        heard(T0),
    ),
    (
        "linktrack_tag",
        "/uwb",
        TAG_FRAME,
        TAG_TYPES,
        {"id": 1, "dis_arr": [0, 2.5, 0, 0, 0, 0, 0, 3.5]},
        [(T0, "tag1", "1", 2.5), (T0, "tag1", "7", 3.5)],
    ),
    *(
        (
            "gtec",
            "/gtec/toa/ranging",
            "gtec_msgs/msg/Ranging",
            {"": f"int16 {anchor}, int16 {tag}, int32 range, int32 seq, float64 rss, float64 e"},
            {anchor: 0, tag: 0, "range": 2500},
            [(T0, "tag0", "0", 2.5)],
        )
        for anchor, tag in (("anchorId", "tagId"), ("anchor_id", "tag_id"))
    ),
    (
        "pozyx",
        "/pozyx/range_0x6e30",
        "pozyx_msgs/msg/DeviceRange",
        {"": "uint32 timestamp, uint32 distance, int16 RSS"},
        {"timestamp": 12, "distance": 2500},
        [(T0, "robot", "range_0x6e30", 2.5)],
    ),
    (
        "dwm1001",
        "/uwb/twr/ID_5722/distances",
        "dwm1001_ros_interfaces/msg/UWBMeas",
        {"Anchor": f"string id, {POINT} location, float32 dist", "": "Anchor[] measurements"},
        {"measurements": [{"id": "0090", "dist": 2.5}, {"id": "0E15", "dist": 3.5}]},
        [(T0, "5722", "0090", 2.5), (T0, "5722", "0E15", 3.5)],
    ),
    (
        "marvelmind",
        "/beacon_raw_distance",
        "marvelmind_ros2_msgs/msg/BeaconDistance",
        {"": "uint8 address_hedge, uint8 address_beacon, float64 distance_m"},
        {"address_hedge": 9, "address_beacon": 3, "distance_m": 2.5},
        [(T0, "9", "3", 2.5)],
    ),
    (
        "mrpt",
        "/beacon",
        "mrpt_msgs/msg/ObservationRangeBeacon",
        {
            "One": "float64 range, int32 id",
            "": f"{HEAD}, geometry_msgs/Pose on_robot, float64[3] levels, One[] sensed_data",
        },
        STAMPED | {"sensed_data": [{"id": -1, "range": 9}, {"id": 4, "range": 2.5}]},
        [(SENT, "robot", "4", 2.5)],
    ),
    (
        "px4",
        "/fmu/out/sensor_uwb",
        "px4_msgs/msg/SensorUwb",
        {
            "": "uint64 timestamp, uint32[3] counts, uint16 mac, uint16 mac_dest, uint16 status, "
            "uint8 nlos, float32 distance, float32[4] aoa, uint8[5] merits, float32[3] offset"
        },
        {"timestamp": 5_000_000, "mac": 1, "mac_dest": 2, "distance": 2.5},
        [(T0, "1", "2", 2.5)],
    ),
    (
        "mrs",
        "/uav1/uwb/range",
        "mrs_msgs/msg/RangeWithCovarianceArrayStamped",
        {"One": "uint64 id, sensor_msgs/Range range, float64[3] v", "": f"{HEAD}, One[] ranges"},
        STAMPED | {"ranges": [{"id": 170, "range": {"range": 2.5}}]},
        [(SENT, "robot", "170", 2.5)],
    ),
    *(
        (
            "uwb_ros",
            "/uwb/range",
            f"{package}/msg/RangeStamped",
            {"": f"{HEAD}, float32 range, uint16 from_id, uint16 to_id, float32 covariance"},
            STAMPED | {"from_id": 10, "to_id": 20, "range": 2.5},
            [(SENT, "10", "20", 2.5)],
        )
        for package in ("uwb_ros", "uwb_msgs")
    ),
    (
        "crazyflie_tdoa",
        "/tdoa_data",
        "cf_msgs/msg/Tdoa",
        {"": f"{HEAD}, int32 idA, int32 idB, float32 data"},
        STAMPED | {"idA": 7, "idB": 0, "data": -1.5},
        [(SENT, "robot", "0", "7", -1.5)],
    ),
    (
        "fraunhofer_rtls",
        "/rtls_flares",
        "fraunhofer_rtls_flare/msg/RTLSStick",
        {
            "One": f"uint16 id, {POINT} pos, float32 range, uint8 ra",
            "": f"{HEAD}, uint16 id, One[] ranges",
        },
        STAMPED | {"id": 5, "ranges": [{"id": 1, "range": 9}, {"id": 2, "range": 2.5, "ra": 1}]},
        [(SENT, "5", "2", 2.5)],
    ),
    (
        "time_domain",
        "/uwb_endorange_info",
        "uwb_driver/msg/UwbRange",
        {
            "": f"{HEAD}, uint8 requester_id, uint8 responder_id, float32 distance, "
            f"{POINT} responder_location"
        },
        STAMPED | {"requester_id": 200, "responder_id": 100, "distance": 2.5},
        [(SENT, "200", "100", 2.5)],
    ),
    *(
        (
            "range",
            topic,
            RANGE,
            {},
            {"header": header(SENT, frame), "range": 2.5},
            [(SENT, *ends, 2.5)],
        )
        for topic, frame, ends in (
            ("/uwb/tof/n_2/n_3/distance", "", ("n_2", "n_3")),
            ("/uwb/anchor4/range", "uwb_link", ("robot", "anchor4")),
            ("/robot1/uwb/range", "door", ("robot", "door")),
        )
    ),
    (
        "wsn_ranges",
        "/ranges",
        *own("Range", "ranges", {"stamp": stamp(T0 - 0.5), "target_id": "a", "range": 2.5}),
        [(T0 - 0.5, "r1", "a", 2.5)],
    ),
    (
        "wsn_tdoa",
        "/tdoa",
        *own("Tdoa", "differences", {"beacon_id": "a", "reference_id": "b", "difference": 1}),
        [(SENT, "r1", "a", "b", 1)],
    ),
    (
        "wsn_bearings",
        "/bearings",
        *own("Bearing", "bearings", {"target_id": "a", "azimuth": 1, "elevation": [0.5]}),
        [(SENT, "r1", "a", 1, 0.5)],
    ),
    (
        "wsn_rssi",
        "/rssi",
        *own("Rssi", "readings", {"observer_id": "a", "target_id": "r1", "rssi": -70}),
        [(SENT, "a", "r1", -70)],
    ),
]
BY_NAME = {case[0]: case for case in CASES}
# Those whose layout this package does not know, and which ROS 2 bags must define.
UNKNOWN = ("pozyx", "dwm1001", "uwb_ros", "crazyflie_tdoa", "fraunhofer_rtls", "time_domain")
SURVEYS = [
    (
        "marvelmind_anchors",
        "marvelmind_ros2_msgs/msg/BeaconPositionAddressed",
        {"": "uint8 address, float64 x_m, float64 y_m, float64 z_m"},
        {"address": 3, "x_m": 1, "y_m": 2, "z_m": 3},
    ),
    (
        "fraunhofer_anchors",
        "fraunhofer_rtls_flare/msg/Anchorlist",
        {"One": f"uint16 id, {POINT} position", "": "One[] anchor"},
        {"anchor": [{"id": 3, "position": xyz(1, 2, 3)}]},
    ),
    (
        "wsn_map",
        f"{OURS}BeaconMap",
        OWN,
        {"beacons": [{"id": "3", "position": xyz(1, 2, 3)}, {"id": "4", "status": 2}]},
    ),
]


def named(kind, types):
    """A definition under "" is the type's own, and one without a package is in the type's."""
    package = kind.rpartition("/")[0]
    return {k if "/" in k else f"{package}/{k}" if k else kind: v for k, v in types.items()}


def read(folder, preset, *changes, kind="mcap", **options):
    _, topic, name, types, fields, _ = BY_NAME[preset] if isinstance(preset, str) else preset
    messages = [(T0 + k, topic, name, fields | each) for k, each in enumerate(changes or [{}])]
    bag = record(folder / "bag", messages, named(name, types), kind)
    return read_recording(bag, options=BagSettings(**options))


def readings(recording):
    return [astuple(each) for each in recording.run.measurements()]


def test_every_preset_has_a_case():
    assert {each.name for each in load_drivers()} == {case[0] for case in CASES + SURVEYS}


@pytest.mark.parametrize("kind", ["ros1", "mcap", "humble"])
@pytest.mark.parametrize("case", CASES, ids=[case[0] for case in CASES])
def test_a_preset_is_chosen_by_type_and_gives_the_readings(tmp_path, case, kind):
    if kind == "humble" and case[0] in UNKNOWN:
        with pytest.raises(
            InputError, match=f"{case[1]}: the bag does not define.*message_folders"
        ):
            read(tmp_path, case, kind=kind)
        return
    recording = read(tmp_path, case, kind=kind)
    assert recording.topics[case[1]].endswith(case[0])
    assert readings(recording) == case[-1]


@pytest.mark.parametrize(
    ("preset", "name", "types", "fields"), SURVEYS, ids=[s[0] for s in SURVEYS]
)
def test_a_topic_of_positions_is_the_map(tmp_path, preset, name, types, fields):
    messages = [(T0, "/anchors", name, fields), (T0, "/uwb/a1", RANGE, {"range": 1})]
    anchors = read_recording(record(tmp_path / "bag", messages, named(name, types))).anchors
    assert {k: each.position for k, each in anchors.beacons.items()} == {"3": (1, 2, 3)}


def test_positions_in_the_readings_are_the_map_unless_they_are_unknown(tmp_path):
    places = {100: xyz(3, -3, 0.5), 101: xyz(9999, 9999, 9999), 102: xyz(math.nan, 0, 0)}
    changes = [{"responder_id": k, "responder_location": place} for k, place in places.items()]
    assert list(read(tmp_path, "time_domain", *changes).anchors.beacons) == ["100"]
    assert read(tmp_path / "all at zero", "dwm1001").anchors is None


@pytest.mark.parametrize(
    ("preset", "changes", "kept", "dropped"),
    [
        ("linktrack_nodes", [{}] * 100 + [{"local_time": 8}], 4, {"stale frame": 198}),
        ("linktrack_tag", [{}, {}], 4, {}),  # a counter that stays at 0
        ("px4", [{}, {"timestamp": 6, "nlos": 1}], 1, {"flagged by its driver": 1}),
        ("dwm1001", [{"measurements": []}, {}], 2, {}),
        ("dwm1001", [{"measurements": [{"dist": 1}]}, {}], 2, {"reading without an id": 1}),
        (
            "range",
            [
                {"min_range": 1, "max_range": 4, "range": r}
                for r in (0.5, 2, 5, math.inf, -math.inf)
            ],
            1,
            {"outside its sensor's limits": 4},
        ),
    ],
)
def test_what_a_driver_disowns_is_dropped_and_counted(tmp_path, preset, changes, kept, dropped):
    recording = read(tmp_path, preset, *changes)
    assert (len(readings(recording)), recording.dropped) == (kept, dropped)


def test_the_setting_names_the_ends_and_the_clock(tmp_path):
    chosen = {"radio_topics": ["/robot1/*=r1,at_{header.frame_id}"], "range_stamps": "arrival"}
    assert readings(read(tmp_path, "range", **chosen)) == [(T0, "r1", "at_door", 2.5)]
    with pytest.raises(SettingError, match=r"radio_topics: '/a=b': needs the form"):
        read(tmp_path / "again", "range", radio_topics=["/a=b"])


def test_msg_files_define_what_a_humble_bag_does_not(tmp_path, monkeypatch):
    folder = tmp_path / "share/dwm1001_ros_interfaces/msg"
    folder.mkdir(parents=True)
    for name, text in BY_NAME["dwm1001"][3].items():
        (folder / f"{name or 'UWBMeas'}.msg").write_text(text.replace(",", "\n"))
    by_setting = read(tmp_path / "a", "dwm1001", kind="humble", message_folders=[str(folder)])
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    by_workspace = read(tmp_path / "b", "dwm1001", kind="humble")
    assert readings(by_setting) == readings(by_workspace) == BY_NAME["dwm1001"][-1]


def test_the_layouts_of_our_own_types_are_those_in_msg():
    for name, (_, fields) in known_layouts(OURS).items():
        assert fields == get_types_from_msg(OWN[name], name)[name][1]


def driver_file(folder, text):
    (folder / "mine.yaml").write_text(f"version: 1\ndrivers:\n  mine:\n    {text}\n")
    return str(folder / "mine.yaml")


def test_a_driver_file_extends_a_preset_and_outranks_it(tmp_path):
    text = "{like: linktrack_aoa, range: , azimuth: 'nodes[].angle', angle_unit: -deg}"
    nodes = [{"role": 1, "id": 3, "angle": 90}]
    recording = read(
        tmp_path, "linktrack_aoa", {"nodes": nodes}, driver_file=driver_file(tmp_path, text)
    )
    assert readings(recording) == [(T0, "tag0", "3", -math.pi / 2, None)]


def test_a_driver_file_describes_a_new_type(tmp_path):
    types = {"": "uint64 us, string[2] ids, uint16 cm, int8 dbm, bool ok"}
    fields = {"us": round(SENT * 1e6), "ids": ["me", "0090"], "cm": 250, "dbm": -70, "ok": True}
    text = """{types: acme/Fix, from: "{ids[0]}", to: "{ids[1]}", range: cm, unit: cm, rssi: dbm,
      stamp: us, stamp_unit: us, valid: {ok: true}}"""
    case = ("", "/acme", "acme/msg/Fix", types, fields, None)
    found = readings(
        read(tmp_path, case, {}, {"ok": False}, driver_file=driver_file(tmp_path, text))
    )
    assert found == [(pytest.approx(SENT, abs=1e-6), "me", "0090", value) for value in (2.5, -70)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{like: px4, rnage: a}", "line 4: unknown key 'rnage'; did you mean range"),
        ("{like: px5}", "line 4: like: 'px5' is none of"),
        ("{like: px4, unit: feet}", "line 4: unit: 'feet' is none of m, cm, mm"),
        ("{like: px4, to: {mac}}", "line 4: to: needs quotes"),
        ("{like: px4, range: a..b}", "line 4: range: 'a..b' is not a path"),
        ("{like: px4, range: 'a[].b', rssi: 'c[].d'}", "line 4: .*several lists"),
        ("{types: a/B, to: x}", "line 4: .*needs one of range"),
        ("{like: px4, range: dist}", "sensor_uwb: .*no field dist, only timestamp, counts"),
        ("{like: px4, range: aoa}", r"sensor_uwb: .*aoa is a list, and needs \[\]"),
    ],
)
def test_a_wrong_description_is_refused_by_line_or_topic(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, "px4", driver_file=driver_file(tmp_path, text))


def test_a_definition_in_idl_outranks_the_known_layout():
    idl = """module marvelmind_ros2_msgs { module msg { struct BeaconDistance {
      double distance_m; uint8 address_hedge; uint8 address_beacon; }; }; };"""
    kind = "marvelmind_ros2_msgs/msg/BeaconDistance"
    decoder = Decoder(Topic("/d", kind, f"{'=' * 80}\nIDL: {kind}\n{idl}\n"), ())
    message = decoder.decode(b"\0\1\0\0" + struct.pack("<dBB", 2.5, 9, 3))
    assert (message.distance_m, message.address_beacon) == (2.5, 3)
