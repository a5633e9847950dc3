"""The connections of a lock-step flight. Taps can change, delay, drop or repeat a message."""

import heapq
import itertools
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Any

from mpsf_ros.flight.pilot.link import Telemetry
from mpsf_ros.flight.records import Pose, Vector
from mpsf_ros.sim.firmware import Firmware

_ROUNDING = 1e-9


class Channel(Enum):
    STEP = auto()  # None, at the start of every 10 ms: the moment to act on the flight itself
    POSE = auto()  # RawPose, from motion capture to the filter and the bridge
    BODY = auto()  # RawPose, of a tracked obstacle, from motion capture to the filter
    PROPOSAL = auto()  # (Setpoint, Preview | None), from the controller to the filter
    TICK = auto()  # TickInputs, from the filter's timer to the filter
    DECISION = auto()  # Tick, from the filter to the bridge
    COMMAND = auto()  # a call on the drone, over the radio
    TELEMETRY = auto()  # Telemetry, over the radio


Deliveries = list[tuple[float, Any]]  # (delay in s, message); [(0, message)] changes nothing
Tap = Callable[[Channel, Any], Deliveries]


class Wires:
    def __init__(self, taps: Sequence[Tap]) -> None:
        self.now = 0.0
        self._taps = taps
        self._delayed: list[tuple[float, int, Callable[[Any], object], Any]] = []
        self._order = itertools.count()

    def send(self, channel: Channel, message: Any, receive: Callable[[Any], object]) -> None:
        deliveries = [(0.0, message)]
        for tap in self._taps:
            deliveries = [
                (delay + more, changed)
                for delay, sent in deliveries
                for more, changed in tap(channel, sent)
            ]
        for delay, sent in deliveries:
            if delay:
                heapq.heappush(self._delayed, (self.now + delay, next(self._order), receive, sent))
            else:
                receive(sent)

    def advance_to(self, now: float) -> None:
        self.now = now
        while self._delayed and self._delayed[0][0] <= now + _ROUNDING:
            *_, receive, message = heapq.heappop(self._delayed)
            receive(message)


class WireLink:
    """The pilot's and the guardian's link to the simulated firmware."""

    telemetry_timeout = 0.5

    def __init__(self, firmware: Firmware, wires: Wires) -> None:
        self.telemetry: Telemetry | None = None
        self.failure = ""
        self.commands: list[tuple[float, Vector | None]] = []  # when, and where to, if anywhere
        self._firmware, self._wires = firmware, wires

    def report(self) -> None:
        self._wires.send(Channel.TELEMETRY, self._firmware.telemetry(), self._receive)

    def send_pose(self, pose: Pose) -> None:
        self._command(lambda: self._firmware.drone.send_position(pose.position))

    def send_setpoint(self, position: Vector | None, yaw: float) -> None:
        self.commands.append((self._wires.now, position))
        self._command(lambda: self._firmware.drone.send_setpoint(position, yaw))

    def send_level(self, position: Vector, yaw: float) -> None:
        self.commands.append((self._wires.now, position))
        self._command(lambda: self._firmware.drone.send_height(position[2]))

    def send_stop(self) -> None:
        self.send_setpoint(None, 0.0)

    def land(self, height: float, duration: float) -> None:
        """cflib sends a packet until it is acknowledged, so the second never comes alone."""

        def both() -> None:
            self._firmware.drone.send_landing(height, duration)
            self._firmware.drone.send_release()

        self.commands.append((self._wires.now, None))
        self._command(both)

    def reset_estimator(self, yaw: float) -> None:
        self._command(lambda: self._firmware.reset_estimator(yaw))

    def arm(self, armed: bool) -> None:
        self._command(lambda: self._firmware.supervisor.request_arming(armed))

    def emergency_stop(self) -> None:
        self._command(lambda: setattr(self._firmware.supervisor, "emergency", True))

    def _command(self, call: Callable[[], object]) -> None:
        self._wires.send(Channel.COMMAND, call, lambda arrived: arrived())

    def _receive(self, telemetry: Telemetry) -> None:
        self.telemetry = telemetry
