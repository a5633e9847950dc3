"""The line between a bridge and its guardian: a pair of sockets, which no DDS fault can cut.

The bridge starts its own guardian, so there is one however the bridge was started. The kernel
closes the bridge's end however it dies.
"""

import contextlib
import os
import signal
import socket
import struct
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

from mpsf_ros.flight.pilot.rescue import Testament
from mpsf_ros.flight.pilot.stages import Duty
from mpsf_ros.nodes.launching.node_set import NodeSet, NodeSpec
from mpsf_ros.nodes.launching.processes import executable
from mpsf_ros.params import Parameters
from mpsf_ros.params.files import format_values

_TESTAMENT = struct.Struct("B5d?")
_READY = b"ready"
_EXIT_LIMIT = 2.0  # s


class BridgeEnd:
    def __init__(
        self, parameters: Parameters, namespace: str, claims: Iterable[socket.socket]
    ) -> None:
        """The guardian shares the `claims`, so no new bridge takes the drone while it lands."""
        self.trouble = "waiting for the guardian"  # empty while it stands by
        self.cut = self._ready = False
        self._duty = Duty.NONE
        self._socket, far_end = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._socket.setblocking(False)
        # A file in memory, since a killed bridge could not remove one.
        with far_end, open(os.memfd_create("parameters"), "w", encoding="utf-8") as file:
            print(format_values(parameters.values()), file=file, flush=True)
            path = Path(f"/proc/self/fd/{file.fileno()}")
            arguments = NodeSet(parameters, [], namespace).arguments(NodeSpec("guardian"), path)
            self._process = subprocess.Popen(
                [sys.executable, executable("guardian"), *arguments],
                stdin=far_end.fileno(),
                pass_fds=[file.fileno(), *(claim.fileno() for claim in claims)],
                start_new_session=True,  # what kills the bridge's process group spares it
            )

    def leave(self, will: Testament) -> None:
        """Call it on every step: it is also the sign of life."""
        self._duty = will.duty
        try:
            if not self._ready:
                self._socket.recv(len(_READY))
                self._ready = True
            self._socket.send(_TESTAMENT.pack(will.duty, *will.position, *will[2:]))
            self.trouble = ""
        except BlockingIOError:
            self.trouble = "waiting for the guardian"
        except ConnectionError:
            self.trouble, self.cut = "the guardian has ended", True

    def close(self) -> None:
        """With a duty left, the guardian takes over."""
        self._socket.close()
        if self._duty is Duty.NONE:
            self._process.terminate()  # it may still be starting
            try:
                self._process.wait(_EXIT_LIMIT)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()


class GuardianEnd:
    def __init__(self) -> None:
        self.will: Testament | None = None  # the newest
        self.cut = False
        self._bridge = os.getppid()
        self._socket = socket.socket(fileno=os.dup(sys.stdin.fileno()))
        self._socket.setblocking(False)

    def stand_by(self) -> None:
        with contextlib.suppress(ConnectionError):
            self._socket.send(_READY)

    def poll(self) -> bool:
        """Whether the bridge has given a sign of life since the last call."""
        heard = False
        with contextlib.suppress(BlockingIOError):
            with contextlib.suppress(ConnectionError):
                while data := self._socket.recv(_TESTAMENT.size):
                    duty, x, y, z, *rest = _TESTAMENT.unpack(data)
                    self.will, heard = Testament(Duty(duty), (x, y, z), *rest), True
            self.cut = True
        return heard

    def kill_bridge(self) -> None:
        """It holds the radio, and one setpoint from it would cancel the landing."""
        if os.getppid() == self._bridge:
            os.kill(self._bridge, signal.SIGKILL)
