"""Who the nodes can reach, and who can reach them."""

import contextlib
import os
import socket
from collections.abc import Iterator
from importlib.metadata import PackageNotFoundError, version

from mpsf_ros.errors import MpsfError
from mpsf_ros.paths import share_folder

DISCOVERIES = ("localhost", "subnet", "environment")
_DOMAINS = range(101, 0, -1)  # the ports of higher ones collide with Linux's ephemeral range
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


@contextlib.contextmanager
def own_domain() -> Iterator[int]:
    """A DDS domain that nothing on this machine uses: a simulation must not meet a real drone."""
    for domain in _DOMAINS:
        if str(domain) == os.environ.get("ROS_DOMAIN_ID"):
            continue
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as claim:
            try:
                # An abstract name: the kernel frees it however this process ends.
                claim.bind(f"\0mpsf_ros-domain-{domain}")
                _probe(domain)
            except OSError:
                continue
            yield domain
            return
    raise MpsfError("Every DDS domain on this machine is in use. End some simulations first.")


def _probe(domain: int) -> None:
    """Raises OSError if one of the domain's first participants holds its discovery port."""
    for participant in range(8):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 7410 + 250 * domain + 2 * participant))  # RTPS 2.3, 9.6.1.1
