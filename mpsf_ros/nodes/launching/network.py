"""Who the nodes can reach, and who can reach them."""

import contextlib
import os
import sys
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from mpsf_ros.paths import share_folder

DISCOVERIES = ("localhost", "subnet", "environment")
_OTHER_WAYS_OUT = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")
_PROFILE, _PROFILE_BEFORE_KILTED = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"
_OWN_PROFILES = ("fastdds.xml", "fastdds_localhost.xml")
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
    localhost_only = environment.pop("ROS_LOCALHOST_ONLY", None) == "1"
    if discovery == "localhost":
        for name in _OTHER_WAYS_OUT:
            environment.pop(name, None)
        if environment.get("ROS_DISTRO") == "humble":  # it has no discovery range
            environment |= _localhost_on_humble(environment, localhost_only)
    return environment


def _localhost_on_humble(environment: dict[str, str], localhost_only: bool) -> dict[str, str]:
    """There, programs with ROS_LOCALHOST_ONLY and those without cannot see each other."""
    config = share_folder() / "config"
    profile = Path(environment.get(_PROFILE_BEFORE_KILTED) or config / "fastdds.xml")
    fast_dds = "fastrtps" in (environment.get("RMW_IMPLEMENTATION") or "fastrtps")
    ours = profile.resolve() in [(config / name).resolve() for name in _OWN_PROFILES]
    if not localhost_only and fast_dds and ours:
        return {_PROFILE_BEFORE_KILTED: str(config / "fastdds_localhost.xml")}
    if not localhost_only:
        print(
            "With your DDS settings on Humble, the nodes see only programs that have "
            "ROS_LOCALHOST_ONLY=1. Export that for motion capture and in every terminal, or choose "
            "the discovery `environment`.",
            file=sys.stderr,
        )
    return {"ROS_LOCALHOST_ONLY": "1"}
