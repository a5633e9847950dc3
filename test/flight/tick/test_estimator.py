import numpy as np
import pytest
from scipy.integrate import solve_ivp

from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.flight.records import PERIOD, Pose
from mpsf_ros.flight.tick.estimator import Estimator
from mpsf_ros.params import load_parameters

PARAMETERS = load_parameters(overrides={"model.delay": [2, 0, 1], "model.lag": [0.15, 0.1, 0.08]})
MODEL = DroneModel(PARAMETERS)
TICKS = 100
SETPOINTS = np.sin(np.outer(np.arange(TICKS) * PERIOD, [1.3, 1.7, 0.9])) * 0.4


@pytest.fixture(scope="module")
def position_at():
    """The model's differential equation, integrated apart from the product's matrices."""
    model = PARAMETERS.model
    kp, kd, lag = np.array([model.kp, model.kd, model.lag])

    def rates(t, state):
        p, v, a = state.reshape(3, 3)
        sent = np.minimum(int(t / PERIOD) - np.array(model.delay), TICKS - 1)
        r = np.where(sent >= 0, SETPOINTS[sent, [0, 1, 2]], 0)
        return np.concatenate([v, a, (kp * (r - p) - kd * v - a) / lag])

    span = (0, TICKS * PERIOD)
    solution = solve_ivp(rates, span, np.zeros(9), dense_output=True, rtol=1e-8, atol=1e-10).sol
    return lambda t: solution(max(t, 0))[:3]


def estimation_errors(position_at, pose_times):
    estimator = Estimator(MODEL, Pose(0, (0, 0, 0), 0), 0)
    for tick in range(1, TICKS):
        t = tick * PERIOD
        newest = pose_times[pose_times <= t].max(initial=0)
        estimator.update(t, SETPOINTS[tick - 1], Pose(newest, tuple(position_at(newest)), 0))
        yield np.abs(estimator.state[MODEL.positions] - position_at(t)).max()


def test_the_matrices_follow_the_differential_equation(position_at):
    state = MODEL.hover_state((0, 0, 0))
    for tick, setpoint in enumerate(SETPOINTS):
        assert state[MODEL.positions] == pytest.approx(position_at(tick * PERIOD), abs=1e-6)
        state = MODEL.A @ state + MODEL.B @ (setpoint - state[MODEL.positions])


def test_a_far_setpoint_that_the_drone_ignores_does_not_fling_the_estimate():
    estimator = Estimator(MODEL, Pose(0, (0, 0, 0), 0), 0)
    for t in np.arange(1, TICKS) * PERIOD:
        estimator.update(t, np.full(3, 50.0), Pose(t, (0, 0, 0), 0))
        assert np.abs(estimator.state[MODEL.positions]).max() < 0.03


def test_a_hover_stays_put():
    state = MODEL.hover_state((3, -2, 1))
    assert MODEL.A @ state == pytest.approx(state)


@pytest.mark.parametrize("rate", [25, 27, 60, 100, 360])
def test_poses_at_any_rate_with_jitter_are_brought_to_the_ticks_time(position_at, rate):
    times = np.arange(0.013, TICKS * PERIOD, 1 / rate)
    times += np.random.default_rng(rate).uniform(-0.005, 0.005, len(times))
    # Taking the newest pose as it is would be off by up to 20 mm.
    assert max(estimation_errors(position_at, times)) < 2e-4


def test_an_error_after_a_gap_moves_the_position_and_spares_the_velocity():
    estimator = Estimator(MODEL, Pose(0, (0, 0, 1), 0), 0)
    for tick in range(1, 11):
        pose = Pose(tick * PERIOD, (0.04, 0, 1), 0) if tick == 10 else None
        estimator.update(tick * PERIOD, np.array([0, 0, 1]), pose)
    position, velocity = estimator.state[:2]
    assert position == pytest.approx(0.04)
    assert 0 < velocity <= 0.04 / (10 * PERIOD)


def test_after_a_long_gap_it_starts_afresh():
    estimator = Estimator(MODEL, Pose(0, (0, 0, 1), 0), 0)
    estimator.update(3600, np.zeros(3), Pose(3600, (2, 0, 1), 0))
    assert estimator.state == pytest.approx(MODEL.hover_state((2, 0, 1)))
