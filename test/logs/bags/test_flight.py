"""Bags as Crazyswarm and Crazyswarm2 leave them, and whose poses are taken."""

import math
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from log_files import POSITION, flight_entries, flight_rows, stamped, write_bag

from mpsf_ros.errors import LogError
from mpsf_ros.flight.records import Setpoint
from mpsf_ros.logs import messages
from mpsf_ros.logs.bags.definitions import blank_message
from mpsf_ros.logs.options import LogOptions
from mpsf_ros.logs.reader import read_inputs
from mpsf_ros.params import load_parameters

ROWS = flight_rows(1, rate=25)
PARAMETERS = load_parameters()
FULL_STATE, TF = "crazyflie_interfaces/msg/FullState", messages.TF_TYPES[0]
ROS1_TYPES = {
    "crazyswarm/msg/Position": "Header header\nfloat32 x\nfloat32 y\nfloat32 z\nfloat32 yaw",
    "crazyswarm/msg/FullState": "Header header\ngeometry_msgs/Pose pose\n"
    "geometry_msgs/Twist twist\ngeometry_msgs/Vector3 acc",
    "tf/msg/tfMessage": "geometry_msgs/TransformStamped[] transforms",
}


def commands(topic="/cf5/cmd_position", kind=None, rows=ROWS, speed=0.0):
    layout = FULL_STATE if "full" in topic else POSITION
    for t, *values in rows.tolist():
        message = messages.fill_header(blank_message(layout), t, "/world")
        message.header.seq = 0
        if speed:
            message.twist.linear.x = speed
        yield t, topic, kind or layout, messages.fill_setpoint(message, Setpoint(t, values[3:], 1))


def poses(topic, shift=0.0):
    for t, *values in ROWS.tolist():
        yield t, topic, messages.POSE_STAMPED, stamped(t, np.add(values[:3], shift))


def bodies(topic, drone, *others, kind=None):
    """The others appear half-way, and somewhere else."""
    for index, (t, *values) in enumerate(ROWS.tolist()):
        header = messages.fill_header(stamped(t, values[:3]), t, "mocap").header
        seen = [(name, stamped(t, np.add(values[:3], 0.5)).pose) for name in others if index > 12]
        seen.append((drone, stamped(t, values[:3], 0.0).pose))
        if topic == "/tf":
            for name, pose in seen:
                moved = Fields(translation=pose.position, rotation=pose.orientation)
                transform = Fields(header=header, child_frame_id=name, transform=moved)
                yield t, topic, kind or TF, Fields(transforms=[transform])
        else:
            array = Fields(header=header, poses=[Fields(name=n, pose=pose) for n, pose in seen])
            yield t, topic, messages.BODY_ARRAY_TYPES[0], array


@pytest.fixture
def read(tmp_path):
    def read(*streams, body="", storage="mcap", **options):
        entries = sorted((entry for each in streams for entry in each), key=lambda entry: entry[0])
        bag = write_bag(tmp_path / "flight.bag", entries, storage, types=ROS1_TYPES)
        parameters = PARAMETERS.updated({"pose.body": body})
        return list(read_inputs(bag, parameters, LogOptions(**options)))

    return read


def assert_is_the_flight(ticks):
    found = [(tick.t, *tick.pose.position, *tick.setpoint.position) for tick in ticks]
    np.testing.assert_allclose(found, ROWS, rtol=0, atol=1e-6)
    np.testing.assert_allclose([t.applied.position for t in ticks[1:]], ROWS[:-1, 4:], atol=1e-6)


@pytest.mark.parametrize("speed", [0.0, 0.4])
def test_full_states_give_their_position_and_say_what_is_ignored(read, caplog, speed):
    ticks = read(commands("/cf5/cmd_full_state", speed=speed), bodies("/poses", "cf5"))
    assert_is_the_flight(ticks)
    assert ticks[0].setpoint.yaw == pytest.approx(1)
    assert ("Replay and the fit ignore" in caplog.text) == bool(speed)


def test_a_script_may_use_both_kinds_of_command(read):
    later = commands("/cf5/cmd_full_state", rows=ROWS[10:])
    assert_is_the_flight(read(commands(rows=ROWS[:10]), later, poses("/cf5/pose")))


