"""Real cflib against the simulated drone, over loopback."""

import contextlib
import math
import select
import socket
import stat
import struct
import subprocess
import sys
import time

import pytest
from cflib.crtp import radiodriver

from mpsf_ros.core.outcome import Outcome
from mpsf_ros.crazyflie import session
from mpsf_ros.crazyflie.link import CflibLink
from mpsf_ros.errors import MpsfError, ParameterError
from mpsf_ros.flight.pilot.link import Status
from mpsf_ros.flight.pilot.pilot import Pilot
from mpsf_ros.flight.records import Action, Phase
from mpsf_ros.params import Parameters
from mpsf_ros.sim.crtp import CrtpServer
from mpsf_ros.sim.firmware import Firmware

ANY_PORT = "udp://127.0.0.1:0"


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return tmp_path / "mpsf_ros" / "cflib"


class Tap:
    """The server's socket, which also keeps what arrives and can go deaf at a chosen packet."""

    def __init__(self, inner):
        self.inner, self.packets, self.last_straw, self.deaf = inner, [], None, False

    def recvfrom(self, size):
        packet, peer = self.inner.recvfrom(size)
        self.packets.append((packet[0] >> 4, packet[0] & 3, packet[1:]))
        self.deaf = self.deaf or self.packets[-1][:2] == self.last_straw
        if self.deaf:
            raise BlockingIOError
        return packet, peer

    def __getattr__(self, name):
        return getattr(self.inner, name)


class Bench:
    """A pilot, cflib and the simulated drone. Its clock runs as fast as cflib keeps up."""

    def __init__(self, protocol=12, brushless=False, **values):
        parameters = Parameters.from_values({"bridge.takeoff_height": 0.55, **values})
        self.firmware = Firmware(Parameters.from_values({}), brushless=brushless)
        self.drone = self.firmware.drone
        self.server = CrtpServer(self.firmware, ANY_PORT, protocol)
        self.tap = self.server._socket = Tap(self.server._socket)
        parameters = parameters.updated({"bridge.uri": self.server.uri})
        self.link = CflibLink(parameters.bridge, 0, parameters.limits.onboard_speed_cap())
        self.pilot = Pilot(parameters, self.link)
        self.now, self.answering, self.hover, self.yaw = 1.0, True, None, 0.0

    def run_until(self, done, limit=60):
        deadline = time.monotonic() + limit
        while not done():
            assert time.monotonic() < deadline, (self.pilot.phase, self.pilot.cause)
            self.step()

    def step(self):
        time.sleep(0.0003)
        self.let_cflib_catch_up()
        self.now += 0.01
        if self.answering:
            self.server.pump(0.01)
        else:
            self.firmware.advance(0.01)
        self.pilot.on_pose(self.drone.capture()._replace(arrival=self.now, stamp=self.now))
        self.pilot.on_filter(self.now, Outcome.PASSED, Action.FOLLOW, "")
        if self.hover and round(self.now * 100) % 4 == 0:
            self.pilot.on_certified(self.now, self.now, self.hover, self.yaw)
        if sent := self.pilot.step(self.now):
            self.hover = sent.position

    def let_cflib_catch_up(self):
        """Time stands still while its threads hold a command or a log that the drone has sent."""
        link, senses = self.link, self.pilot._senses
        if not (self.answering and link.telemetry):
            return
        unheard = self.now - senses.telemetry_time > 0.15
        logging = not self.tap.deaf and self.server._blocks
        give_up = time.monotonic() + (0.25 if logging else 0.02)
        while link._pending or (unheard and link.telemetry is senses.telemetry):
            if link.failure or time.monotonic() > give_up:
                return
            time.sleep(0.0005)

    def reach(self, phase):
        self.run_until(lambda: self.pilot.phase == Phase.GROUND)
        if phase != Phase.GROUND:
            assert self.pilot.take_off(self.now) == ""
        if phase == Phase.LANDING:
            self.run_until(lambda: self.drone.position[2] > 0.4)
            self.pilot.land(self.now)
        self.run_until(lambda: self.pilot.phase == phase)

    def fail(self, how):
        self.answering = False
        if how == "closes":
            self.server.close()

    def close(self):
        self.link.close()
        self.server.close()


