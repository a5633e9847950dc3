import argparse
import json
import random
from collections import Counter

import pytest

from mpsf_ros.bench.faults import trial
from mpsf_ros.bench.faults.campaign import summarise
from mpsf_ros.bench.faults.catalogue import FAULTS, Episode, Excuse, Fault
from mpsf_ros.cli.bench import faults as bench_faults
from mpsf_ros.core.outcome import Outcome
from mpsf_ros.errors import InputError
from mpsf_ros.flight.pilot.last_check import LastCheck
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.params import load_parameters
from mpsf_ros.sim.lockstep import LockstepFlight
from mpsf_ros.sim.wires import Channel

BY_NAME = {fault.name: fault for fault in FAULTS}


@pytest.fixture(scope="module")
def lab():
    return load_parameters([], {})


@pytest.fixture(scope="module")
def loop(lab):
    return FilterLoop(lab)


def fly(lab, loop, fault, seed=1):
    return trial.fly(lab, loop, seed, [Episode(fault, 9.0, random.Random(seed))])


def run(*arguments):
    parser = argparse.ArgumentParser()
    bench_faults.add_arguments(parser)
    return bench_faults.run(parser.parse_args(arguments))


@pytest.mark.parametrize("fault", FAULTS, ids=BY_NAME)
def test_each_fault_breaks_no_rule(lab, loop, fault):
    assert fly(lab, loop, fault).breaches() == []


def test_the_campaign_has_every_fault_alone_and_in_pairs():
    flights = [trial.episodes_of(seed) for seed in range(1000)]
    assert Counter(map(len, flights)) == {0: 100, 1: 500, 2: 400}
    for size in (1, 2):
        counts = Counter(e.fault.name for flight in flights if len(flight) == size for e in flight)
        assert min(counts[name] for name in BY_NAME) >= 10


def test_a_failing_solver_gives_backup_and_then_plans_again(lab, loop):
    episode = Episode(BY_NAME["solver fails"]._replace(lasts=(1, 1)), 3.0, random.Random(0))
    ramming = lab.updated({"controller.type": "rammer"})
    ticks = LockstepFlight(ramming, 3, hover=(0, 0, 1), loop=loop, hooks=[episode]).run(False).ticks
    assert {tick.outcome for tick in ticks if 3.1 < tick.t < 3.9} == {Outcome.BACKUP}
    assert Outcome.CORRECTED in {tick.outcome for tick in ticks if tick.t > 4}


def test_the_witness_sees_setpoints_that_slip_through(lab, loop, monkeypatch):
    monkeypatch.setattr(LastCheck, "refusal", lambda *_: "")
    verdict = fly(lab, loop, BY_NAME["filter output corrupt"]._replace(lasts=(2, 2)))
    assert "unchecked setpoint" in verdict.breaches()


def test_the_witness_sees_a_fall(lab, loop):
    deaf = Fault("deaf", (Channel.COMMAND,), lambda *_: [], (9, 9))
    verdict = fly(lab, loop, deaf)
    assert "motors stopped in the air" in verdict.breaches()
    assert verdict.received_gap > 2
    assert verdict._replace(excuse=Excuse.CUT_OFF).breaches() == []
    assert summarise([verdict])["breaches"][0]["seed"] == 1


def test_the_witness_sees_an_excursion(lab, loop):
    def gale(episode, message):
        episode.flight.firmware.drone.gust = (20.0 * (episode.elapsed < 1.5), 0.0, 0.0)
        return [(0.0, message)]

    unexcused = Fault("gale", (Channel.STEP,), gale, (2, 2))
    assert fly(lab, loop, unexcused).breaches() == ["left the room"]


def test_the_command_flies_a_slice():
    result = run("--flights", "11")
    data = json.loads(json.dumps(result.data, allow_nan=False))
    assert (result.exit_code, data["flights"], data["breaches"]) == (0, 11, [])
    assert data["faults"]["none"]["endings"] == {"on time": 2}
    assert data["faults"]["none"]["failsafes"] == 0
    assert "pose frozen" in result.text


def test_a_silly_number_of_flights_is_refused():
    with pytest.raises(InputError, match="--flights"):
        run("--flights", "0")
