"""Lets cflib talk to the simulated drone: the Crazyflie's protocol, CRTP, over UDP on loopback."""

import contextlib
import math
import re
import socket
import struct
import zlib
from collections.abc import Callable

from mpsf_ros.errors import MpsfError, ParameterError
from mpsf_ros.params.bridge import CONTROLLER_NUMBERS
from mpsf_ros.sim.airframe import GRAVITY
from mpsf_ros.sim.firmware import Firmware

_HOST = "127.0.0.1"
_SUPERVISOR_PROTOCOL = 12  # the first with a port for the supervisor
_LONGEST_PUMP = 0.25  # s; after a longer stall the simulation loses time rather than its drone
_PACKETS_PER_PUMP = 500
_LOGS_DROPPED_AFTER = 1.0  # s without a packet
_CONTROLLERS = {number: name for name, number in CONTROLLER_NUMBERS.items()}
_KALMAN = 2
# Both tables map a name to its `struct` format; their type codes differ.
_SPEED_CAPS = ("posCtlPid.xVelMax", "posCtlPid.yVelMax", "posCtlPid.zVelMax")
_PARAMETERS = {
    **dict.fromkeys(_SPEED_CAPS, "f"),
    "stabilizer.estimator": "B",
    "stabilizer.controller": "B",
    "kalman.resetEstimation": "B",
    "kalman.initialYaw": "f",
    "locSrv.extPosStdDev": "f",
}
_VARIABLES = {
    "supervisor.info": "H",
    "pm.vbat": "f",
    "stateEstimate.x": "f",
    "stateEstimate.y": "f",
    "stateEstimate.z": "f",
    "stateEstimate.yaw": "f",
    "stateEstimate.ax": "f",
    "stateEstimate.ay": "f",
}
_PARAMETER_TYPES = {"B": 8, "f": 6}
_VARIABLE_TYPES = {"H": 2, "f": 7, "e": 8}
_SENT_AS = {code: form for form, code in _VARIABLE_TYPES.items()}


def _table_reply(table: dict[str, str], types: dict[str, int], request: bytes) -> bytes:
    entries = [
        bytes([types[form]]) + name.replace(".", "\0").encode() + b"\0"
        for name, form in table.items()
    ]
    if request[0] == 3:  # cflib caches a table under this checksum
        return struct.pack("<BHI", 3, len(entries), zlib.crc32(b"".join(entries)))
    return request[:3] + entries[struct.unpack_from("<H", request, 1)[0]]


