"""What the three kinds of bag file have in common."""

from __future__ import annotations

import bz2
import io
import sys
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO, Protocol

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"

_LARGEST_RECORD = 2**31


class DamageError(Exception):
    """The file cannot be read from here on."""


@dataclass(frozen=True)
class Topic:
    """`definition` is the type's text as .msg or IDL, or empty where the bag has none."""

    name: str
    type: str
    definition: str = ""
    ros1: bool = False


# A topic, when its message was received in nanoseconds, and the message.
Record = tuple[Topic, int, bytes]


class BagFile(Protocol):
    def listing(self) -> dict[Topic, int] | None:
        """How many messages each topic has, or None if the file's index is missing."""

    def records(self, names: Container[str] | None) -> Iterator[Record]:
        """Those of these topics, in the order written. With None, all without their content."""


def exactly(source: BinaryIO, size: int) -> bytes:
    """Checks first, since a damaged length must not become an allocation."""
    if size > 2**16:
        skip(source, size)
        source.seek(-size, io.SEEK_CUR)
    if size < 0 or len(data := source.read(size)) != size:
        raise DamageError
    return data


def skip(source: BinaryIO, size: int) -> None:
    if not 0 <= size < _LARGEST_RECORD:
        raise DamageError
    if size and (source.seek(size - 1, io.SEEK_CUR), source.read(1))[1] == b"":
        raise DamageError


def zstd() -> Any:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd


def unpacked(
    source: BinaryIO, size: int, compression: str, read: Callable[[BinaryIO], Iterator[Record]]
) -> Iterator[Record]:
    """The records in a compressed chunk. One that is cut short still gives its first ones."""
    import lz4.frame

    kinds = {
        "bz2": bz2.BZ2Decompressor,
        "lz4": lz4.frame.LZ4FrameDecompressor,
        "zstd": zstd().ZstdDecompressor,
    }
    if compression not in kinds or not 0 <= size < _LARGEST_RECORD:
        raise DamageError
    packed = source.read(size)
    try:
        data = kinds[compression]().decompress(packed)
    except (OSError, RuntimeError, zstd().ZstdError):
        raise DamageError from None
    yield from read(io.BytesIO(data))
    if len(packed) < size:
        raise DamageError
