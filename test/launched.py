"""What the launch_testing tests share. Importing it skips a test where ROS's launch is missing."""

import pytest

from mpsf_ros.paths import share_folder

# Not `launch`: in a checkout, the folder of that name imports.
launch_testing = pytest.importorskip(
    "launch_testing", reason="launch_testing comes with a ROS 2 install, and is not on PyPI"
)


def description(name, **arguments):
    from launch.actions import IncludeLaunchDescription
    from launch.launch_description import LaunchDescription
    from launch_testing.actions import ReadyToTest
    from launch_testing.util import KeepAliveProc

    file = str(share_folder() / "launch" / f"{name}.launch.py")
    texts = [(key, str(value)) for key, value in arguments.items()]
    included = IncludeLaunchDescription(file, launch_arguments=texts)
    return LaunchDescription([included, KeepAliveProc(), ReadyToTest()])


def exit_codes(proc_info):
    """By node, for the nodes that were launched."""
    codes = {event.process_name.rpartition("-")[0]: event.returncode for event in proc_info}
    return {name: code for name, code in codes.items() if not name.startswith("python")}