class CrtpServer:
    """It starts no thread: call `pump` about every 10 ms. Port 0 picks a free one; see `uri`."""

    def __init__(self, firmware: Firmware, uri: str, protocol: int = _SUPERVISOR_PROTOCOL) -> None:
        self.firmware = firmware
        self.parameters: dict[str, float] = dict.fromkeys(_PARAMETERS, 0)
        self.parameters.update({"stabilizer.estimator": 1, "stabilizer.controller": 1})
        self.parameters.update(dict.fromkeys(_SPEED_CAPS, 1.0))
        firmware.drone.speed_cap = 1.0, 1.0, 1.0  # as after a restart: the bridge must raise it
        self._socket = _bound(uri)
        self.uri = f"udp://{_HOST}:{self._socket.getsockname()[1]}"
        self._peer: tuple[str, int] | None = None
        self._heard = 0.0
        self._blocks: dict[int, dict[str, str]] = {}  # each log block's variables and formats
        self._schedule: dict[int, tuple[float, float]] = {}  # its period, and when it is next due
        # By (port, channel). A handler's reply goes back the same way.
        self._handlers: dict[tuple[int, int], Callable[[bytes], bytes | None]] = {
            (15, 0): lambda ping: ping,
            (15, 1): lambda _: b"Bitcraze Crazyflie",
            (13, 1): lambda _: bytes([0, protocol]),
            (4, 0): lambda _: b"\x01\x00",  # no memories
            (2, 0): lambda request: _table_reply(_PARAMETERS, _PARAMETER_TYPES, request),
            (2, 1): lambda request: request[:2] + b"\0" + self._parameter(request),
            (2, 2): self._write_parameter,
            (5, 0): lambda request: _table_reply(_VARIABLES, _VARIABLE_TYPES, request),
            (5, 1): self._log_command,
            (6, 0): self._position,
            (7, 0): self._setpoint,
            (7, 1): lambda _: firmware.drone.send_release(),
            (8, 0): self._plan,
            (3, 0): lambda _: firmware.drone.send_setpoint(None),  # cflib's parting zero thrust
        }
        if protocol >= _SUPERVISOR_PROTOCOL:
            self._handlers[9, 1] = self._supervisor_command
        else:
            self._handlers[13, 0] = lambda request: self._arm(request, reply=1)
            self._handlers[6, 1] = self._emergency_stop

    def pump(self, dt: float) -> None:
        """Answers what has arrived, flies on for `dt` seconds, and sends the logs that are due."""
        for _ in range(_PACKETS_PER_PUMP):
            try:
                packet, self._peer = self._socket.recvfrom(64)
            except BlockingIOError:
                break
            self._heard = self.firmware.drone.time
            # Like the firmware, it ignores what it does not understand.
            with contextlib.suppress(LookupError, struct.error):
                port, channel = packet[0] >> 4, packet[0] & 3
                if reply := self._handlers[port, channel](packet[1:]):
                    self._send(port, channel, reply)
        self.firmware.advance(min(dt, _LONGEST_PUMP))
        self._send_logs()

    def close(self) -> None:
        self._socket.close()

    def _send(self, port: int, channel: int, data: bytes) -> None:
        if self._peer:
            with contextlib.suppress(BlockingIOError):
                self._socket.sendto(bytes([port << 4 | channel]) + data, self._peer)

    def _parameter(self, request: bytes) -> bytes:
        name = list(_PARAMETERS)[struct.unpack_from("<H", request)[0]]
        return struct.pack("<" + _PARAMETERS[name], self.parameters[name])

    def _write_parameter(self, request: bytes) -> bytes:
        name = list(_PARAMETERS)[struct.unpack_from("<H", request)[0]]
        (value,) = struct.unpack("<" + _PARAMETERS[name], request[2:])
        if name == "stabilizer.controller":
            self.firmware.drone.controller = _CONTROLLERS[value]
        self.parameters[name] = value
        x, y, z = (self.parameters[cap] for cap in _SPEED_CAPS)
        self.firmware.drone.speed_cap = x, y, z
        if name == "kalman.resetEstimation" and value:
            self.firmware.reset_estimator(self.parameters["kalman.initialYaw"])
        return request

    def _log_command(self, request: bytes) -> bytes:
        command = request[0]
        if command == 5:  # reset
            self._blocks, self._schedule = {}, {}
            return b"\x05\x00\x00"
        block = request[1]
        if command == 6:  # create
            entries = struct.iter_unpack("<BH", request[2:])
            self._blocks[block] = {list(_VARIABLES)[i]: _SENT_AS[code & 15] for code, i in entries}
        elif command == 3 and block in self._blocks:  # start
            self._schedule[block] = request[2] / 100, 0.0
        else:  # stop or delete
            self._schedule.pop(block, None)
        return bytes([command, block, 0])

    def _send_logs(self) -> None:
        now = self.firmware.drone.time
        if now - self._heard > _LOGS_DROPPED_AFTER:
            self._blocks, self._schedule = {}, {}
        for block, (period, due) in self._schedule.items():
            if now < due:
                continue
            self._schedule[block] = period, max(due + period, now)
            status, battery, position, yaw, felt = self.firmware.telemetry()
            felt /= GRAVITY
            row = status, battery, *position, math.degrees(yaw), felt.real, felt.imag
            values = dict(zip(_VARIABLES, row, strict=True))
            data = (struct.pack("<" + form, values[n]) for n, form in self._blocks[block].items())
            stamp = (round(now * 1000) % 2**24).to_bytes(3, "little")
            self._send(5, 2, bytes([block]) + stamp + b"".join(data))

    def _position(self, request: bytes) -> None:
        if self.parameters["stabilizer.estimator"] == _KALMAN:  # the default one ignores it
            self.firmware.drone.send_position(struct.unpack("<3f", request))

    def _setpoint(self, request: bytes) -> None:
        if request[0] == 0:
            self.firmware.drone.send_setpoint(None)
        elif request[0] == 7:
            x, y, z, yaw = struct.unpack("<4f", request[1:])
            self.firmware.drone.send_setpoint((x, y, z), math.radians(yaw))
        elif request[0] in (2, 9):  # z-distance, in its older and its newer form
            self.firmware.drone.send_height(struct.unpack("<4f", request[1:])[3])

    def _plan(self, request: bytes) -> None:
        if request[0] == 8:  # land
            _, height, _, _, duration = struct.unpack("<Bff?f", request[1:])
            self.firmware.drone.send_landing(height, duration)

    def _supervisor_command(self, request: bytes) -> bytes | None:
        self._emergency_stop(request)
        return self._arm(request, reply=0x81)

    def _arm(self, request: bytes, reply: int) -> bytes | None:
        if request[0] != 1:
            return None
        supervisor = self.firmware.supervisor
        return bytes([reply, supervisor.request_arming(bool(request[1])), supervisor.armed])

    def _emergency_stop(self, request: bytes) -> None:
        if request[0] == 3:
            self.firmware.supervisor.emergency = True


def _bound(uri: str) -> socket.socket:
    match = re.fullmatch(rf"udp://{re.escape(_HOST)}:(\d{{1,5}})", uri)
    if not match or int(match[1]) > 65535:
        raise ParameterError(
            f"bridge.uri is {uri!r}; the simulated drone needs udp://{_HOST}:PORT."
        )
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        udp.bind((_HOST, int(match[1])))
    except OSError as error:
        udp.close()
        raise MpsfError(
            f"The simulated drone cannot listen on {uri}: {error.strerror}. "
            "Stop the other simulation, or give bridge.uri another port."
        ) from error
    udp.setblocking(False)
    return udp
