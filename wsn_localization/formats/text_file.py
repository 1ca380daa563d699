"""Text in and out of files: decoded as the file marks itself, and replaced atomically."""

from __future__ import annotations

import codecs
import contextlib
import os
import re
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import LARGEST_TABLE

PathLike = str | os.PathLike[str]

# What `read_text` leaves in place of a byte that is not UTF-8.
UNDECODED = re.compile("[\udc80-\udcff]")

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")


def read_text(path: Path, largest: int = LARGEST_TABLE) -> str:
    """The file's text with plain newlines.

    A code page cannot be told from its bytes. They are kept as `UNDECODED`, so that the caller
    refuses them where they matter and passes over them in a comment or an unused column.
    """
    try:
        data = _read_bytes(path, largest)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if data.startswith(_ARCHIVES):
        raise InputError(f"{path}: is an archive or a workbook; unpack it, or save it as text")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError:
        raise InputError(f"{path}: begins as {encoding.upper()}, but is damaged") from None
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: holds zero bytes; the file is damaged or not text")
    return text


def _read_bytes(path: Path, largest: int) -> bytes:
    chunks, size = [], path.stat().st_size
    if size <= largest:
        size = 0
        with path.open("rb") as file:  # in pieces, since a pipe does not tell its size
            while size <= largest and (chunk := file.read(2**20)):
                chunks.append(chunk)
                size += len(chunk)
    if size > largest:
        raise InputError(f"{path}: is larger than the limit of {largest // 2**20} MiB")
    return b"".join(chunks)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    zeros = tuple(byte == 0 for byte in data[:4])
    if zeros == (False, True, False, True):
        return "utf-16-le"
    return "utf-16-be" if zeros == (True, False, True, False) else "utf-8"


def write_texts(texts: Mapping[Path, str]) -> None:
    """Write every file beside its place, and only then rename them, in the order given.

    So a full disk changes none of them, and a kill leaves each one whole.
    """
    staged: dict[Path, Path] = {}
    try:
        for path, text in texts.items():
            if path.is_dir():
                raise InputError(f"{path}: cannot be written: it is a folder")
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
            _write_through(staged[path], text)
            if path.exists():
                shutil.copymode(path, staged[path])
        for path, temporary in staged.items():
            temporary.replace(path)
        for folder in {path.parent for path in staged}:
            _keep_names(folder)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        for temporary in staged.values():
            with contextlib.suppress(OSError):
                temporary.unlink()


def _keep_names(folder: Path) -> None:
    """So that the renaming outlasts a power cut, on the file systems that can."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _write_through(path: Path, text: str) -> None:
    with path.open("x", encoding="utf-8", errors="replace", newline="") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
