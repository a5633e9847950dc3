"""One file of a bag: what all kinds have in common, and the SQLite and ROS 1 kinds."""

import contextlib
import sqlite3
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple, Protocol

from rosbags import rosbag1

from mpsf_ros.errors import LogError

Entry = tuple[int, str, bytes]  # log time in ns, topic, serialized message
_ROS1_DAMAGE = (
    rosbag1.ReaderError,
    AssertionError,
    LookupError,
    OSError,
    RuntimeError,
    ValueError,
    struct.error,
)


class Topic(NamedTuple):
    name: str
    type: str
    messages: int
    definition: str  # empty in bags from before ROS 2 Iron, unless they are MCAP
    ros1: bool = False


class DamagedError(Exception):
    """The file cannot be read beyond this point. What came before is good."""


class Storage(Protocol):
    topics: list[Topic]

    def entries(self, topics: Collection[str]) -> Iterator[Entry]: ...


class SqliteFile:
    """Read directly, because rosbags ignores the write-ahead log that a killed recorder leaves."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            with self._connect() as database:
                rows = database.execute(
                    "SELECT id, name, type FROM topics WHERE serialization_format = 'cdr'"
                ).fetchall()
                definitions = self._definitions(database)
                counts, self._last_good = self._survey(database)
        except (sqlite3.Error, UnicodeDecodeError) as error:
            raise LogError(
                f"{path.name} is no rosbag2 database, or too little of it is left ({error})."
            ) from error
        self._names = {id: name for id, name, _ in rows}
        self.topics = [
            Topic(name, kind, counts.get(id, 0), definitions.get(kind, ""))
            for id, name, kind in rows
        ]

    def entries(self, topics: Collection[str]) -> Iterator[Entry]:
        ids = [id for id, name in self._names.items() if name in topics]
        query = "SELECT timestamp, topic_id, data FROM messages WHERE topic_id IN "
        query += f"({','.join('?' * len(ids))}) "
        if self._last_good is None:
            query += "ORDER BY timestamp, id"
        else:  # the index on time may be lost too
            query += f"AND id <= {self._last_good:d} ORDER BY id"
        try:
            with self._connect() as database:
                for time, id, data in database.execute(query, ids):
                    if not isinstance(time, int) or not isinstance(data, bytes):
                        raise DamagedError
                    yield time, self._names[id], data
        except sqlite3.Error as error:
            raise DamagedError from error
        if self._last_good is not None:
            raise DamagedError

    @contextlib.contextmanager
    def _connect(self) -> Iterator[sqlite3.Connection]:
        mode = "mode=ro" if Path(f"{self._path}-wal").exists() else "immutable=1"
        address = f"{self._path.absolute().as_uri()}?{mode}"
        with contextlib.closing(sqlite3.connect(address, uri=True)) as database:
            # SQLite's switch for opening a file that is shorter than its header says.
            database.execute("PRAGMA writable_schema = ON")
            yield database

    @staticmethod
    def _survey(database: sqlite3.Connection) -> tuple[dict[int, int], int | None]:
        """The number of messages by topic, and in a damaged file the id of the last good one."""
        counts = Counter[int]()
        last_good = 0
        with contextlib.suppress(sqlite3.DatabaseError):
            for id, topic in database.execute("SELECT id, topic_id FROM messages"):
                if topic is None:  # a page that is cut off reads as zeros
                    break
                counts[topic] += 1
                last_good = id
            else:
                return counts, None
        return counts, last_good

    @staticmethod
    def _definitions(database: sqlite3.Connection) -> dict[str, str]:
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
        try:
            return dict(database.execute(query))
        except sqlite3.OperationalError:  # the table came with ROS 2 Iron
            return {}


class Ros1File:
    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            with rosbag1.Reader(path) as reader:
                self.topics = [
                    Topic(each.topic, each.msgtype, each.msgcount, each.msgdef.data, ros1=True)
                    for each in reader.connections
                ]
        except _ROS1_DAMAGE as error:
            raise LogError(
                f"The ROS 1 bag {path.name} cannot be opened ({error}). If it was cut off, "
                "repair it with `rosbag reindex`."
            ) from error

    def entries(self, topics: Collection[str]) -> Iterator[Entry]:
        try:
            with rosbag1.Reader(self._path) as reader:
                wanted = [each for each in reader.connections if each.topic in topics]
                for connection, time, data in reader.messages(wanted) if wanted else ():
                    yield time, connection.topic, data
        except _ROS1_DAMAGE as error:
            raise DamagedError from error
