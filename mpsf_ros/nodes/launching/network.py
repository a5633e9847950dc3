"""Who the nodes can reach, and who can reach them."""

import contextlib
import os
from importlib.metadata import PackageNotFoundError, version

from mpsf_ros.paths import share_folder

DISCOVERIES = ("localhost", "subnet", "environment")
_OTHER_WAYS_OUT = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")
_PROFILE, _PROFILE_BEFORE_KILTED = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"
_KILTED = 9  # rclpy's major version


def avoid_shared_memory() -> None:
    """Before ROS starts in this process. config/fastdds.xml says why."""
    if os.environ.get(_PROFILE) or os.environ.get(_PROFILE_BEFORE_KILTED):
        return
    variable = _PROFILE_BEFORE_KILTED  # later releases read it too, but warn
    with contextlib.suppress(PackageNotFoundError):
        if int(version("rclpy").partition(".")[0]) >= _KILTED:
            variable = _PROFILE
    os.environ[variable] = str(share_folder() / "config" / "fastdds.xml")


def node_environment(discovery: str = "localhost") -> dict[str, str]:
    environment = dict(os.environ)
    if discovery == "environment":
        return environment
    environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = discovery.upper()
    environment.pop("ROS_LOCALHOST_ONLY", None)
    if discovery == "localhost":
        for name in _OTHER_WAYS_OUT:
            environment.pop(name, None)
        if environment.get("ROS_DISTRO") == "humble":  # it has no discovery range
            environment["ROS_LOCALHOST_ONLY"] = "1"
    return environment
