"""A bag of any kind as one stream of messages.

Files are told apart by their first bytes and describe themselves, so metadata.yaml is not needed.
"""

import contextlib
import functools
import logging
import re
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

import zstandard
from rosbags.serde import SerdeError
from rosbags.typesys import TypesysError

from mpsf_ros.errors import LogError
from mpsf_ros.logs import pose_stamped
from mpsf_ros.logs.bags import definitions, mcap_file
from mpsf_ros.logs.bags.storage import DamagedError, Entry, Ros1File, SqliteFile, Storage, Topic
from mpsf_ros.logs.messages import POSE_STAMPED, Message, seconds_from
from mpsf_ros.progress import progress

_ZSTD = b"\x28\xb5\x2f\xfd"
_STORAGES: dict[bytes, Callable[[Path], Storage]] = {
    mcap_file.MAGIC: mcap_file.McapFile,
    b"SQLite format 3\0": SqliteFile,
    b"#ROSBAG V": Ros1File,
}
_FILE_NAME = re.compile(r"[^.].*\.(mcap|db3|bag)(\.zstd|\.active)?", re.IGNORECASE)
_PART_NAMES = (
    # 12_flight_2026_05_22-09_30_00.mcap, in releases after Kilted
    re.compile(r"(?P<number>\d+)_(?P<name>.*)_\d{4}_\d\d_\d\d-\d\d_\d\d_\d\d\.\D.*"),
    re.compile(r"(?P<name>.*)_(?P<number>\d+)\.\D.*"),  # flight_12.mcap
)
_MAX_MESSAGE_SIZE = 2**26  # bytes, once decompressed

_log = logging.getLogger(__name__)


def is_bag(path: Path) -> bool:
    if path.is_dir():
        return (path / "bag").is_dir() or any(
            _FILE_NAME.fullmatch(file.name) for file in path.iterdir()
        )
    if path.name == "metadata.yaml" or _FILE_NAME.fullmatch(path.name):
        return True
    return _head(path).startswith((*_STORAGES, _ZSTD))


@contextlib.contextmanager
def open_bag(path: Path) -> Iterator["Bag"]:
    """`path` is a bag's folder, one of its files, or a run folder."""
    with contextlib.ExitStack() as cleanup:
        yield Bag(path, [(file, _open_storage(file, cleanup)) for file in _files(path)])


class Bag:
    def __init__(self, path: Path, files: list[tuple[Path, Storage | None]]) -> None:
        self.path = path
        self._files = [(file, storage) for file, storage in files if storage]
        if not self._files:
            raise LogError("It is empty: the recorder wrote nothing.")
        self._damaged: set[Path] = set()
        self.topics: dict[str, Topic] = {}
        for _, storage in self._files:
            for topic in storage.topics:
                earlier = self.topics.get(topic.name, topic._replace(messages=0))
                self.topics[topic.name] = earlier._replace(
                    messages=earlier.messages + topic.messages
                )

    def messages(self, names: Collection[str]) -> Iterator[tuple[float, str, Message]]:
        """The log time in seconds, topic and message of each entry on these topics."""
        decoders = {name: _decoder(self.topics[name]) for name in names}
        total = sum(self.topics[name].messages for name in names)
        with progress(self.path.name, total, " messages", self._entries(names)) as entries:
            for time, name, data in entries:
                try:
                    if data[:4] == _ZSTD:
                        data = zstandard.decompress(data, _MAX_MESSAGE_SIZE)
                    message = decoders[name](data)
                except (SerdeError, zstandard.ZstdError, LookupError, TypeError) as error:
                    raise LogError(
                        f"A message on {name} is no valid {self.topics[name].type} ({error}). "
                        "The bag is damaged, or was recorded with another layout of that type."
                    ) from error
                yield seconds_from(time), name, message

    def _entries(self, names: Collection[str]) -> Iterator[Entry]:
        for file, storage in self._files:
            try:
                yield from storage.entries(names)
            except DamagedError:
                if file not in self._damaged:
                    _log.warning("%s is cut off or damaged. It was read up to that point.", file)
                self._damaged.add(file)


def _files(path: Path) -> list[Path]:
    folder = path.parent if path.name == "metadata.yaml" else path
    if not folder.is_dir():
        return [path]
    if (folder / "bag").is_dir():
        folder = folder / "bag"
    files = {
        file for file in folder.iterdir() if _FILE_NAME.fullmatch(file.name) and file.is_file()
    }
    # A recorder that is killed while it compresses leaves the original as well.
    files -= {file.with_name(f"{file.name}.zstd") for file in files}
    if not files:
        raise LogError(
            "It is a folder with no .mcap, .db3 or .bag file. "
            "Give one bag, one run folder or one CSV file."
        )
    parts = {file: _split_name(file) for file in files}
    if len({stem for stem, _ in parts.values()}) > 1 and not (folder / "metadata.yaml").exists():
        names = ", ".join(sorted(file.name for file in files)[:8])
        raise LogError(f"It holds several recordings: {names}. Give one of them.")
    numbers = {number for _, number in parts.values()}
    if max(numbers) - min(numbers) >= len(numbers):
        _log.warning("%s lacks one of its numbered files, so the flight has a gap.", folder)
    return sorted(files, key=lambda file: (parts[file][1], file.name))


def _split_name(file: Path) -> tuple[str, int]:
    """The recording that a file belongs to, and its place in it."""
    for pattern in _PART_NAMES:
        if found := pattern.fullmatch(file.name):
            return found["name"], int(found["number"])
    return file.name, 0


def _open_storage(file: Path, cleanup: contextlib.ExitStack) -> Storage | None:
    name = file.name
    if _head(file).startswith(_ZSTD):
        file = _decompressed(file, Path(cleanup.enter_context(tempfile.TemporaryDirectory())))
    head = _head(file)
    if not head:  # the recorder was killed just after it began this file
        return None
    for magic, storage in _STORAGES.items():
        if head.startswith(magic):
            return storage(file)
    raise LogError(f"{name} does not begin as an MCAP, SQLite or ROS 1 bag does. Copy it again.")


def _head(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(16)


def _decompressed(file: Path, folder: Path) -> Path:
    target = folder / file.stem
    with (
        zstandard.open(file, "rb") as source,
        target.open("wb") as copy,
        contextlib.suppress(zstandard.ZstdError),  # the rest reads as a file that is cut off
    ):
        shutil.copyfileobj(source, copy)
    return target


def _decoder(topic: Topic) -> Callable[[bytes], Message]:
    try:
        store = (
            definitions.types_from(topic.type, topic.definition)
            if topic.definition.strip()
            else definitions.known_types()
        )
        store.get_msgdef(topic.type)
    except (TypesysError, KeyError, SyntaxError) as error:
        raise LogError(
            f"It holds no usable definition of {topic.type}, the type of {topic.name}. "
            "Convert it to MCAP with `ros2 bag convert` where that type is installed."
        ) from error
    if topic.ros1:
        return functools.partial(store.deserialize_ros1, typename=topic.type)
    decode = functools.partial(definitions.deserialize, store, topic.type)
    if topic.type == POSE_STAMPED:
        return lambda data: pose_stamped.unpack(data) or decode(data)
    return decode
