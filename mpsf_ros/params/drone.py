"""Parameters of motion capture, the bridge and the simulated drone."""

from dataclasses import dataclass

from mpsf_ros.errors import ParameterError
from mpsf_ros.params.schema import setting


@dataclass(frozen=True)
class PoseParameters:
    topic: str = setting("pose", "Where poses arrive. `{body}` stands for pose.body.")
    type: str = setting(
        "pose_stamped",
        "The message type on that topic.",
        choices=(
            "pose_stamped",
            "odometry",
            "transform_stamped",
            "named_pose_array",
            "rigid_bodies",
        ),
    )
    body: str = setting("", "The drone's name in messages that can hold other bodies.")
    frame: str = setting("", "Poses in another frame are rejected. Empty: the first frame seen.")
    millimetres: bool = setting(False, "Motion capture sends millimetres.")
    y_up: bool = setting(False, "Motion capture has y up: (x, y, z) is read as (x, -z, y).")
    top_speed: float = setting(
        5.0,
        "The most that the drone could ever fly. It bounds the jump between two poses.",
        unit="m/s",
        within=(0.5, 50),
    )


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
        choices=("pid", "mellinger"),
    )
    takeoff_height: float = setting(
        1.0,
        "The z at which take-off ends; moved into the room if it is outside or near its edge.",
        unit="m",
        within=(0.1, 100),
    )
    auto_takeoff: bool = setting(False, "Take off once, as soon as the pre-flight checks pass.")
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


@dataclass(frozen=True)
class SimParameters:
    seed: int = setting(0, "Seeds the noise, the wind and the drift.", within=(0, 2**31 - 1))
    mass: float = setting(0.032, "The simulated drone's mass.", unit="kg", within=(0.02, 0.045))
    delay: float = setting(
        0.02, "How long a setpoint takes to reach the drone.", unit="s", within=(0, 0.4)
    )
    noise: float = setting(
        0.0003, "Motion capture's standard deviation on each axis.", unit="m", within=(0, 0.01)
    )
    wind: float = setting(
        0.05, "The wind's standard deviation on each axis.", unit="m/s", within=(0, 5)
    )
    start: tuple[float, ...] = setting(
        (0.0, 0.0),
        "Where it is parked, if under the room.",
        unit="m",
        within=(-100, 100),
        length=2,
    )
