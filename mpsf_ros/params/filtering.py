"""Parameters of the filter: limits, cost, margins, model and fail-safes."""

from dataclasses import dataclass

from mpsf_ros.errors import ParameterError
from mpsf_ros.params.schema import setting

Floats = tuple[float, ...]
AXES = "xyz"


@dataclass(frozen=True)
class LimitParameters:
    position_min: Floats = setting(
        (-0.75, -0.75, 0.25),
        "The room's lower corner, for the drone's centre: leave space for the propellers.",
        unit="m",
        within=(-100, 100),
        length=3,
    )
    position_max: Floats = setting(
        (0.75, 0.75, 1.75), "The room's upper corner.", unit="m", within=(-100, 100), length=3
    )
    velocity: Floats = setting(
        (0.5, 0.5, 0.5), "The top speed along each axis.", unit="m/s", within=(0.01, 10), length=3
    )
    offset: Floats = setting(
        (0.25, 0.25, 0.25),
        "How far a setpoint may be from the drone, along each axis.",
        unit="m",
        within=(0.01, 5),
        length=3,
    )
    walls: Floats = setting(
        (),
        "Extra walls, four numbers each: a, b, c, d keeps a·x + b·y + c·z ≤ d.",
        within=(-1000, 1000),
    )
    yaw_rate: float = setting(
        1.5, "How fast the yaw setpoint may turn.", unit="rad/s", within=(0, 10)
    )

    def __post_init__(self) -> None:
        for axis, low, high in zip(AXES, self.position_min, self.position_max, strict=True):
            if low >= high:
                raise ParameterError(
                    f"limits.position_min ({low:g}) must be below limits.position_max "
                    f"({high:g}) along {axis}."
                )
        if len(self.walls) % 4 or len(self.walls) > 4 * 8:
            raise ParameterError(
                f"limits.walls has {len(self.walls)} numbers; it needs four for each of at most "
                "8 walls: a, b, c, d for a·x + b·y + c·z ≤ d."
            )
        if any(not any(self.walls[at : at + 3]) for at in range(0, len(self.walls), 4)):
            raise ParameterError("In limits.walls, a wall's a, b and c must not all be zero.")

    def half_spaces(self) -> list[tuple[Floats, float]]:
        """The extra walls as (unit normal, distance): normal · position ≤ distance."""
        walls = []
        for at in range(0, len(self.walls), 4):
            *normal, distance = self.walls[at : at + 4]
            length = sum(component**2 for component in normal) ** 0.5
            walls.append((tuple(component / length for component in normal), distance / length))
        return walls


@dataclass(frozen=True)
class CostParameters:
    steps: int = setting(
        10, "M: how many proposals the cost follows. 1 is the standard filter.", within=(1, 100)
    )
    rate_steps: int = setting(
        0, "M_r: how many input changes are penalised. 0 for none.", within=(0, 100)
    )
    decay: float = setting(0.85, "Step j of the cost weighs decay^j.", within=(0.1, 1))
    weights: Floats = setting(
        (1.0, 1.0, 1.0), "The diagonal of R, for x, y and z.", within=(0.01, 100), length=3
    )


@dataclass(frozen=True)
class FilterParameters:
    horizon: int = setting(
        10, "H: how many ticks the filter plans before its terminal set.", within=(1, 100)
    )
    observe_only: bool = setting(False, "Report what would be corrected, and command nothing.")


@dataclass(frozen=True)
class FailsafeParameters:
    deadline: float = setting(
        0.03,
        "A tick that starts this late, or follows one that took this long, skips the solver.",
        unit="s",
        within=(0.001, 0.04),
    )
    setpoint_hold: float = setting(
        0.3, "Hold once the last usable proposal is this old.", unit="s", within=(0.04, 10)
    )
    setpoint_land: float = setting(
        5.0,
        "Land once there has been no usable proposal for this long.",
        unit="s",
        within=(0.1, 600),
    )
    pose_hold: float = setting(
        0.2, "Coast without poses for this long, then hold.", unit="s", within=(0.08, 1)
    )
    pose_land: float = setting(
        0.8, "Land once the newest pose is this old.", unit="s", within=(0.1, 5)
    )

    def __post_init__(self) -> None:
        for source in ("setpoint", "pose"):
            if getattr(self, f"{source}_hold") > getattr(self, f"{source}_land"):
                raise ParameterError(
                    f"failsafe.{source}_hold must not be longer than failsafe.{source}_land."
                )


@dataclass(frozen=True)
class MarginParameters:
    kind: str = setting("calibrated", "The promise.", choices=("calibrated", "worst_case"))


@dataclass(frozen=True)
class ModelParameters:
    source: str = setting(
        "simulation", "Where the model comes from.", choices=("flight", "simulation", "paper")
    )
