"""A bag as its user names it: one file, or a folder of parts. Only what is asked for is decoded."""

from __future__ import annotations

import re
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from wsn_localization.core.errors import InputError
from wsn_localization.formats.bags import mcap_file, ros1_file, sqlite_file
from wsn_localization.formats.bags.decoding import Decoder
from wsn_localization.formats.bags.records import ZSTD_MAGIC, BagFile, DamageError, Topic, zstd
from wsn_localization.formats.drivers.driver import short_type
from wsn_localization.formats.run_folder import holds_a_run
from wsn_localization.formats.text_file import PathLike

METADATA = "metadata.yaml"

_PART = re.compile(r"[^.].*\.(bag(\.active)?|(db3|mcap)(\.zstd)?)", re.IGNORECASE)
_MAGICS = (ros1_file.MAGIC, mcap_file.MAGIC, sqlite_file.MAGIC)
_MOST_LISTED = 12


def is_bag(path: PathLike) -> bool:
    path = Path(path)
    if path.is_dir():
        return not holds_a_run(path) and (bool(_parts(path)) or (path / METADATA).exists())
    if path.name == METADATA or _PART.fullmatch(path.name):
        return True
    return path.is_file() and _start(path).startswith(_MAGICS)


def require_rosbags() -> None:
    """rosdep cannot install it, so colcon leaves it to the user. Nothing but bags needs it."""
    try:
        import lz4.frame  # noqa: F401
        from rosbags.rosbag2 import StoragePlugin  # noqa: F401  (an old release lacks it)

        zstd()
    except ImportError as error:
        packages = "'rosbags>=0.11' lz4" + " backports.zstd" * (sys.version_info < (3, 14))
        cause = f"bags need more Python packages ({error.name} is missing or too old)"
        raise InputError(f"{cause}: pip install {packages}") from None


class Bag:
    """A context manager. `topics` has those with messages, and `warnings` what is amiss."""

    def __init__(self, path: PathLike, message_folders: Sequence[str] = ()) -> None:
        require_rosbags()
        self.path = Path(path).parent if Path(path).name == METADATA else Path(path)
        self.topics: dict[str, Topic] = {}
        self.counts: Counter[str] = Counter()
        self.warnings: list[str] = []
        self._message_folders = message_folders
        self._files: list[tuple[Path, BagFile]] = []
        self._damaged: set[Path] = set()
        self._scratch: tempfile.TemporaryDirectory[str] | None = None

    def __enter__(self) -> Bag:
        try:
            self._open()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        if self._scratch is not None:
            self._scratch.cleanup()

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")

    def listed(self, names: Collection[str] | None = None) -> str:
        """These topics, or all, for a message that asks the user to choose."""
        chosen = sorted(self.topics if names is None else names)
        texts = [
            f"{name} ({short_type(self.topics[name].type)}, {self.counts[name]})"
            for name in chosen[: _MOST_LISTED * (4 if names is None else 1)]
        ]
        more = len(chosen) - len(texts)
        return ", ".join(texts) + f" and {more} more" * bool(more) or "no messages"

    def messages(self, names: Collection[str]) -> Iterator[tuple[str, float, Any]]:
        """Each one's topic, time of arrival and content, which is None if it is unreadable."""
        decoders: dict[int, Decoder] = {}  # by identity, since a definition is slow to compare
        known: dict[Topic, Decoder] = {}
        for path, file in self._files if names else ():
            try:
                for topic, t, data in file.records(frozenset(names)):
                    if (decoder := decoders.get(id(topic))) is None or decoder.topic is not topic:
                        decoder = known.setdefault(topic, Decoder(topic, self._message_folders))
                        decoders[id(topic)], decoder.topic = decoder, topic
                    if topic.type == self.topics[topic.name].type:
                        yield topic.name, t / 10**9, decoder.decode(data)
            except DamageError:
                self._note_damage(path)
        for decoder in known.values():
            if not decoder.decoded:
                raise self.error(decoder.failure())

    def _open(self) -> None:
        if not self.path.exists():
            raise self.error("no such file or folder")
        parts = _parts(self.path) if self.path.is_dir() else [self.path]
        if self.path.is_dir():
            self._check_metadata(parts)
        for path in parts:
            if (file := self._file(path)) is None:
                if len(parts) == 1:
                    raise InputError(f"{path}: is empty, or no ROS 1, MCAP or sqlite3 bag")
                self._note_damage(path)
                continue
            self._files.append((path, file))
            for topic, count in self._listing(path, file).items():
                if count and self.topics.setdefault(topic.name, topic).type == topic.type:
                    self.counts[topic.name] += count
        if not self.topics:
            raise self.error("is damaged: no message can be read" if self._damaged else "is empty")

    def _listing(self, path: Path, file: BagFile) -> dict[Topic, int]:
        if (listing := file.listing()) is not None:
            return listing
        self._note_damage(path)
        counts: Counter[Topic] = Counter()
        with suppress(DamageError):
            for topic, _, _ in file.records(None):
                counts[topic] += 1
        return counts

    def _check_metadata(self, parts: list[Path]) -> None:
        """The parts describe themselves, so the metadata only tells whether all are there."""
        if not parts:
            raise self.error("holds no .bag, .mcap or .db3 file")
        if (self.path / METADATA).is_file():
            text = (self.path / METADATA).read_text(errors="replace")
            named = re.findall(r"([^\s/'\"]+\.(?:db3|mcap))(?:\.zstd)?['\"]?\s*$", text, re.M)
            for name in dict.fromkeys(named):
                if not any(part.name.removesuffix(".zstd").endswith(name) for part in parts):
                    self.warnings.append(f"{self.path / name}: is missing; the rest is used")
        elif not all(".bag" in part.suffixes for part in parts):
            self.warnings.append(f"{self.path}: has no {METADATA}; its files are read without it")

    def _file(self, path: Path) -> BagFile | None:
        source = self._unpack(path) if _start(path).startswith(ZSTD_MAGIC) else path
        start, log = _start(source), path.with_name(f"{path.name}-wal")
        if start.startswith(ros1_file.MAGIC):
            return ros1_file.Ros1File(source)
        if start.startswith(mcap_file.MAGIC):
            return mcap_file.McapFile(source)
        if not start.startswith(sqlite_file.MAGIC):
            return None
        if not log.exists() or not log.stat().st_size:
            return sqlite_file.SqliteFile(source)
        # A recorder that was killed left its last messages in the log.
        shutil.copyfile(log, self._temporary(log))
        return sqlite_file.SqliteFile(shutil.copyfile(path, self._temporary(path)), own=True)

    def _unpack(self, path: Path) -> Path:
        with zstd().open(path) as packed, self._temporary(path).open("wb") as plain:
            try:
                while piece := packed.read1(2**20):
                    plain.write(piece)
            except (EOFError, zstd().ZstdError):
                self._note_damage(path)
        return self._temporary(path)

    def _temporary(self, path: Path) -> Path:
        self._scratch = self._scratch or tempfile.TemporaryDirectory(prefix="wsn-")
        return Path(self._scratch.name, path.name)

    def _note_damage(self, path: Path) -> None:
        if path not in self._damaged:
            self._damaged.add(path)
            self.warnings.append(f"{path}: is cut short or damaged; what is readable is used")


def _parts(folder: Path) -> list[Path]:
    """In the order of their numbers. A part that is also there unpacked is read once."""
    found = {path for path in folder.glob("*") if _PART.fullmatch(path.name) and path.is_file()}
    found -= {path.with_name(f"{path.name}.zstd") for path in found}
    return sorted(found, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), path.name))


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)
