"""Stands in for a Crazyflie and for motion capture. A real lab does not need this file."""

import threading
import time

from mpsf_ros.params import load_parameters
from mpsf_ros.sim.crtp import CrtpServer
from mpsf_ros.sim.firmware import Firmware


class SimulatedLab:
    """The simulated drone flies in real time, and cflib reaches it at `uri`, on loopback."""

    def __init__(self):
        self.server = CrtpServer(Firmware(load_parameters()), "udp://127.0.0.1:0")
        self.uri = self.server.uri
        self._time, self._lock, self._closed = time.monotonic(), threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def position(self):
        """What motion capture sees now."""
        with self._lock:
            self._catch_up()
            return self.server.firmware.drone.capture().position

    def close(self):
        self._closed.set()
        self._thread.join()
        self.server.close()

    def _run(self):
        while not self._closed.wait(0.005):
            with self._lock:
                self._catch_up()

    def _catch_up(self):
        before, self._time = self._time, time.monotonic()
        self.server.pump(self._time - before)
