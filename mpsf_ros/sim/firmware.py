"""The simulated drone as the bridge meets it: under its supervisor, with a battery."""

import math

from mpsf_ros.flight.pilot.link import Status, Telemetry
from mpsf_ros.flight.records import Vector
from mpsf_ros.params import Parameters
from mpsf_ros.sim.drone import SimulatedDrone
from mpsf_ros.sim.supervisor import SUPERVISOR_PERIOD, State, Supervisor

_SAG = 0.35  # V, while the motors run
_EMPTY = 2.7  # V under load, at which the drone falls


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
        self._yaw_error = 0.0  # positions alone tell the estimator nothing of its heading
        self._next_update = 0.0

    def telemetry(self) -> Telemetry:
        drone = self.drone
        yaw = math.remainder(drone.body.yaw + self._yaw_error, math.tau)
        voltage = self.charge - _SAG * drone.motors_on
        return Telemetry(self.supervisor.status, voltage, drone.estimator.position, yaw)

    def reset_estimator(self, yaw: float) -> None:
        self.drone.estimator.reset((0.0, 0.0, 0.0))
        self._yaw_error = yaw - self.drone.body.yaw

    def advance(self, dt: float) -> None:
        drone, supervisor = self.drone, self.supervisor
        if drone.time >= self._next_update:
            self._next_update = drone.time + 0.99 * SUPERVISOR_PERIOD
            supervisor.update(drone.time, drone.motors_on, drone.time - drone.setpoint_time)
            drone.level = supervisor.state is State.LEVELLING
            can_fly = bool(supervisor.status & Status.CAN_FLY.value)
            drone.enabled = can_fly and self.charge - _SAG > _EMPTY
        self.charge -= self.drain * dt * drone.motors_on
        drone.advance(dt)
