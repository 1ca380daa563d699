"""Writes the bags that the tests read, with rosbags' writers rather than this package's."""

import math
import sqlite3
from contextlib import closing

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from wsn_localization.formats.bags.composing import built, header, pose, xyz

T0 = 1_700_000_000.0
ANCHORS = [(0, 0, 0.2), (6, 0, 2.5), (6, 5, 0.2), (0, 5, 2.5)]
TAG_FRAME = "nlink_parser/msg/LinktrackTagframe0"
ODOMETRY, POSE = "nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped"
RANGE, TRANSFORMS = "sensor_msgs/msg/Range", "tf2_msgs/msg/TFMessage"
NOOPLOOP = "uint8 role, uint8 id, uint32 local_time, uint32 system_time, float32 voltage"
TAG_TYPES = {
    TAG_FRAME: f"{NOOPLOOP}, float32[3] pos, float32[3] eop, float32[3] vel, float32[8] dis_arr, "
    "float32[3] angle, float32[4] quaternion, float32[3] gyro, float32[3] acc"
}
_ROS1_EXTRAS = {TRANSFORMS: "geometry_msgs/TransformStamped[] transforms"}


def record(path, messages, types=TAG_TYPES, kind="mcap", compression=None):
    """`messages` are (arrival, topic, type, fields). `humble` is sqlite3 without definitions."""
    stores = {"ros1": Stores.ROS1_NOETIC, "humble": Stores.ROS2_HUMBLE}
    store = get_typestore(stores.get(kind, Stores.ROS2_JAZZY))
    for name, text in (types | (_ROS1_EXTRAS if kind == "ros1" else {})).items():
        store.register(get_types_from_msg(text.replace(",", "\n"), name))
    if kind == "ros1":
        path = path.with_suffix(".bag")
        writer, serialize = rosbag1.Writer(path), store.serialize_ros1
        writer.chunk_threshold = 2**14
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        plugin = rosbag2.StoragePlugin["MCAP" if kind == "mcap" else "SQLITE3"]
        writer, serialize = (
            rosbag2.Writer(path, version=8, storage_plugin=plugin),
            store.serialize_cdr,
        )
        if compression:
            mode = rosbag2.CompressionMode[compression]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for t, topic, name, fields in messages:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, name, typestore=store)
            raw = isinstance(fields, bytes)
            data = fields if raw else serialize(built(store, name, fields), name)
            writer.write(connections[topic], round(t * 1e6) * 1000, data)
    if kind == "humble":
        with closing(sqlite3.connect(next(path.glob("*.db3")))) as database:
            database.execute("DROP TABLE message_definitions")
            database.commit()
    return path


def place_at(t, ahead=0.0):
    """On a circle at 0.6 m/s, or of a point `ahead` of that."""
    yaw = 0.4 * t + math.pi / 2
    x, y = 3 + 1.5 * math.cos(0.4 * t), 2.5 + 1.5 * math.sin(0.4 * t)
    return x + ahead * math.cos(yaw), y + ahead * math.sin(yaw), 1.0, yaw


def ticks(duration, start=0.0):
    return [start + k / 10 for k in range(round(duration * 10))]


def tag_frames(times, topic="/uwb", ahead=0.0):
    for t in times:
        distances = [math.dist(place_at(t, ahead)[:3], each) for each in ANCHORS]
        fields = {"role": 2, "local_time": round(t * 1000) + 1, "dis_arr": distances + [0] * 4}
        yield T0 + t, topic, TAG_FRAME, fields


def odometry(times, topic="/odom", lead=0.0, base="base_link"):
    for t in times:
        fields = {"header": header(T0 + t + lead, "odom"), "child_frame_id": base}
        yield T0 + t, topic, ODOMETRY, fields | {"pose": {"pose": pose(*place_at(t))}}


def poses(times, topic="/mocap/pose"):
    for t in times:
        yield T0 + t, topic, POSE, {"header": header(T0 + t, "world"), "pose": pose(*place_at(t))}


def ranges(times, topic, frame="", lead=0.0):
    for t in times:
        yield T0 + t, topic, RANGE, {"header": header(T0 + t + lead, frame), "range": 2 + t / 8}


def static(parent, child, place, yaw=0.0, topic="/tf_static"):
    moved = {"translation": xyz(*place), "rotation": pose(0, 0, 0, yaw)["orientation"]}
    stamped = {"header": header(0, parent), "child_frame_id": child, "transform": moved}
    return [(T0, topic, TRANSFORMS, {"transforms": [stamped]})]


def merged(*streams):
    return sorted((message for stream in streams for message in stream), key=lambda each: each[0])


def write_anchors(path):
    path.write_text(
        "id,x,y,z\n" + "".join(f"{k},{x},{y},{z}\n" for k, (x, y, z) in enumerate(ANCHORS))
    )
    return path
