"""The predictors for a controller that cannot be queried."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mpsf_ros.cli.options import format_table
from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.flight.tick.metrics import RunMetrics
from mpsf_ros.flight.tick.preview import make_predictor
from mpsf_ros.params import load_parameters
from mpsf_ros.sim.lockstep import LockstepFlight
from mpsf_ros.sim.wires import Channel

KINDS = ("hold", "extrapolate", "fit")
PARAMETERS = load_parameters()
MODEL = DroneModel(PARAMETERS)


def predictor(kind, steps=10):
    return make_predictor(
        PARAMETERS.updated({"preview.predictor": kind, "cost.steps": steps}), MODEL
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("steps", [1, 7])
@given(
    arrays(float, (5, len(MODEL.A) + 3), elements=st.floats(allow_nan=False, allow_infinity=False))
)
def test_any_finite_input_gives_the_proposal_and_bounded_guesses(kind, steps, rows):
    guesser = predictor(kind, steps)
    runs = []
    for _ in range(2):
        guesser.reset()
        runs.append(np.array([guesser.predict(row[3:], row[:3]) for row in rows]))
    assert runs[0].shape == (5, steps, 3)
    assert np.array_equal(runs[0][:, 0], rows[:, :3])
    assert (np.abs(runs[0][:, 1:]) <= 0.25).all()
    assert np.array_equal(*runs)


def test_extrapolation_continues_a_ramp_but_not_a_step():
    guesser, state, slope = (
        predictor("extrapolate"),
        MODEL.hover_state((0, 0, 1)),
        np.array([1, -2, 0]),
    )
    for tick in range(40):
        guess = guesser.predict(state, 0.001 * slope * tick)
    np.testing.assert_allclose(guess, 0.001 * np.outer(np.arange(39, 49), slope), atol=1e-6)
    guesser.reset()
    guesser.predict(state, np.zeros(3))
    assert (guesser.predict(state, np.full(3, 0.1)) == 0.1).all()


def test_the_fit_learns_a_linear_policy():
    states, offsets = [MODEL.hover_state((0, 0, 1))], []
    for tick in range(400):
        goal = (0, 0, 1) + np.array([0.2, -0.1, 0.15]) * (-1) ** (tick // 60)
        offsets.append(0.6 * (goal - states[-1][MODEL.positions]))
        states.append(MODEL.A @ states[-1] + MODEL.B @ offsets[-1])

    def miss(kind):
        guesser = predictor(kind)
        misses = [guesser.predict(states[k], offsets[k]) - offsets[k : k + 10] for k in range(390)]
        return np.linalg.norm([misses[k] for k in range(120, 390) if k % 60 < 50])

    assert miss("fit") < 0.6 * miss("hold")


def withhold_preview(_flight, channel, message):
    return [(0.0, (message[0], None) if channel is Channel.PROPOSAL else message)]


@pytest.mark.parametrize("controller", ["paper", "lqr", "pid"])
def test_a_black_box_is_smoothed(controller):
    """With `pytest -s`, this prints the table in docs/controllers.md."""
    base = load_parameters([f"config/controllers/{controller}.yaml"])

    def fly(values, hooks=(withhold_preview,)):
        parameters = base.updated(values)
        flight = LockstepFlight(
            parameters, 20, hover=(0, 0, 1), loop=FilterLoop(parameters), hooks=hooks
        )
        metrics = RunMetrics(parameters)
        for tick in flight.run(land=False).ticks:
            metrics.add(tick)
        summary = metrics.summary()
        assert summary["violations"] == 0
        return summary["input_rate_norm"], summary["max_correction"]

    results = {"M = 1": fly({"cost.steps": 1}), "own preview": fly({}, hooks=())}
    results |= {kind: fly({"preview.predictor": kind}) for kind in KINDS}
    rows = [[name, f"{rate:.2f}", f"{most:.3f}"] for name, (rate, most) in results.items()]
    print("\n" + format_table([[controller, "input-rate norm", "largest correction"], *rows]))
    assert results[base.preview.predictor][0] <= 0.4 * results["M = 1"][0]
