"""A ROS 2 bag's sqlite3 file, also one that is cut short."""

from __future__ import annotations

import sqlite3
from collections import Counter
from collections.abc import Container, Iterator
from contextlib import closing, suppress
from pathlib import Path

from wsn_localization.formats.bags.records import DamageError, Record, Topic
from wsn_localization.formats.bags.sqlite_pages import ends_within_a_page, message_rows

MAGIC = b"SQLite format 3\0"

_MALFORMED = (sqlite3.Error, ValueError, TypeError, KeyError)


class SqliteFile:
    """With `own`, the file is a copy, into which SQLite may work its write-ahead log."""

    def __init__(self, path: Path, own: bool = False) -> None:
        self._path = path
        self._address = path.absolute().as_uri() + ("" if own else "?immutable=1")

    def listing(self) -> dict[Topic, int] | None:
        try:
            with closing(sqlite3.connect(self._address, uri=True)) as database:
                topics = _topics(database)
                # Counted here, since SQLite would sort the rows to group them.
                counts = Counter(
                    row[0] for row in database.execute("SELECT topic_id FROM messages")
                )
        except _MALFORMED:
            return None
        if ends_within_a_page(self._path):
            return None
        return {topic: counts[number] for number, topic in topics.items()}

    def records(self, names: Container[str] | None) -> Iterator[Record]:
        topics: dict[int, Topic] = {}
        last = 0
        with suppress(*_MALFORMED), closing(sqlite3.connect(self._address, uri=True)) as database:
            database.execute("PRAGMA writable_schema = ON")  # or a short file is refused whole
            topics = {k: t for k, t in _topics(database).items() if not names or t.name in names}
            content = "x''" if names is None else "CAST(data AS BLOB)"
            query = f"SELECT id, topic_id, timestamp, {content} FROM messages "
            query += f"WHERE topic_id IN ({','.join(map(str, topics))}) ORDER BY id"
            if not ends_within_a_page(self._path):  # whose rest SQLite would take for zeros
                for row, number, t, data in database.execute(query):
                    yield topics[number], int(t), data or b""
                    last = row
                return
        for number, t, data in message_rows(self._path, last, topics):
            yield topics[number], t, data
        raise DamageError


def _topics(database: sqlite3.Connection) -> dict[int, Topic]:
    definitions = {}
    with suppress(sqlite3.DatabaseError):  # only Iron and later store them
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
        definitions = dict(database.execute(query))
    rows = database.execute("SELECT id, name, type FROM topics")
    return {
        int(number): Topic("/" + str(name).lstrip("/"), str(kind), str(definitions.get(kind) or ""))
        for number, name, kind in rows
    }
