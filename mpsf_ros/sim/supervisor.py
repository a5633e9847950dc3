"""The firmware's supervisor: arming, setpoint timeouts and locking. Tumbling is not simulated."""

import math
from enum import Enum, auto

from mpsf_ros.flight.pilot.link import Status

SUPERVISOR_PERIOD = 0.04  # s
_LEVEL_AFTER = 0.5  # s without a setpoint
_LOCK_AFTER = 2.0
_FLYING_AFTER_THRUST = 2.0
_PREFLIGHT_TIMEOUT = 30.0
_LANDED_TIMEOUT = 3.0
_SPIN_UP = 0.5  # s that brushless motors take to pass their check


class State(Enum):
    DISARMED = auto()
    ARMING = auto()
    READY = auto()
    FLYING = auto()
    LEVELLING = auto()
    LANDED = auto()
    LOCKED = auto()


_STATUS = {
    State.DISARMED: Status.CAN_ARM,
    State.ARMING: Status(0),
    State.READY: Status.CAN_FLY,
    State.FLYING: Status.CAN_FLY | Status.FLYING,
    State.LEVELLING: Status.CAN_FLY | Status.FLYING,
    State.LANDED: Status.CAN_FLY,
    State.LOCKED: Status.LOCKED,
}


class Supervisor:
    def __init__(self, brushless: bool, flying: bool) -> None:
        self._brushless = brushless
        self.state = State.FLYING if flying else State.DISARMED
        self.armed = flying or not brushless
        self.emergency = False  # once set, for good
        self._since = 0.0
        self._thrust_time = -math.inf

    @property
    def status(self) -> int:
        armed = Status.ARMED.value if self.armed else 0
        return _STATUS[self.state].value | armed | (0 if self._brushless else Status.AUTO_ARM.value)

    def request_arming(self, armed: bool) -> bool:
        if not armed or self.state is State.DISARMED:
            self.armed = armed
        return self.armed == armed

    def update(self, now: float, thrust: bool, setpoint_age: float) -> None:
        if thrust:
            self._thrust_time = now
        flying = now - self._thrust_time < _FLYING_AFTER_THRUST
        state = self._next(now - self._since, flying, setpoint_age)
        if state is not self.state:
            self.state, self._since = state, now
            if state in (State.DISARMED, State.LOCKED):
                self.armed = state is State.DISARMED and not self._brushless

    def _next(self, elapsed: float, flying: bool, setpoint_age: float) -> State:
        state = self.state
        if state is State.LOCKED or (self.emergency and state is not State.LANDED):
            return State.LOCKED
        if state in (State.FLYING, State.LEVELLING) and setpoint_age > _LOCK_AFTER:
            return State.LOCKED
        if state is State.LEVELLING:  # neither disarming nor the end of thrust leads out of it
            return state if setpoint_age > _LEVEL_AFTER else State.FLYING
        if not self.armed:
            return State.DISARMED
        if state is State.DISARMED:
            return State.ARMING
        if state is State.ARMING:
            return State.READY if elapsed >= _SPIN_UP or not self._brushless else state
        if state is State.FLYING:
            if setpoint_age > _LEVEL_AFTER:
                return State.LEVELLING
            return state if flying else State.LANDED
        if elapsed > (_PREFLIGHT_TIMEOUT if state is State.READY else _LANDED_TIMEOUT):
            return State.DISARMED
        return State.FLYING if flying else state
