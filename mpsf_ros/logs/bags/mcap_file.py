"""Reads one MCAP file, finished or cut off.

The mcap package parses the records. They are walked here, because its readers drop a chunk that
is cut off, which can be all of a short flight, and return a cut message as if it were whole.
"""

import bisect
import io
import math
import struct
import zlib
from collections import Counter
from collections.abc import Collection, Iterator
from operator import itemgetter
from pathlib import Path
from typing import IO, Any

import lz4.frame
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.reader import SeekingReader
from mcap.records import Channel, Chunk, ChunkIndex, Schema
from mcap.summary import Summary

from mpsf_ros.logs.bags.storage import DamagedError, Entry, Topic

MAGIC = b"\x89MCAP0\r\n"
MAX_RECORD_SIZE = 2**28  # bytes, also of a chunk once it is decompressed
_RECORD = struct.Struct("<BQ")  # opcode, length
_MESSAGE = struct.Struct("<HIQQ")  # channel, sequence, log time, publish time
_DAMAGE = (McapError, struct.error, ValueError, RuntimeError, zstandard.ZstdError)


class McapFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        summary = self._stored_summary()
        if summary and summary.statistics and summary.channels and summary.schemas:
            counts = summary.statistics.channel_message_counts
        else:
            summary, counts = self._scanned_summary()
        self._channels = summary.channels
        self._chunks = sorted(summary.chunk_indexes, key=lambda chunk: chunk.message_start_time)
        self.topics = [
            Topic(
                channel.topic, schema.name, counts.get(id, 0), schema.data.decode(errors="replace")
            )
            for id, channel in summary.channels.items()
            if (schema := summary.schemas.get(channel.schema_id))
            and channel.message_encoding == "cdr"
        ]

    def entries(self, topics: Collection[str]) -> Iterator[Entry]:
        names = {id: each.topic for id, each in self._channels.items() if each.topic in topics}
        with self._path.open("rb") as file:
            try:
                if self._chunks:
                    yield from self._in_time_order(file, names)
                else:
                    file.seek(len(MAGIC))
                    yield from _entries(_file_records(file), names)
            except _DAMAGE as error:
                raise DamagedError from error

    def _in_time_order(self, file: IO[bytes], names: dict[int, str]) -> Iterator[Entry]:
        """Chunks may overlap in time, so a message waits until no later chunk can precede it."""
        chunks = [chunk for chunk in self._chunks if _may_hold(chunk, names)]
        next_starts = [chunk.message_start_time for chunk in chunks[1:]]
        waiting: list[Entry] = []
        for chunk, next_start in zip(chunks, [*next_starts, math.inf], strict=False):
            file.seek(chunk.chunk_start_offset + _RECORD.size)
            body = file.read(min(chunk.chunk_length - _RECORD.size, MAX_RECORD_SIZE))
            waiting += _entries(_chunk_records(body), names)
            waiting.sort(key=itemgetter(0))
            due = bisect.bisect_right(waiting, next_start, key=itemgetter(0))
            yield from waiting[:due]
            del waiting[:due]

    def _stored_summary(self) -> Summary | None:
        with self._path.open("rb") as file:
            try:
                file.seek(-len(MAGIC), io.SEEK_END)
                if file.read() != MAGIC:
                    return None
                file.seek(0)
                return SeekingReader(file, record_size_limit=MAX_RECORD_SIZE).get_summary()
            except (*_DAMAGE, OSError, OverflowError):
                return None

    def _scanned_summary(self) -> tuple[Summary, dict[int, int]]:
        summary = Summary()
        counts = Counter[int]()
        with self._path.open("rb") as file:
            file.seek(len(MAGIC))
            try:
                for opcode, body in _file_records(file):
                    if opcode == Opcode.MESSAGE:
                        counts[_MESSAGE.unpack_from(body)[0]] += 1
                    elif opcode == Opcode.SCHEMA:
                        schema = _parsed(Schema, body)
                        summary.schemas[schema.id] = schema
                    elif opcode == Opcode.CHANNEL:
                        channel = _parsed(Channel, body)
                        summary.channels[channel.id] = channel
            except (*_DAMAGE, DamagedError):
                pass  # `entries` reports it on reaching the same place
        return summary, counts


def _may_hold(chunk: ChunkIndex, channels: Collection[int]) -> bool:
    return not chunk.message_index_offsets or any(
        id in chunk.message_index_offsets for id in channels
    )


def _entries(records: Iterator[tuple[int, bytes]], names: dict[int, str]) -> Iterator[Entry]:
    message = int(Opcode.MESSAGE)
    for opcode, body in records:
        if opcode == message:
            channel, _, log_time, _ = _MESSAGE.unpack_from(body)
            if channel in names:
                yield log_time, names[channel], body[_MESSAGE.size :]


def _file_records(file: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    for opcode, body in _records(file):
        if opcode == Opcode.DATA_END:
            return
        yield opcode, body
    raise DamagedError


def _records(stream: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """Whole records, with each chunk replaced by what is left of its content."""
    chunk = int(Opcode.CHUNK)
    while len(head := stream.read(_RECORD.size)) == _RECORD.size:
        opcode, length = _RECORD.unpack(head)
        if not opcode or length > MAX_RECORD_SIZE:
            raise DamagedError
        body = stream.read(length)
        if opcode == chunk:
            yield from _chunk_records(body)
        if len(body) < length:
            raise DamagedError
        if opcode != chunk:
            yield opcode, body


def _chunk_records(body: bytes) -> Iterator[tuple[int, bytes]]:
    chunk = _parsed(Chunk, body)
    data, size = chunk.data, min(chunk.uncompressed_size, MAX_RECORD_SIZE)
    if chunk.compression == "zstd":
        data = zstandard.ZstdDecompressor().stream_reader(data).read(size)
    elif chunk.compression == "lz4":
        data = lz4.frame.LZ4FrameDecompressor().decompress(data, max_length=size)
    whole = len(data) == chunk.uncompressed_size
    if whole and chunk.uncompressed_crc not in (0, zlib.crc32(data)):
        raise DamagedError
    yield from _records(io.BytesIO(data))
    if not whole:
        raise DamagedError


def _parsed(record_type: Any, body: bytes) -> Any:
    return record_type.read(ReadDataStream(io.BytesIO(body)))
