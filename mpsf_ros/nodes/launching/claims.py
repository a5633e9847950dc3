"""Keeps runs on one computer apart: one drone has one filter, and a simulation its own domain.

A claim is an abstract socket's name. The kernel frees it however its process ends.
"""

import contextlib
import hashlib
import os
import socket
from collections.abc import Iterator

from mpsf_ros.errors import MpsfError

_DOMAINS = range(101, 0, -1)  # the ports of higher ones collide with Linux's ephemeral range
_LISTENERS = ("metrics",)  # they command nothing, so there may be several


def claim_role(namespace: str, node: str) -> socket.socket:
    """Holds for as long as the socket is kept. A twin's messages would mix with this node's."""
    claim = _socket()
    if node not in _LISTENERS:
        try:
            claim.bind(_role(namespace, node))
        except OSError as error:
            claim.close()
            raise _taken(namespace, node) from error
    return claim


def require_vacant(namespace: str, node: str) -> None:
    """For refusing a whole set of nodes before any of them has published."""
    with _socket() as probe:
        if probe.connect_ex(_role(namespace, node)) == 0:
            raise _taken(namespace, node)


@contextlib.contextmanager
def own_domain() -> Iterator[int]:
    """A DDS domain that nothing on this machine uses: a simulation must not meet a real drone."""
    for domain in _DOMAINS:
        if str(domain) == _domain():
            continue
        with _socket() as claim:
            try:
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


def _socket() -> socket.socket:
    return socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)


def _domain() -> str:
    return os.environ.get("ROS_DOMAIN_ID") or "0"


def _role(namespace: str, node: str) -> str:
    digest = hashlib.sha256(f"{_domain()}/{namespace.strip('/')}".encode()).hexdigest()
    return f"\0mpsf_ros-{node}-{digest}"


def _taken(namespace: str, node: str) -> MpsfError:
    return MpsfError(
        f"A {node} node is already running in the namespace /{namespace.strip('/')} of "
        f"ROS_DOMAIN_ID {_domain()}. Stop it, or use another namespace or domain."
    )
