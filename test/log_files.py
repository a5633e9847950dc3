"""One small flight, written in each format by other code than ours."""

import math

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from mpsf_ros.controllers.proposer import Proposer
from mpsf_ros.flight import heading
from mpsf_ros.flight.poses.gate import PoseGate
from mpsf_ros.flight.records import PERIOD, Phase, TickInputs
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.logs import messages
from mpsf_ros.logs.bags.definitions import blank_message, known_types
from mpsf_ros.sim.drone import POSE_PERIOD, SimulatedDrone

HEADER = "t,x,y,z,setpoint_x,setpoint_y,setpoint_z"
POSE, SETPOINT = "/vrpn_mocap/cf7/pose", "/cf7/setpoint"


def flight_rows(seconds=6.0, rate=100, start=1_700_000_000.25):
    """t, position and setpoint of a drone that trails a setpoint through the walls."""
    t = np.arange(round(seconds * rate)) / rate

    def path(t):
        return 0.8 * np.sin(0.6 * t), 0.3 * np.sin(0.4 * t + 1), 1 + 0.1 * np.sin(0.3 * t)

    return np.round(np.column_stack([start + t, *path(t - 0.3), *path(t)]), 6)


def csv_text(rows, header=HEADER):
    return "\n".join([header, *(",".join(f"{cell:.6f}" for cell in row) for row in rows)]) + "\n"


def stamped(t, position, yaw=math.nan):
    message = messages.fill_header(blank_message(messages.POSE_STAMPED), t, "world")
    message.header.seq = 0  # ROS 1 has it
    return messages.fill_pose(message, position, heading.quaternion_from(yaw))


def flight_entries(rows, pose=POSE, setpoint=SETPOINT):
    for t, *values in rows.tolist():
        yield t, pose, messages.POSE_STAMPED, stamped(t, values[:3])
        yield t, setpoint, messages.POSE_STAMPED, stamped(t, values[3:])


def write_bag(path, entries, storage="mcap", compression=None):
    """`entries` are (seconds, topic, type, message); `storage` is mcap, sqlite3 or ros1."""
    if storage == "ros1":
        writer, store = rosbag1.Writer(path), get_typestore(Stores.ROS1_NOETIC)
        serialize = store.serialize_ros1
    else:
        plugin = rosbag2.StoragePlugin[storage.upper()]
        writer, store = rosbag2.Writer(path, version=9, storage_plugin=plugin), known_types()
        serialize = store.serialize_cdr
        if compression:
            mode = rosbag2.CompressionMode[compression.upper()]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for t, topic, kind, message in entries:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], round(t * 1e6) * 1000, serialize(message, kind))
    return path


def simulated_ticks(parameters, seconds, ground_ticks=0, bridge=True):
    """A closed loop with the simulated drone, which first hovers for `ground_ticks` unengaged."""
    drone = SimulatedDrone(parameters.sim, parameters.bridge.controller, hover=(0, 0, 1))
    loop, gate, proposer = FilterLoop(parameters), PoseGate(parameters.pose), Proposer(parameters)
    setpoint = preview = applied = None
    for index in range(ground_ticks + round(seconds / PERIOD)):
        for _ in range(round(PERIOD / POSE_PERIOD)):
            drone.advance(POSE_PERIOD)
            raw = drone.capture()
            drone.send_position(raw.position)
            pose = gate.check(raw)
        phase = Phase.TAKEOFF if index < ground_ticks else Phase.FLYING
        inputs = TickInputs(drone.time, pose, setpoint, preview, applied, phase)
        tick = loop.step(inputs if bridge else inputs._replace(applied=None, phase=Phase.NO_BRIDGE))
        applied = tick.certified
        drone.send_setpoint(applied.position, applied.yaw)
        setpoint, preview = proposer.propose(tick)
        yield tick
