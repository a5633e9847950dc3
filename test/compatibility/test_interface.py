"""A program written against any release keeps working.

The keys of `--json`, the topics and the services are compared wherever a test has them at hand.
"""

import json

import pytest
import released
from released import lost, lost_keys

from mpsf_ros.bench.speed import timing
from mpsf_ros.cli import main


@pytest.mark.parametrize(
    "kind", ["python", "command", "node", "launch", "config", "message", "parameter"]
)
def test_nothing_of_the_release_is_lost(kind):
    assert lost(kind, getattr(released, f"{kind}_facts")()) == []


@pytest.mark.parametrize(
    ("kind", "old", "new", "breaks"),
    [
        ("parameter", "cost.steps range = 1 100", "cost.steps range = 0 200", False),
        ("parameter", "cost.steps range = 1 100", "cost.steps range = 1 99", True),
        ("parameter", "cost.steps = int", "cost.steps = float", True),
        ("command", "sim requires = out", "sim requires = nothing", False),
        ("command", "sim requires = out", "sim requires = out drones", True),
    ],
)
def test_only_a_narrowing_counts_as_a_loss(kind, old, new, breaks):
    facts = released.released(kind) - {f"{kind} {old}"} | {f"{kind} {new}", f"{kind} more"}
    assert lost(kind, facts) == [f"{kind} {old}"] * breaks


def test_the_benchmarks_keep_their_keys(capfd, monkeypatch):
    main(["bench", "faults", "--flights", "1", "--json"])
    assert lost_keys("bench faults", json.loads(capfd.readouterr().out)) == []
    monkeypatch.setattr(timing, "HORIZONS", timing.HORIZONS[:1])
    assert lost_keys("bench speed", timing.measure_speed(repeats=1)) == []
