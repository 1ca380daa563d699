"""Finds a bag's messages in the pages of an SQLite file, where the tree that leads to them is lost.

A table's inner pages are written after the rows that they point to, so SQLite itself reads little
or nothing of a file that is cut short. The layout is that of sqlite.org/fileformat.html.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Container, Iterator
from contextlib import suppress
from pathlib import Path

_TABLE_LEAF = 13
_INTEGER_SIZES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}  # by serial type
_MALFORMED = (IndexError, KeyError, ValueError, struct.error)


def message_rows(
    path: Path, after: int, topics: Container[int]
) -> Iterator[tuple[int, int, bytes]]:
    """The topic, time and data of each whole row of these topics whose id is above `after`."""
    size = _page_size(path)
    with path.open("rb") as file:

        def page(number: int) -> bytes:
            file.seek((number - 1) * size)
            if len(data := file.read(size)) < size:
                raise ValueError
            return data

        leaves = []
        for number in range(2, path.stat().st_size // size + 1):
            with suppress(*_MALFORMED):
                if (data := page(number))[0] == _TABLE_LEAF:
                    leaves.append((_cell(data, _cell_starts(data)[0])[1], number))
        for _, number in sorted(leaves):
            with suppress(*_MALFORMED):
                data = page(number)
                for start in _cell_starts(data):
                    length, row, at = _cell(data, start)
                    topic, t, before = _message_start(data, at)
                    if row > after and topic in topics:
                        yield topic, t, _payload(data, at, length, page)[before:]


def ends_within_a_page(path: Path) -> bool:
    return bool(path.stat().st_size % _page_size(path))


def _page_size(path: Path) -> int:
    with path.open("rb") as file:
        size = int.from_bytes(file.read(18)[16:], "big")
    return 2**16 if size == 1 else max(size, 512)


def _cell_starts(page: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f">{int.from_bytes(page[3:5], 'big')}H", page, 8)


def _cell(page: bytes, at: int) -> tuple[int, int, int]:
    """The length of its payload, its row's id, and where the payload starts."""
    length, at = _varint(page, at)
    return length, *_varint(page, at)


def _message_start(page: bytes, start: int) -> tuple[int, int, int]:
    """The topic, the time, and the bytes before the data. A row of another table is refused."""
    header, at = _varint(page, start)
    kinds = []
    while at < start + header:
        kind, at = _varint(page, at)
        kinds.append(kind)
    key, *numbers, data = kinds
    if key or data < 12 or data % 2:
        raise ValueError
    values = []
    for kind in numbers:
        end = at + _INTEGER_SIZES[kind]
        values.append(int.from_bytes(page[at:end], "big", signed=True) + (kind == 9))
        at = end
    topic, t = values
    return topic, t, at - start


def _payload(page: bytes, at: int, length: int, read: Callable[[int], bytes]) -> bytes:
    """What does not fit the page goes on in a chain of others."""
    most, least = len(page) - 35, (len(page) - 12) * 32 // 255 - 23
    if length <= most:
        return page[at : at + length]
    local = least + (length - least) % (len(page) - 4)
    end = at + (local if local <= most else least)
    payload, following = bytearray(page[at:end]), page[end : end + 4]
    while len(payload) < min(length, 2**30):
        if not any(following):
            raise ValueError
        overflow = read(int.from_bytes(following, "big"))
        following = overflow[:4]
        payload += overflow[4:]
    return bytes(payload[:length])


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for index in range(at, at + 8):
        value = value << 7 | data[index] & 127
        if data[index] < 128:
            return value, index + 1
    return value << 8 | data[at + 8], at + 9
