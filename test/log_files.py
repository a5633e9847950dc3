"""One small flight, written in each format by other code than ours."""

import math
import struct
import zlib

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from mpsf_ros.controllers.proposer import Proposer
from mpsf_ros.flight import heading
from mpsf_ros.flight.poses.gate import PoseGate
from mpsf_ros.flight.records import PERIOD, Phase, TickInputs
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.logs import messages
from mpsf_ros.logs.bags.definitions import blank_message, known_types
from mpsf_ros.logs.runs.folder import read_summary
from mpsf_ros.replay.open_loop import open_loop
from mpsf_ros.replay.recording import record_fleet
from mpsf_ros.sim.drone import POSE_PERIOD, SimulatedDrone

HEADER = "t,x,y,z,setpoint_x,setpoint_y,setpoint_z"
POSE, SETPOINT = "/vrpn_mocap/cf7/pose", "/cf7/setpoint"
POSITION = "crazyflie_interfaces/msg/Position"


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


def usd_bytes(events, records, version=2):
    """`events` are {id: (name, ["group.name(type)", ...])}; `records` (id, seconds, values)."""
    data = struct.pack("<BHH", 0xBC, version, len(events))
    for id, (name, variables) in events.items():
        data += struct.pack("<H", id) + name.encode() + b"\0" + struct.pack("<H", len(variables))
        data += b"".join(variable.encode() + b"\0" for variable in variables)
    start, per_second = ("<HI", 1e3) if version == 1 else ("<HQ", 1e6)
    data += b"".join(
        struct.pack(start + "".join(v[-2] for v in events[id][1]), id, round(t * per_second), *row)
        for id, t, row in records
    )
    return data + struct.pack("<I", zlib.crc32(data))


def write_bag(path, entries, storage="mcap", compression=None, types=None):
    """`entries` are (seconds, topic, type, message); `storage` is mcap, sqlite3 or ros1.

    A ROS 1 bag takes further `types`, as {name: definition}.
    """
    if storage == "ros1":
        writer, store = rosbag1.Writer(path), get_typestore(Stores.ROS1_NOETIC)
        for name, definition in (types or {}).items():
            store.register(get_types_from_msg(definition, name))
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


def open_loop_ticks(inputs, parameters):
    return (tick for (tick,) in open_loop(zip(inputs), {"": parameters}) if tick)


def record(ticks, folder, parameters, source):
    """One drone's run. Returns its summary."""
    record_fleet(zip(ticks), folder, {"": parameters}, source)
    return read_summary(folder)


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
