"""A ROS 1 bag, format 2.0, read from front to back so that it needs no index."""

from __future__ import annotations

import struct
from collections import Counter
from collections.abc import Container, Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO

from wsn_localization.formats.bags.records import (
    DamageError,
    Record,
    Topic,
    exactly,
    skip,
    unpacked,
)

MAGIC = b"#ROSBAG V2.0\n"

_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"
_MALFORMED = (KeyError, struct.error, UnicodeDecodeError)


class Ros1File:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._topics: dict[bytes, Topic] = {}

    def listing(self) -> dict[Topic, int] | None:
        counts: Counter[Topic] = Counter()
        try:
            with self._path.open("rb") as source:
                source.seek(len(MAGIC))
                start, _ = next(_headers(source))
                chunks = _number(start[b"chunk_count"])
                source.seek(_number(start[b"index_pos"]) or self._path.stat().st_size)
                for header, size in _headers(source):
                    data = exactly(source, size)
                    if header[b"op"] == _CONNECTION:
                        self._connect(header, data)
                    elif header[b"op"] == _CHUNK_INFO:
                        chunks -= 1
                        for connection, count in struct.iter_unpack("<4sI", data):
                            counts[self._topics[connection]] += count
        except (DamageError, StopIteration, OSError, ValueError, *_MALFORMED):
            return None
        return counts if counts and not chunks else None

    def records(self, names: Container[str] | None) -> Iterator[Record]:
        with self._path.open("rb") as source:
            source.seek(len(MAGIC))
            try:
                yield from self._records(names, source)
            except _MALFORMED:
                raise DamageError from None

    def _records(self, names: Container[str] | None, source: BinaryIO) -> Iterator[Record]:
        for header, size in _headers(source):
            kind = header[b"op"]
            if kind == _MESSAGE:
                topic = self._topics[header[b"conn"]]
                second, nanosecond = struct.unpack("<II", header[b"time"])
                if names is not None and topic.name in names:
                    yield topic, second * 10**9 + nanosecond, exactly(source, size)
                    continue
                skip(source, size)
                if names is None:
                    yield topic, second * 10**9 + nanosecond, b""
            elif kind == _CONNECTION:
                self._connect(header, exactly(source, size))
            elif kind != _CHUNK:
                skip(source, size)
            elif header[b"compression"] != b"none":  # a plain chunk's records simply follow
                compression = header[b"compression"].decode()
                # The chunk that was open when the recorder died has no size yet.
                size = size or min(self._path.stat().st_size, 2**26)
                yield from unpacked(source, size, compression, partial(self._records, names))

    def _connect(self, header: dict[bytes, bytes], data: bytes) -> None:
        details = _fields(data)
        self._topics[header[b"conn"]] = Topic(
            "/" + header[b"topic"].decode().lstrip("/"),
            details[b"type"].decode().replace("/", "/msg/"),
            details[b"message_definition"].decode(errors="replace"),
            ros1=True,
        )


def _headers(source: BinaryIO) -> Iterator[tuple[dict[bytes, bytes], int]]:
    """Each record's header and the size of its data, which the caller reads or skips."""
    while start := source.read(4):
        header = _fields(exactly(source, _number(start)))
        yield header, _number(exactly(source, 4))


def _fields(data: bytes) -> dict[bytes, bytes]:
    fields, at = {}, 0
    while at < len(data):
        end = at + 4 + _number(data[at : at + 4])
        name, _, fields[name] = data[at + 4 : end].partition(b"=")
        at = end
    return fields


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")
