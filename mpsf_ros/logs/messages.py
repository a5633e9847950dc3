"""Converts between messages and records, for rclpy's messages and rosbags' objects alike.

`*_from` reads a message. `fill_*` writes into one and returns it; only `fill_header` touches its
header, so a message can be kept and used again.
"""

import array
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.outcome import Outcome
from mpsf_ros.flight.heading import quaternion_from, yaw_from
from mpsf_ros.flight.records import (
    Action,
    Body,
    Phase,
    Pose,
    Preview,
    Quaternion,
    RawPose,
    Setpoint,
    Tick,
    TickInputs,
    Vector,
)
from mpsf_ros.logs.pose_stamped import FlatPose

Message = Any

WORLD = "world"  # the frame's name when motion capture gives none
POSE_STAMPED = "geometry_msgs/msg/PoseStamped"
PREVIEW = "mpsf_ros/msg/SetpointPreview"
BRIDGE_STATUS = "mpsf_ros/msg/BridgeStatus"
FILTER_STATUS = "mpsf_ros/msg/FilterStatus"
SEEN_BODIES = "mpsf_ros/msg/SeenBodies"
CRAZYSWARM_TYPES = tuple(
    f"{package}/msg/{name}"
    for package in (
        "crazyflie_interfaces",
        "crazyswarm2_interfaces",
        "crazyswarm",
        "crazyflie_driver",
    )
    for name in ("Position", "FullState")
)
SETPOINT_TYPES = (POSE_STAMPED, *CRAZYSWARM_TYPES)
BODY_ARRAY_TYPES = (
    "motion_capture_tracking_interfaces/msg/NamedPoseArray",
    "mocap4r2_msgs/msg/RigidBodies",
)
POSE_TYPES = (
    POSE_STAMPED,
    "nav_msgs/msg/Odometry",
    "geometry_msgs/msg/TransformStamped",
    *BODY_ARRAY_TYPES,
)
# Bags have these too, but the nodes do not listen to them.
TF_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
MANY_BODY_TYPES = (*BODY_ARRAY_TYPES, f"{BODY_ARRAY_TYPES[0]}V2", *TF_TYPES)
LOGGED_POSE_TYPES = tuple(dict.fromkeys((*POSE_TYPES, *MANY_BODY_TYPES)))

_NO_INPUT = (math.nan, (math.nan, math.nan, math.nan), math.nan)
_FLOAT_FIELDS = [name for name, kind in Tick.__annotations__.items() if kind is float]


def seconds_from(nanoseconds: int) -> float:
    """Rounded to a microsecond: a float holds no more of a Unix time, and all formats agree."""
    return (nanoseconds + 500) // 1000 / 1e6


def nanoseconds_from(seconds: float) -> int:
    return round(seconds * 1e6) * 1000


def fill_header(message: Message, seconds: float, frame: str) -> Message:
    header = message.header
    header.stamp.sec, header.stamp.nanosec = divmod(nanoseconds_from(seconds), 10**9)
    header.frame_id = frame
    return message


def frame_given(message: Message) -> str:
    return message.frame if isinstance(message, FlatPose) else message.header.frame_id


def stamp_of(message: Message) -> float:
    if isinstance(message, FlatPose):
        return seconds_from(message.stamp)
    return seconds_from(message.header.stamp.sec * 10**9 + message.header.stamp.nanosec)


def in_frame(given: str, of_poses: str) -> bool:
    """Whether a setpoint or a preview in this frame can be used. One with no frame can."""
    return not given or (given.lstrip("/") or WORLD) == (of_poses.lstrip("/") or WORLD)


def bodies_in(message: Message) -> list[tuple[str, Message]] | None:
    """The names and poses in a message of several bodies; None for a type that holds one."""
    if hasattr(message, "poses"):
        return [(body.name, body.pose) for body in message.poses]
    if hasattr(message, "rigidbodies"):
        return [(body.rigid_body_name, body.pose) for body in message.rigidbodies]
    return None


def raw_pose_from(message: Message, arrival: float, body: str = "") -> RawPose | None:
    """The pose in a message of any of POSE_TYPES.

    Of several bodies it takes the one named `body`, or with no name the only one. None if that
    body is missing or appears twice: a guess could steer the drone by another's position.
    """
    if isinstance(message, FlatPose):
        _, position, orientation, frame = message
        return RawPose(arrival, stamp_of(message), position, orientation, frame)
    if hasattr(message, "pose"):
        pose = getattr(message.pose, "pose", message.pose)  # Odometry wraps it with a covariance
        point, turn = pose.position, pose.orientation
    elif hasattr(message, "transform"):
        point, turn = message.transform.translation, message.transform.rotation
    else:
        poses = [pose for name, pose in bodies_in(message) or () if body in ("", name)]
        if len(poses) != 1:
            return None
        point, turn = poses[0].position, poses[0].orientation
    frame = frame_given(message)
    return RawPose(arrival, stamp_of(message), vector_of(point), quaternion_of(turn), frame)


def fill_pose(message: Message, position: Vector, orientation: Quaternion) -> Message:
    """Into a PoseStamped."""
    point, turn = message.pose.position, message.pose.orientation
    point.x, point.y, point.z = map(float, position)
    turn.x, turn.y, turn.z, turn.w = map(float, orientation)
    return message