def bench(*arguments, **values):
    return contextlib.closing(Bench(*arguments, **values))


def test_the_pids_speed_cap_is_raised_as_far_as_the_offsets_need():
    with bench(**{"limits.offset": [0.6, 0.8, 0.25]}) as fast:
        assert fast.drone.speed_cap == (1, 1, 1)
        fast.reach(Phase.GROUND)
        assert fast.drone.speed_cap == (2, 2, 1)


@pytest.mark.parametrize(("protocol", "brushless"), [(12, True), (10, True), (12, False)])
def test_two_flights_in_a_row(protocol, brushless, recwarn):
    with bench(protocol, brushless) as b:
        for flight in (1, 2):
            b.reach(Phase.FLYING)
            assert b.drone.position[2] == pytest.approx(0.55, abs=0.12)
            assert b.pilot.land(b.now) == ""
            b.run_until(lambda flight=flight: b.pilot.landings == flight)
            assert b.drone.position[2] == 0
        b.run_until(lambda: b.pilot.phase == Phase.GROUND)
        assert not b.firmware.supervisor.status & Status.LOCKED
        assert b.firmware.supervisor.armed != brushless
        assert b.drone.body.hardest_impact < 1
        assert ((9, 1, b"\x01\x01") if protocol == 12 else (13, 0, b"\x01\x01")) in b.tap.packets
    assert not [each for each in recwarn if "firmware" in str(each.message)]


def test_set_up_and_what_goes_on_the_wire(cache):
    with bench(**{"bridge.controller": "mellinger"}) as b:
        b.drone.body.yaw = 1.0
        b.reach(Phase.FLYING)
        assert b.server.parameters["stabilizer.estimator"] == 2
        assert b.server.parameters["kalman.initialYaw"] == pytest.approx(1.0)
        assert b.drone.controller == "mellinger"
        assert b.drone.body.yaw == pytest.approx(1.0, abs=0.01)
        b.hover, b.yaw = (0.125, -0.0625, 0.5), math.pi / 2
        wire = (7, 0, struct.pack("<B4f", 7, 0.125, -0.0625, 0.5, 90.0))
        b.run_until(lambda: wire in b.tap.packets)
    assert radiodriver._nr_of_retries > 2000  # a radio link must outlast brief interference
    assert len(list(cache.iterdir())) == 2
    assert stat.S_IMODE(cache.stat().st_mode) == 0o700


@pytest.mark.parametrize("protocol", [10, 12])
def test_emergency_stop(protocol):
    with bench(protocol) as b:
        b.reach(Phase.TAKEOFF)
        b.run_until(lambda: b.drone.position[2] > 0.1)
        b.pilot.emergency_stop(b.now)
        b.run_until(lambda: b.pilot.finished and b.firmware.supervisor.status & Status.LOCKED)
        assert not b.drone.motors_on


@pytest.mark.parametrize("protocol", [8, 12])
def test_a_wrong_heading_is_felt_over_the_link_and_the_drone_comes_down_level(protocol):
    with bench(protocol) as b:
        b.drone.heading_error = 2.0
        b.reach(Phase.TAKEOFF)
        b.run_until(lambda: b.pilot.finished)
        assert "the heading is wrong" in b.pilot.cause
        assert (7, 0, b"\x09" if protocol > 8 else b"\x02") in [
            (port, channel, data[:1]) for port, channel, data in b.tap.packets
        ]
        assert math.hypot(*b.drone.position) < 0.6


def test_telemetry_returns_after_the_drone_has_dropped_its_logs():
    with bench() as b:
        b.reach(Phase.GROUND)
        b.tap.deaf = True
        b.run_until(lambda: not b.server._blocks)
        b.tap.deaf = False
        b.run_until(lambda: b.server._blocks)
        b.reach(Phase.GROUND)


