"""PoseStamped to and from its bytes in one step.

Nearly every message in a bag or a flight is one, and a general codec builds five objects for each.
"""

import struct
from typing import NamedTuple

from mpsf_ros.flight.records import Quaternion, Vector

_LITTLE_ENDIAN_CDR = b"\0\1\0\0"
_HEADER = struct.Struct("<4siII")  # encapsulation, s, ns, the frame's length with its NUL
_POSE = struct.Struct("<7d")


class FlatPose(NamedTuple):
    stamp: int  # ns
    position: Vector
    orientation: Quaternion
    frame: str


def pack(pose: FlatPose) -> bytes:
    frame = pose.frame.encode() + b"\0"
    header = _HEADER.pack(_LITTLE_ENDIAN_CDR, *divmod(pose.stamp, 10**9), len(frame))
    return (
        header + frame + bytes(_padding(len(frame))) + _POSE.pack(*pose.position, *pose.orientation)
    )


def unpack(data: bytes) -> FlatPose | None:
    """None unless the bytes have exactly the usual layout."""
    if len(data) < _HEADER.size:
        return None
    encapsulation, seconds, nanoseconds, length = _HEADER.unpack_from(data)
    start = _HEADER.size + length + _padding(length)
    if encapsulation != _LITTLE_ENDIAN_CDR or not length or len(data) != start + _POSE.size:
        return None
    x, y, z, qx, qy, qz, qw = _POSE.unpack_from(data, start)
    frame = data[_HEADER.size : _HEADER.size + length - 1].decode(errors="replace")
    return FlatPose(seconds * 10**9 + nanoseconds, (x, y, z), (qx, qy, qz, qw), frame)


def _padding(frame_length: int) -> int:
    """A float64 starts at a multiple of 8 bytes, counted from after the encapsulation."""
    return -(_HEADER.size - len(_LITTLE_ENDIAN_CDR) + frame_length) % 8
