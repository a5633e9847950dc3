"""The example script flies the simulated drone through cflib, on a clock that only sleep moves."""

import importlib
import signal
import sys
from pathlib import Path

import numpy as np
import pytest

from mpsf_ros.flight.pilot.link import Status


class Flight:
    """Takes the place of the script's `time`, so that the machine's load changes nothing."""

    def __init__(self, monkeypatch):
        self.now, self.path, self.event = 0.0, [], (np.inf, None)
        monkeypatch.syspath_prepend(Path(__file__).parents[1] / "examples")
        monkeypatch.setattr(importlib.import_module("simulated_lab"), "time", self)
        self.script = importlib.import_module("cflib_script")
        self.script.time = self
        self.server = self.script.lab.server

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds + 1e-4  # as a real one, it ends a little late
        self.path.append(self.script.lab.position())
        if self.now > self.event[0]:
            (_, happen), self.event = self.event, (np.inf, None)
            happen()

    def assert_landed_in_the_room(self):
        assert np.abs(self.path)[:, :2].max() < 0.75
        self.assert_landed()

    def assert_landed(self):
        firmware = self.server.firmware
        assert firmware.drone.position[2] < 0.01 and not firmware.drone.motors_on
        assert 0 < firmware.drone.body.hardest_impact < 1.0
        assert not firmware.supervisor.status & (Status.FLYING | Status.LOCKED)

    def speed_caps(self):
        return [self.server.parameters[f"posCtlPid.{axis}VelMax"] for axis in "xyz"]


@pytest.fixture
def flight(monkeypatch, tmp_path):
    handler, flight = signal.getsignal(signal.SIGINT), Flight(monkeypatch)
    flight.script.CACHE = tmp_path / "cflib"
    yield flight
    flight.script.lab.close()
    signal.signal(signal.SIGINT, handler)
    del sys.modules["cflib_script"], sys.modules["simulated_lab"]


def test_it_meets_the_walls_and_lands_when_time_is_up(flight, capsys):
    flight.script.main([])
    flight.assert_landed_in_the_room()
    assert np.abs(flight.path)[:, :2].max(axis=0).min() > 0.6
    assert flight.speed_caps() == [1, 1, 1]
    assert capsys.readouterr().out == "Landing: the flight is over.\n"


@pytest.mark.parametrize("when", [3.5, 11.0], ids=["climbing", "flying"])
def test_ctrl_c_lands_it(flight, when):
    flight.event = when, lambda: signal.raise_signal(signal.SIGINT)
    flight.script.main([])
    flight.assert_landed_in_the_room()
    assert flight.now < when + 8


def test_it_lands_when_the_filter_asks_and_raises_only_the_caps_that_need_it(
    flight, capsys, tmp_path
):
    lab = tmp_path / "lab.yaml"
    lab.write_text("/**:\n  ros__parameters:\n    limits:\n      offset: [0.6, 0.8, 0.25]\n")
    flight.event = 8.0, lambda: setattr(flight.script, "read_position", lambda: None)
    flight.script.main([lab])
    assert "no usable pose for 0.8 s" in capsys.readouterr().out
    assert flight.now < 18
    flight.assert_landed()
    assert flight.speed_caps() == [2, 2, 1]
