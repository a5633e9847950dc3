"""The options of the commands that read logs."""

import argparse

from mpsf_ros.logs.samples import LogOptions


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
        help="a CSV file's headings for t, x, y, z, setpoint_x, setpoint_y and setpoint_z",
    )


def log_options_from(options: argparse.Namespace) -> LogOptions:
    return LogOptions(options.pose_topic, options.setpoint_topic, options.columns)
