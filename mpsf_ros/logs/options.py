"""What the user may say about a log that is ambiguous, to a command or to the player node."""

import argparse
from typing import NamedTuple


class LogOptions(NamedTuple):
    """Empty means: find it."""

    pose_topic: str = ""
    setpoint_topic: str = ""
    columns: str = ""  # such as "x=px,y=py,z=pz"

    def as_flags(self) -> list[str]:
        return [f"{flag_of(name)}={value}" for name, value in self._asdict().items()]


def flag_of(field: str) -> str:
    return f"--{field.replace('_', '-')}"


def add_log_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading a log that is ambiguous")
    group.add_argument("--pose-topic", default="", metavar="TOPIC", help="a bag's motion capture")
    group.add_argument(
        "--setpoint-topic", default="", metavar="TOPIC", help="a bag's proposed setpoints"
    )
    group.add_argument(
        "--columns",
        default="",
        metavar="FIELD=HEADING,...",
        help="the columns for t, x, y, z, setpoint_x, setpoint_y and setpoint_z; "
        "a unit may follow, as in x=px[mm]",
    )


def log_options_from(options: argparse.Namespace) -> LogOptions:
    return LogOptions(options.pose_topic, options.setpoint_topic, options.columns)
