"""Writes a rosbag2 bag that is valid after every flush."""

import copy
from collections import Counter
from pathlib import Path

import yaml
from mcap.writer import Writer

from mpsf_ros.logs.bags.definitions import definition_of
from mpsf_ros.logs.files import write_atomically
from mpsf_ros.logs.messages import nanoseconds_from

_FILE = "bag_0.mcap"
_Dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_METADATA_VERSION = 5  # Humble's; later releases read it too


class BagWriter:
    """Unchunked, like rosbag2's `fastwrite` preset: a chunk would wait in memory until full."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._file = (folder / _FILE).open("xb")
        self._writer = Writer(self._file, use_chunking=False)
        self._writer.start(profile="ros2")
        self._schemas: dict[str, int] = {}
        self._channels: dict[tuple[str, str], int] = {}
        self._counts = Counter[int]()
        self._first = self._last = 0

    def add(self, topic: str, type_name: str, data: bytes, seconds: float) -> None:
        channel = self._channels.get((topic, type_name)) or self._add_channel(topic, type_name)
        # The file has no index, so players take its order for the order in time.
        self._last = max(self._last, nanoseconds_from(seconds))
        if not self._counts:
            self._first = self._last
        self._counts[channel] += 1
        self._writer.add_message(channel, self._last, data, self._last)

    def flush(self) -> None:
        self._file.flush()

    def write_metadata(self) -> None:
        extent = {
            "starting_time": {"nanoseconds_since_epoch": self._first},
            "duration": {"nanoseconds": self._last - self._first},
            "message_count": self._counts.total(),
        }
        topics = [
            {
                "topic_metadata": {
                    "name": topic,
                    "type": type_name,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": "",
                },
                "message_count": self._counts[channel],
            }
            for (topic, type_name), channel in self._channels.items()
        ]
        information = {
            "version": _METADATA_VERSION,
            "storage_identifier": "mcap",
            **extent,
            "topics_with_message_count": topics,
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [_FILE],
            "files": [{"path": _FILE, **copy.deepcopy(extent)}],  # a copy, or YAML makes aliases
        }
        text = yaml.dump(
            {"rosbag2_bagfile_information": information}, Dumper=_Dumper, sort_keys=False
        )
        write_atomically(self._folder / "metadata.yaml", text)

    def finish(self) -> None:
        self._writer.finish()
        self._file.flush()

    def close(self) -> None:
        self._file.close()

    def _add_channel(self, topic: str, type_name: str) -> int:
        if type_name not in self._schemas:
            definition = definition_of(type_name).encode()
            self._schemas[type_name] = self._writer.register_schema(
                type_name, "ros2msg", definition
            )
        channel = self._writer.register_channel(
            topic, "cdr", self._schemas[type_name], {"offered_qos_profiles": ""}
        )
        self._channels[topic, type_name] = channel
        return channel
