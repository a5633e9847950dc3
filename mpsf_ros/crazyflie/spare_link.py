"""The guardian's link: it skips cflib's set-up, which takes longer than the drone can wait."""

import math

import cflib.crtp
from cflib.crazyflie import Crazyflie

from mpsf_ros.crazyflie.session import LinkError, prepare_cflib
from mpsf_ros.flight.records import Pose, Vector


class SpareLink:
    """A send blocks while the radio gets no answer. Nothing else could be done meanwhile."""

    def __init__(self, uri: str) -> None:
        prepare_cflib()
        self.failure = ""
        try:
            self._driver = cflib.crtp.get_link_driver(uri, None, self._fail)
        except Exception as error:  # cflib raises bare Exceptions
            raise LinkError(f"no link to {uri}: {error}") from error
        self._drone = Crazyflie(link=self._driver)

    def send_pose(self, pose: Pose) -> None:
        self._drone.extpos.send_extpos(*pose.position)

    def send_setpoint(self, position: Vector, yaw: float) -> None:
        self._drone.commander.send_position_setpoint(*position, math.degrees(yaw))

    def send_level(self, position: Vector, yaw: float) -> None:
        self._drone.commander.send_zdistance_setpoint(0, 0, 0, position[2])

    def send_stop(self) -> None:
        self._drone.commander.send_stop_setpoint()

    def land(self, height: float, duration: float) -> None:
        """The firmware flies it. Asking again during a landing changes nothing."""
        # In this order: a planner that is handed control with nothing to do stops the motors.
        self._drone.high_level_commander.land(height, duration, yaw=None)
        self._drone.commander.send_notify_setpoint_stop()

    def close(self) -> None:
        """Unlike cflib's own parting, it sends no zero thrust."""
        self._driver.close()

    def _fail(self, message: str) -> None:
        self.failure = message.partition("\n")[0]
