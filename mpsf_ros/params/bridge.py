"""Parameters of the bridge."""

from dataclasses import dataclass

from mpsf_ros.errors import ParameterError
from mpsf_ros.params.schema import setting

CONTROLLER_NUMBERS = {"pid": 1, "mellinger": 2}  # the firmware's stabilizer.controller


@dataclass(frozen=True)
class BridgeParameters:
    link: str = setting("cflib", "What carries the commands.", choices=("cflib", "crazyswarm2"))
    uri: str = setting(
        "udp://127.0.0.1:19850",
        "The drone's address for cflib, such as radio://0/80/2M/E7E7E7E7E7.",
    )
    controller: str = setting(
        "pid",
        "The on-board controller. It must be model.controller, except while identifying.",
        choices=tuple(CONTROLLER_NUMBERS),
    )
    takeoff_height: float = setting(
        1.0,
        "The z at which take-off ends; moved into the room if it is outside or near its edge.",
        unit="m",
        within=(0.1, 100),
    )
    auto_takeoff: bool = setting(False, "Take off once, as soon as the pre-flight checks pass.")
    hand_check: bool = setting(
        False,
        "No take-off until the drone, shaken by hand, has shown its heading to be right.",
    )
    flight_duration: float = setting(
        0.0, "Land after this long in the phase FLYING. 0 for never.", unit="s", within=(0, 86400)
    )
    battery_land: float = setting(
        3.2,
        "Land when the battery stays below this; brushless drones need 3.35. "
        "Take-off needs 0.4 V more.",
        unit="V",
        within=(2.5, 25),
    )

    def __post_init__(self) -> None:
        if not self.uri.startswith(("radio://", "udp://")):
            raise ParameterError(
                f"bridge.uri is {self.uri!r}; it must look like radio://0/80/2M/E7E7E7E7E7 "
                "or udp://127.0.0.1:19850."
            )
        if self.hand_check and self.link != "cflib":
            raise ParameterError(
                "bridge.hand_check needs the accelerometer, which Crazyswarm2 does not report. "
                "Make that check once with bridge.link: cflib, or set it to false."
            )
