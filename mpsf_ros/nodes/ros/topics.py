"""Every topic's name, type and quality of service."""

import importlib
from collections.abc import Callable
from typing import Any, NamedTuple

from geometry_msgs.msg import PoseStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from mpsf_ros import msg
from mpsf_ros.errors import ParameterError
from mpsf_ros.logs.messages import POSE_TYPES, WORLD, frame_given
from mpsf_ros.logs.pose_stamped import unpack
from mpsf_ros.nodes.launching.names import body_topic_name, pose_topic_name
from mpsf_ros.params.parameters import DEFINITIONS
from mpsf_ros.params.pose import PoseParameters

# A reliable publisher and a best-effort subscriber each match whatever is at the other end.
RELIABLE = QoSProfile(depth=10)
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
RECENT = QoSProfile(depth=32, reliability=ReliabilityPolicy.BEST_EFFORT)  # two ticks of any poses
BACKLOG = QoSProfile(depth=400, reliability=ReliabilityPolicy.BEST_EFFORT)
# 16 s of ticks, for a logger that starts late or stalls.
HISTORY = QoSProfile(depth=400, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Topic(NamedTuple):
    name: str
    type: Any
    offered: QoSProfile = RELIABLE

    @property
    def type_name(self) -> str:
        return f"{self.type.__module__.partition('.')[0]}/msg/{self.type.__name__}"


POSE = Topic("pose", PoseStamped)  # as our own nodes publish it
SETPOINT = Topic("setpoint", PoseStamped)
PREVIEW = Topic("setpoint_preview", msg.SetpointPreview)
CERTIFIED = Topic("certified_setpoint", PoseStamped)
APPLIED = Topic("applied_setpoint", PoseStamped)
FILTER_STATUS = Topic("filter_status", msg.FilterStatus, HISTORY)
BRIDGE_STATUS = Topic("bridge_status", msg.BridgeStatus)
METRICS = Topic("metrics", msg.RunMetrics)


def pose_topic(settings: PoseParameters) -> Topic:
    name = pose_topic_name(settings)
    type_name = POSE_TYPES[DEFINITIONS["pose.type"].choices.index(settings.type)]
    return Topic(name, foreign_type(type_name, f"pose.type is {settings.type}"))


def body_topic(settings: PoseParameters, body: str) -> Topic:
    return pose_topic(settings)._replace(name=body_topic_name(settings, body))


def seen_bodies() -> Topic:
    return Topic("seen_bodies", msg.SeenBodies, HISTORY)


def foreign_type(type_name: str, reason: str) -> Any:
    """Imports a type such as nav_msgs/msg/Odometry, which only some labs have."""
    package, kind, name = type_name.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.{kind}"), name)
    except (ImportError, AttributeError) as error:
        raise ParameterError(
            f"{reason}, which needs {type_name}, and that cannot be imported ({error}). "
            f"Build the package {package} and source its workspace before starting."
        ) from error


def frame_of(message: Any) -> str:
    return frame_given(message).lstrip("/") or WORLD


def flat_reader(topic: Topic, reader: Callable[..., None]) -> tuple[Callable[..., None], bool]:
    """A reader, and whether it takes bytes. A PoseStamped then reaches `reader` as a FlatPose.

    rclpy builds five objects for each, which costs more than all that is done with the pose.
    """
    if topic.type is not PoseStamped:
        return reader, False

    def on_bytes(data: bytes, *more: float) -> None:
        reader(unpack(data) or deserialize_message(data, PoseStamped), *more)

    return on_bytes, True