SET_UP = {"greeting": (15, 1), "values": (2, 1), "settings": (2, 2)}


@pytest.mark.parametrize("how", ["goes silent", "closes"])
@pytest.mark.parametrize("stage", [*SET_UP, "GROUND", "TAKEOFF", "FLYING", "LANDING"])
def test_a_drone_that_fails_gives_an_error(stage, how, monkeypatch):
    with bench() as b:
        if stage in SET_UP:
            b.tap.last_straw = SET_UP[stage]
            b.run_until(lambda: b.tap.deaf)
        else:
            b.reach(Phase[stage])
        monkeypatch.setattr(session, "_SILENCE", 0.3)
        b.fail(how)
        b.run_until(lambda: b.pilot.finished)
        assert b.pilot.phase == Phase.STOPPED
        assert any(word in b.pilot.cause for word in ("no link", "silent", "did not confirm"))


def test_it_waits_for_a_drone_that_starts_late():
    parameters = Parameters.from_values({})
    mute = socket.socket(type=socket.SOCK_DGRAM)
    mute.bind(("127.0.0.1", 0))
    settings = parameters.updated({"bridge.uri": f"udp://127.0.0.1:{mute.getsockname()[1]}"}).bridge
    with contextlib.closing(CflibLink(settings, patience=60)) as link:
        with mute:
            mute.recv(64)  # its first try, which nobody answers
        with contextlib.closing(CrtpServer(Firmware(parameters), settings.uri)) as server:
            while not (link.telemetry or link.failure):
                server.pump(0.01)
                time.sleep(0.002)
            assert link.telemetry.battery == pytest.approx(4.15)


def test_a_process_exits_cleanly_when_the_socket_closes_under_a_stream():
    script = """
import time
from mpsf_ros.crazyflie.link import CflibLink
from mpsf_ros.params import Parameters
from mpsf_ros.sim.crtp import CrtpServer
from mpsf_ros.sim.firmware import Firmware
parameters = Parameters.from_values({})
server = CrtpServer(Firmware(parameters), "udp://127.0.0.1:0")
link = CflibLink(parameters.updated({"bridge.uri": server.uri}).bridge)
while not link.telemetry:
    server.pump(0.01)
    time.sleep(0.002)
server.close()
while not link.failure:
    link.send_stop()
    time.sleep(0.001)
link.close()
print(link.failure)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert result.returncode == 0
    assert b"no link to udp://127.0.0.1" in result.stdout
    assert b"Traceback" not in result.stdout + result.stderr


def test_an_address_of_no_known_kind_is_refused():
    with pytest.raises(ParameterError, match=r"bridge\.uri"):
        Parameters.from_values({"bridge.uri": "E7E7E7E7E7"})


def test_the_server_needs_a_free_port_on_loopback():
    firmware = Firmware(Parameters.from_values({}))
    with pytest.raises(ParameterError, match=r"127\.0\.0\.1"):
        CrtpServer(firmware, "udp://127.0.0.1")
    server = contextlib.closing(CrtpServer(firmware, ANY_PORT))
    with server as first, pytest.raises(MpsfError, match="another port"):
        CrtpServer(firmware, first.uri)


def test_the_server_ignores_malformed_packets():
    server = CrtpServer(Firmware(Parameters.from_values({})), ANY_PORT)
    with contextlib.closing(server), socket.socket(type=socket.SOCK_DGRAM) as client:
        client.connect(("127.0.0.1", int(server.uri.rpartition(":")[2])))
        for packet in (b"", b"\x20", b"\x22\xff\xff\x01", b"\x70\x07\x00", b"\xa0", b"\xf0hello"):
            client.send(packet)
        while not select.select([client], [], [], 0)[0]:
            server.pump(0.01)
        assert client.recv(64) == b"\xf0hello"
