import math
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from geometry_msgs.msg import Point, PoseStamped, TransformStamped
from hypothesis import given
from hypothesis import strategies as st
from log_files import POSITION, stamped
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from scipy.spatial.transform import Rotation

from mpsf_ros.core.outcome import Outcome
from mpsf_ros.flight import heading
from mpsf_ros.flight.records import Action, Phase, Pose, Preview, Setpoint, Tick, TickInputs
from mpsf_ros.logs import messages, pose_stamped
from mpsf_ros.logs.bags import definitions
from mpsf_ros.msg import BridgeStatus, FilterStatus, SetpointPreview

FULL = TickInputs(
    12.5,
    Pose(12.49, (0.1, 0.2, 0.3), 0.4),
    Setpoint(12.48, (math.inf, math.nan, 0.7), math.nan),
    Preview(12.47, np.arange(6.0).reshape(2, 3) / 7),
    Setpoint(12.46, (0.8, 0.9, 1.1), -1.2),
    Phase.FLYING,
    late=True,
)


def tick_of(inputs):
    numbers = (np.arange(14) / 3).tolist()
    return Tick(
        *(inputs.t, 7, True, *numbers, Outcome.BACKUP, Action.HOLD, "why", 0.25, True, 1.5, 1e-4),
        *(np.arange(5) / 9, inputs),
    )


@given(st.floats(-3.1, 3.1), st.floats(-1, 1), st.floats(-1, 1), st.sampled_from([1, -1, 0.3]))
def test_yaw_agrees_with_scipy(yaw, pitch, roll, scale):
    quaternion = Rotation.from_euler("ZYX", [yaw, pitch, roll]).as_quat()
    assert heading.yaw_from(tuple(scale * quaternion)) == pytest.approx(yaw, abs=1e-9)
    turn = Rotation.from_quat(heading.quaternion_from(yaw))
    assert turn.as_rotvec() == pytest.approx([0, 0, yaw], abs=1e-9)


@pytest.mark.parametrize("w", [0.0, math.nan, math.inf])
def test_no_orientation_gives_nan_yaw(w):
    assert math.isnan(heading.yaw_from((0.0, 0.0, 0.0, w)))


@pytest.mark.parametrize("inputs", [FULL, TickInputs(1.0, None, None)])
def test_a_tick_survives_both_serializers_in_both_directions(inputs):
    tick, name = tick_of(inputs), messages.FILTER_STATUS
    by_rclpy = serialize_message(messages.fill_status(FilterStatus(), tick))
    by_rosbags = definitions.serialize(
        messages.fill_status(definitions.blank_message(name), tick), name
    )
    stored_types = definitions.types_from(name, definitions.definition_of(name))
    for data in (by_rclpy, by_rosbags):
        for status in (
            deserialize_message(data, FilterStatus),
            definitions.deserialize(stored_types, name, data),
        ):
            np.testing.assert_equal(messages.tick_from(status), tick)


def test_the_constants_of_the_messages_are_those_of_the_records():
    for message, names in ((FilterStatus, [*Outcome, *Action]), (BridgeStatus, Phase)):
        assert all(getattr(message, name.name) == name for name in names)
    status = messages.fill_bridge_status(BridgeStatus(), Phase.LANDING, "low battery", 3)
    assert (messages.phase_from(status), status.battery) == (Phase.LANDING, 3.0)


@pytest.mark.parametrize("frame", ["abcdefghi"[:length] for length in range(10)] + ["süd"])
def test_the_quick_codec_agrees_with_rclpy(frame):
    flat = pose_stamped.FlatPose(7_250_000_000, (1.0, 2.0, 3.0), (0.1, 0.2, 0.3, 0.4), frame)
    message = messages.fill_pose(PoseStamped(), flat.position, flat.orientation)
    data = serialize_message(messages.fill_header(message, 7.25, frame))
    assert deserialize_message(pose_stamped.pack(flat), PoseStamped) == message
    assert pose_stamped.unpack(data) == flat
    assert messages.raw_pose_from(flat, 8) == messages.raw_pose_from(message, 8)
    assert messages.setpoint_from(flat, 8) == messages.setpoint_from(message, 8)
    for other in (data[:-1], data[:3], b"\0\0" + data[2:]):
        assert pose_stamped.unpack(other) is None


def test_poses_of_the_standard_types():
    pose = messages.fill_pose(PoseStamped(), (1, 2, 3), (0, 0, 0.6, 0.8))
    odometry, transform = Odometry(), TransformStamped()
    odometry.pose.pose = pose.pose
    translation = transform.transform.translation
    translation.x, translation.y, translation.z = 1.0, 2.0, 3.0
    transform.transform.rotation = pose.pose.orientation
    for message in (pose, odometry, transform):
        messages.fill_header(message, 1_700_000_000.123456, "map")
        expected = 5.0, 1_700_000_000.123456, (1, 2, 3), (0, 0, 0.6, 0.8), "map"
        assert messages.raw_pose_from(message, 5.0, "any name") == expected


@pytest.mark.parametrize(("field", "key"), [("poses", "name"), ("rigidbodies", "rigid_body_name")])
@pytest.mark.parametrize(
    ("names", "body", "x"),
    [("ab", "b", 1), ("a", "", 0), ("ab", "", None), ("ab", "c", None), ("abb", "b", None)],
)
def test_a_body_is_chosen_by_name_and_never_guessed(field, key, names, body, x):
    bodies = [
        Fields(**{key: name}, pose=stamped(0, (at, 0, 1)).pose) for at, name in enumerate(names)
    ]
    raw = messages.raw_pose_from(Fields(header=PoseStamped().header, **{field: bodies}), 0, body)
    assert (raw and raw.position[0]) == x


def test_crazyswarm_has_yaw_in_degrees():
    setpoint = Setpoint(3.0, (1.0, 2.0, 3.0), math.pi / 2)
    message = messages.fill_setpoint(definitions.blank_message(POSITION), setpoint)
    assert message.yaw == 90
    assert messages.setpoint_from(message, 3.0) == setpoint


@pytest.mark.parametrize("count", [0, 4])
def test_preview(count):
    positions = np.arange(3.0 * count).reshape(count, 3)
    message = messages.fill_preview(SetpointPreview(), positions, Point)
    np.testing.assert_array_equal(
        messages.preview_from(message, 1).positions, positions, strict=True
    )