def setpoint_from(message: Message, arrival: float) -> Setpoint:
    """From a PoseStamped, Crazyswarm's FullState, or its Position, whose yaw is in degrees."""
    if isinstance(message, FlatPose):
        return Setpoint(arrival, message.position, yaw_from(message.orientation))
    if not hasattr(message, "pose"):
        return Setpoint(arrival, vector_of(message), math.radians(message.yaw))
    pose = message.pose
    return Setpoint(arrival, vector_of(pose.position), yaw_from(quaternion_of(pose.orientation)))


def fill_setpoint(message: Message, setpoint: Setpoint) -> Message:
    """Into a type that `setpoint_from` reads."""
    if hasattr(message, "pose"):
        return fill_pose(message, setpoint.position, quaternion_from(setpoint.yaw))
    message.x, message.y, message.z = map(float, setpoint.position)
    message.yaw = math.degrees(setpoint.yaw)
    return message


def preview_from(message: Message, arrival: float) -> Preview:
    positions = np.array([vector_of(point) for point in message.positions], dtype=float)
    return Preview(arrival, positions.reshape(-1, 3))


def fill_preview(message: Message, positions: Array, point_type: Callable[..., Any]) -> Message:
    message.positions = [point_type(x=x, y=y, z=z) for x, y, z in positions.tolist()]
    return message


def phase_from(message: Message) -> Phase:
    """From a BridgeStatus or FilterInputs."""
    return Phase(message.phase)


def fill_bridge_status(message: Message, phase: Phase, cause: str, battery: float) -> Message:
    message.phase, message.cause, message.battery = int(phase), cause, float(battery)
    return message


def tick_from(status: Message) -> Tick:
    return Tick(
        **{name: getattr(status, name) for name in _FLOAT_FIELDS},
        sequence=status.sequence,
        engaged=bool(status.engaged),
        outcome=Outcome(status.outcome),
        action=Action(status.action),
        cause=status.cause,
        violation=bool(status.violation),
        next_state=np.array(status.next_state, dtype=float),
        inputs=_inputs_from(status),
    )


def _inputs_from(status: Message) -> TickInputs:
    """What the tick of a FilterStatus was computed from, bit for bit."""
    given = status.inputs
    preview = None
    if not math.isnan(given.preview_time):
        preview = Preview(given.preview_time, np.array(given.preview, dtype=float).reshape(-1, 3))
    return TickInputs(
        t=status.t,
        pose=_unpacked(Pose, given.pose_time, given.pose),
        setpoint=_unpacked(Setpoint, given.setpoint_time, given.setpoint),
        preview=preview,
        applied=_unpacked(Setpoint, given.applied_time, given.applied),
        phase=phase_from(given),
        late=bool(given.late),
    )


def fill_status(status: Message, tick: Tick) -> Message:
    for name in _FLOAT_FIELDS:
        setattr(status, name, float(getattr(tick, name)))
    status.sequence, status.cause = tick.sequence, tick.cause
    status.engaged, status.violation = bool(tick.engaged), bool(tick.violation)
    status.outcome, status.action = int(tick.outcome), int(tick.action)
    status.next_state = _sequence_like(status.next_state, tick.next_state)

    given, inputs = status.inputs, tick.inputs
    given.late, given.phase = bool(inputs.late), int(inputs.phase)
    given.pose_time, given.pose = _packed(inputs.pose)
    given.setpoint_time, given.setpoint = _packed(inputs.setpoint)
    given.applied_time, given.applied = _packed(inputs.applied)
    preview = inputs.preview or Preview(math.nan, np.empty(0))
    given.preview_time = float(preview.time)
    given.preview = _sequence_like(given.preview, preview.positions)
    return status


def seen_from(message: Message) -> tuple[Body, ...]:
    """From a SeenBodies."""
    numbers = iter(np.asarray(message.positions, dtype=float).tolist())
    points = zip(numbers, numbers, numbers, strict=False)
    return tuple(map(Body, message.names, map(float, message.times), points))


def fill_bodies(message: Message, inputs: TickInputs) -> Message:
    message.t, message.names = float(inputs.t), [body.name for body in inputs.bodies]
    message.times = _sequence_like(message.times, np.array([body.time for body in inputs.bodies]))
    positions = np.array([body.position for body in inputs.bodies])
    message.positions = _sequence_like(message.positions, positions)
    return message


def vector_of(point: Message) -> Vector:
    return point.x, point.y, point.z


def quaternion_of(turn: Message) -> Quaternion:
    return turn.x, turn.y, turn.z, turn.w


def _packed(record: Pose | Setpoint | None) -> tuple[float, Array]:
    time, position, yaw = record or _NO_INPUT
    return float(time), np.array((*position, yaw), dtype=float)


def _unpacked(kind: type[Pose] | type[Setpoint], time: float, values: Array) -> Any:
    x, y, z, yaw = values.tolist()
    return None if math.isnan(time) else kind(time, (x, y, z), yaw)


def _sequence_like(field: Any, values: Array) -> Any:
    """rclpy holds a float64[] as an array.array, and rosbags as a numpy array."""
    flat = np.asarray(values, dtype=float).ravel()
    return array.array("d", flat.tobytes()) if isinstance(field, array.array) else flat
