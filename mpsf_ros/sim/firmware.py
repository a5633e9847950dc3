"""The simulated drone as the bridge meets it: under its supervisor, with a battery."""

import math
import random

from mpsf_ros.flight.heading import rotated
from mpsf_ros.flight.pilot.link import Status, Telemetry
from mpsf_ros.flight.records import Vector
from mpsf_ros.params import Parameters
from mpsf_ros.sim.drone import SimulatedDrone
from mpsf_ros.sim.supervisor import SUPERVISOR_PERIOD, State, Supervisor

_SAG = 0.35  # V, while the motors run
_EMPTY = 2.7  # V under load, at which the drone falls
_VIBRATION = 0.3  # m/s² on each axis of the accelerometer, while the motors run
_BIAS = 0.15  # m/s², as from an estimate of level that is 1° off


class Firmware:
    def __init__(
        self, parameters: Parameters, hover: Vector | None = None, brushless: bool = False
    ) -> None:
        self.drone = SimulatedDrone(
            parameters.sim,
            parameters.bridge.controller,
            hover,
            parameters.limits.onboard_speed_cap(),
        )
        self.supervisor = Supervisor(brushless, flying=hover is not None)
        self.charge = 4.15  # V at rest
        self.drain = 0.0  # V/s while the motors run; none, so that a flight can last any time
        self._gauss = random.Random(f"accelerometer {parameters.sim.seed}").gauss
        self._bias = complex(self._gauss(0, _BIAS), self._gauss(0, _BIAS))
        self._next_update = 0.0

    def telemetry(self) -> Telemetry:
        drone = self.drone
        yaw = math.remainder(drone.body.yaw + drone.yaw_error, math.tau)
        voltage = self.charge - _SAG * drone.motors_on
        felt = complex(*rotated(drone.body.acceleration, drone.yaw_error)[:2]) + self._bias
        felt += complex(self._gauss(0, _VIBRATION), self._gauss(0, _VIBRATION)) * drone.motors_on
        return Telemetry(self.supervisor.status, voltage, drone.estimate, yaw, felt)

    def reset_estimator(self, yaw: float) -> None:
        self.drone.estimator.reset((0.0, 0.0, 0.0))
        self.drone.misjudge_yaw(yaw - self.drone.body.yaw)

    def advance(self, dt: float) -> None:
        drone, supervisor = self.drone, self.supervisor
        if drone.time >= self._next_update:
            self._next_update = drone.time + 0.99 * SUPERVISOR_PERIOD
            supervisor.update(drone.time, drone.motors_on, drone.time - drone.commander.time)
            drone.level = supervisor.state is State.LEVELLING
            can_fly = bool(supervisor.status & Status.CAN_FLY.value)
            drone.enabled = can_fly and self.charge - _SAG > _EMPTY
        self.charge -= self.drain * dt * drone.motors_on
        drone.advance(dt)
