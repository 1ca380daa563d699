"""An MCAP file, read from front to back so that it needs no summary."""

from __future__ import annotations

import io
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

MAGIC = b"\x89MCAP0\r\n"

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _STATISTICS, _DATA_END = 2, 3, 4, 5, 6, 11, 15
_OPENING, _MESSAGE_START = struct.Struct("<BQ"), struct.Struct("<HIQQ")
_ENDING = struct.Struct("<BQQQI8s")
_BEFORE_COMPRESSION, _BEFORE_COUNTS = 28, 46  # bytes of a chunk, and of the statistics
_MALFORMED = (KeyError, struct.error)


class McapFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._schemas = {0: ("", "")}
        self._topics: dict[int, Topic] = {}
        self._counts: dict[int, int] = {}

    def listing(self) -> dict[Topic, int] | None:
        try:
            with self._path.open("rb") as source:
                source.seek(-_ENDING.size, io.SEEK_END)
                _, _, summary, _, _, magic = _ENDING.unpack(source.read())
                if magic != MAGIC:
                    return None
                counts = self._summary(source, summary) if summary else None
            # A summary and its parts are optional, so a file without them is whole.
            return counts or Counter(topic for topic, _, _ in self.records(None))
        except (DamageError, OSError, ValueError, *_MALFORMED):
            return None

    def _summary(self, source: BinaryIO, start: int) -> Counter[Topic] | None:
        counts: Counter[Topic] = Counter()
        source.seek(start)
        try:
            list(self._records((), source))
            for channel, count in self._counts.items():
                counts[self._topics[channel]] += count
        except KeyError:
            return None
        return counts

    def records(self, names: Container[str] | None) -> Iterator[Record]:
        with self._path.open("rb") as source:
            source.seek(len(MAGIC))
            try:
                yield from self._records(names, source)
            except _MALFORMED:
                raise DamageError from None

    def _records(self, names: Container[str] | None, source: BinaryIO) -> Iterator[Record]:
        while opening := source.read(_OPENING.size):
            kind, size = _OPENING.unpack(opening)
            if kind == _MESSAGE:
                channel, _, t, _ = _MESSAGE_START.unpack(source.read(_MESSAGE_START.size))
                topic, size = self._topics[channel], size - _MESSAGE_START.size
                if names is not None and topic.name in names:
                    yield topic, t, exactly(source, size)
                    continue
                skip(source, size)
                if names is None:
                    yield topic, t, b""
            elif kind == _CHUNK:
                skip(source, _BEFORE_COMPRESSION)
                compression, size = _text(source), _number(source, 8)
                if compression:  # a plain chunk's records simply follow
                    yield from unpacked(source, size, compression, partial(self._records, names))
            elif kind in (_SCHEMA, _CHANNEL, _STATISTICS):
                self._note(kind, io.BytesIO(exactly(source, size)))
            elif kind in (_DATA_END, _FOOTER):
                return
            elif kind:
                skip(source, size)
            else:
                raise DamageError

    def _note(self, kind: int, record: BinaryIO) -> None:
        if kind == _STATISTICS:
            skip(record, _BEFORE_COUNTS - 4)
            self._counts = dict(struct.iter_unpack("<HQ", exactly(record, _number(record, 4))))
        elif kind == _SCHEMA:
            number, name, _ = _number(record, 2), _text(record), _text(record)
            self._schemas[number] = name, _text(record)
        else:
            number, (name, definition) = _number(record, 2), self._schemas[_number(record, 2)]
            topic, ros1 = "/" + _text(record).lstrip("/"), _text(record) == "ros1"
            kind_name = name.replace("/", "/msg/") if name.count("/") == 1 else name
            self._topics[number] = Topic(topic, kind_name, definition, ros1)


def _number(source: BinaryIO, size: int) -> int:
    return int.from_bytes(exactly(source, size), "little")


def _text(source: BinaryIO) -> str:
    return exactly(source, _number(source, 4)).decode(errors="replace")
