"""Parameters of the controller, its reference and the preview of its proposals."""

from dataclasses import dataclass

from mpsf_ros.errors import ParameterError
from mpsf_ros.params.schema import setting


@dataclass(frozen=True)
class ControllerParameters:
    type: str = setting(
        "pid",
        "What proposes setpoints. With `external`, a node of your own does.",
        choices=("pid", "lqr", "onnx", "custom", "identification", "rammer", "random", "external"),
    )
    gains: tuple[float, ...] = setting(
        (0.5, 0.0, 0.1),
        "For `pid`: the offset per position error, per its integral and per velocity error.",
        within=(0, 100),
        length=3,
    )
    weights: tuple[float, ...] = setting(
        (1.0, 0.1, 2.0),
        "For `lqr`: the cost of position error, velocity error and offset.",
        within=(1e-6, 1e6),
        length=3,
    )
    entry: str = setting("", "For `custom`: your class, as module:Class.")
    path: str = setting(
        "",
        "For `onnx`: the network's file. For `custom`: a folder to search first for the module.",
        unit="path",
    )
    seed: int = setting(0, "Seeds `identification`, `rammer` and `random`.", within=(0, 2**31 - 1))


@dataclass(frozen=True)
class ReferenceParameters:
    type: str = setting(
        "figure_eight",
        "The path that the controller is asked to follow.",
        choices=("sine", "circle", "figure_eight", "waypoints", "csv"),
    )
    centre: tuple[float, ...] = setting(
        (),
        "The x, y and z around which a curve swings. Empty: the middle of the room.",
        unit="m",
        within=(-100, 100),
    )
    amplitude: tuple[float, ...] = setting(
        (1.0, 0.5, 0.6), "How far a curve swings.", unit="m", within=(-100, 100), length=3
    )
    period: float = setting(
        18.0, "One round of a curve or of the waypoints.", unit="s", within=(0.2, 86400)
    )
    ramp: float = setting(
        1.0,
        "A curve grows along a logistic ramp, and has half its size at this time. 0 for no ramp.",
        unit="s",
        within=(0, 3600),
    )
    waypoints: tuple[float, ...] = setting(
        (), "For `waypoints`: x, y, z of each in turn.", unit="m", within=(-100, 100)
    )
    path: str = setting("", "For `csv`: a file with the columns t, x, y, z.", unit="path")

    def __post_init__(self) -> None:
        if len(self.centre) not in (0, 3):
            raise ParameterError("reference.centre must be a list of 3: x, y and z.")
        if len(self.waypoints) % 3 or (self.type == "waypoints" and not self.waypoints):
            raise ParameterError(
                f"reference.waypoints has {len(self.waypoints)} numbers; it needs x, y and z "
                "for each of at least one waypoint."
            )


@dataclass(frozen=True)
class PreviewParameters:
    predictor: str = setting(
        "hold",
        "How the filter guesses the next proposals of a controller that publishes no preview.",
        choices=("hold", "extrapolate", "fit"),
    )
