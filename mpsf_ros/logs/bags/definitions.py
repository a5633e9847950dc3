"""Message definitions, for reading and writing bags without ROS."""

import functools
from types import SimpleNamespace
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from mpsf_ros.paths import share_folder

_DIVIDER = "=" * 80 + "\n"
# Other packages' layouts, for bags that hold no definitions and for recording their poses.
_FOREIGN = {
    "crazyflie_interfaces/msg/Position": (
        "std_msgs/Header header\nfloat32 x\nfloat32 y\nfloat32 z\nfloat32 yaw\n"
    ),
    "crazyflie_interfaces/msg/FullState": (
        "std_msgs/Header header\ngeometry_msgs/Pose pose\ngeometry_msgs/Twist twist\n"
        "geometry_msgs/Vector3 acc\n"
    ),
    "motion_capture_tracking_interfaces/msg/NamedPose": "string name\ngeometry_msgs/Pose pose\n",
    "motion_capture_tracking_interfaces/msg/NamedPoseArray": (
        "std_msgs/Header header\nNamedPose[] poses\n"
    ),
    "mocap4r2_msgs/msg/Marker": (
        "int8 id_type\nint32 marker_index\nstring marker_name\ngeometry_msgs/Point translation\n"
    ),
    "mocap4r2_msgs/msg/RigidBody": (
        "string rigid_body_name\nMarker[] markers\ngeometry_msgs/Pose pose\n"
    ),
    "mocap4r2_msgs/msg/RigidBodies": (
        "std_msgs/Header header\nuint32 frame_number\nRigidBody[] rigidbodies\n"
    ),
}


@functools.cache
def known_types() -> Typestore:
    """ROS 2's standard types, ours, and those of the motion-capture drivers."""
    own = {
        f"mpsf_ros/msg/{file.stem}": file.read_text(encoding="utf-8")
        for file in sorted((share_folder() / "msg").glob("*.msg"))
    }
    types: dict[str, Any] = {}
    for name, text in (own | _FOREIGN).items():
        types |= get_types_from_msg(text, name)
    store = get_typestore(Stores.ROS2_JAZZY)
    store.register(types)
    return store


def definition_of(name: str) -> str:
    """With the types it uses, in the form that bags hold."""
    return known_types().generate_msgdef(name, ros_version=2)[0]


def types_from(name: str, definition: str) -> Typestore:
    """A bag's own definition counts, since it may come from another version of the package."""
    types: dict[str, Any] = {}
    if definition.startswith(f"{_DIVIDER}IDL: "):
        for part in definition.split(_DIVIDER)[1:]:
            types |= get_types_from_idl(part.partition("\n")[2])
    else:
        types = get_types_from_msg(definition, name)
    store = get_typestore(Stores.EMPTY)
    store.register(types)
    return store


def blank_message(name: str) -> Any:
    """A message of zeros, to fill and serialize. rosbags' own classes have no defaults."""
    message = SimpleNamespace()
    field: Any
    for field_name, (node, field) in known_types().fielddefs[name][1]:
        if node == Nodetype.NAME:
            value = blank_message(field)
        elif node == Nodetype.BASE:
            value = "" if field[0] == "string" else 0
        else:
            (item_node, _), length = field
            value = np.zeros(length) if item_node == Nodetype.BASE else []
        setattr(message, field_name, value)
    return message


def deserialize(store: Typestore, name: str, data: bytes) -> Any:
    try:
        return store.deserialize_cdr(data, name)
    except SerdeError:
        # After an empty float64[] at the end, rclpy leaves more padding than rosbags accepts.
        return store.deserialize_cdr(data[:-4], name)


def serialize(message: Any, name: str) -> bytes:
    return bytes(known_types().serialize_cdr(message, name))