@pytest.mark.parametrize(("leaf", "name"), [("position", "Position"), ("full_state", "FullState")])
def test_crazyswarm_on_ros_1(read, leaf, name):
    sent = commands(f"/cf5/cmd_{leaf}", f"crazyswarm/msg/{name}")
    ticks = read(sent, bodies("/tf", "/cf5", "/cf50", kind="tf/msg/tfMessage"), storage="ros1")
    assert_is_the_flight(ticks)
    assert ticks[0].setpoint.yaw == pytest.approx(1)


CLEAR = {
    "cf5 on /poses": ([bodies("/poses", "cf5", "cf1", "wand"), poses("/cf5/pose", 0.1)], {}),
    "cf5_mocap on /tf": ([bodies("/tf", "cf5_mocap", "cf5"), poses("/cf7/pose", 1)], {}),
    "/vicon/CF_5/CF_5": ([poses("/vicon/CF_5/CF_5"), poses("/vicon/wand/wand", 1)], {}),
    "/mocap/pose": ([poses("/mocap/pose"), bodies("/tf", "camera")], {}),
    "1 on /poses": ([bodies("/poses", "1")], {}),
    "2 on /poses": ([bodies("/poses", "2", "1")], {"body": "2"}),
    "/vrpn/quad/pose": ([poses("/vrpn/quad/pose")], {"pose_topic": "/vrpn/quad/pose"}),
    "cf7 on /poses": (
        [bodies("/poses", "cf7", "cf5")],
        {"body": "cf7", "setpoint_topic": "/cf5/cmd_position"},
    ),
}
UNCLEAR = {
    "those of /cf7/pose": ([poses("/cf7/pose")], {}),
    "those of /vrpn_mocap/wand/pose": ([poses("/vrpn_mocap/wand/pose")], {}),
    "those of wand on /poses": ([bodies("/poses", "wand")], {}),
    "those of 1 on /poses, 2 on /poses": ([bodies("/poses", "1", "2")], {}),
    "those of cf1 on /tf, cf50 on /tf": ([bodies("/tf", "cf1", "cf50")], {}),
    "of /a/cf5/pose, /b/cf5/pose": ([poses("/a/cf5/pose"), poses("/b/cf5/pose")], {}),
    "cf7 on /poses .* different drones": ([bodies("/poses", "cf7")], {"body": "cf7"}),
    "wand on /poses .* different drones": ([bodies("/poses", "cf5", "wand")], {"body": "wand"}),
}


@pytest.mark.parametrize("taken", CLEAR)
def test_the_drones_own_poses_are_taken_and_named(read, caplog, taken):
    streams, options = CLEAR[taken]
    assert_is_the_flight(read(commands(), *streams, **options))
    assert f"Reading poses from {taken} and" in caplog.text


@pytest.mark.parametrize("message", UNCLEAR)
def test_poses_that_may_be_anothers_are_refused(read, message):
    streams, options = UNCLEAR[message]
    with pytest.raises(LogError, match=message):
        read(commands(), *streams, **options)


def test_a_body_that_appears_late_makes_a_bag_without_names_ambiguous(read):
    with pytest.raises(LogError, match=r"cf5 on /poses, wand on /poses.*pose\.body"):
        read(commands("/cmd_position"), bodies("/poses", "cf5", "wand"))


def test_messages_logged_at_time_0_are_left_out(read, caplog):
    early = [(0.0, *entry[1:]) for entry in flight_entries(ROWS[5:7])]
    assert_is_the_flight(read(early, flight_entries(ROWS)))
    assert "4 of its messages were logged at time 0" in caplog.text


@pytest.mark.parametrize(("frame", "usable"), [("map", False), ("/world", True), ("", True)])
def test_a_setpoint_in_another_frame_is_unusable_as_in_flight(read, caplog, frame, usable):
    entries = list(flight_entries(ROWS))
    for *_, message in entries[1::2]:
        message.header.frame_id = frame
    ticks = read(entries)[1:]
    assert {math.isfinite(tick.setpoint.position[0]) for tick in ticks} == {usable}
    assert {tick.applied is not None for tick in ticks} == {usable}
    assert ("frame 'map', and the poses in 'world'" in caplog.text) != usable
