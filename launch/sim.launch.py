"""The nodes of a flight, and a simulated drone. `--show-args` lists the arguments."""

from launch.launch_description import LaunchDescription

from mpsf_ros.nodes.launching.description import describe


def generate_launch_description() -> LaunchDescription:
    return describe("sim")
