"""Who the nodes can reach, and who can reach them."""

import contextlib
import os
import socket
from collections.abc import Iterator

from mpsf_ros.errors import MpsfError

DISCOVERIES = ("localhost", "subnet", "environment")
_DOMAINS = range(101, 0, -1)  # the ports of higher ones collide with Linux's ephemeral range
_OTHER_WAYS_OUT = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")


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
