"""The condensed problem, against the one that acados solves stage by stage."""

import numpy as np
import pytest
from halls import HALL, POLE

from mpsf_ros import Outcome
from mpsf_ros.core.avoid.condensed import CondensedSolver
from mpsf_ros.core.avoid.solids import Kind, Solid, standing
from mpsf_ros.flight.design.avoidance import avoiding_filter
from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.flight.design.safe_sets import build_filter, design_flight

MODEL = DroneModel(HALL)


def fly(safety, start, wish, ticks):
    state, path, outcomes = MODEL.hover_state(start), [], []
    for _ in range(ticks):
        offset, outcome = safety.certify(state, wish)
        state = MODEL.A @ state + MODEL.B @ offset
        path.append(state[MODEL.positions])
        outcomes.append(outcome)
    return np.array(path), outcomes


def test_far_from_any_obstacle_it_meets_the_walls_like_the_plain_filter():
    setup = HALL.updated(POLE)
    groups, ram = design_flight(setup), ([1.2, 1.0, 1.0], [0.25, 0.15, -0.2], 130)
    plain, _ = fly(build_filter(setup, groups), *ram)
    joint, outcomes = fly(avoiding_filter(setup, groups)[0], *ram)
    assert max(outcomes) == Outcome.CORRECTED
    assert np.abs(joint - plain).max() < 0.01
    assert joint[-1, 0] > 1.9


def test_a_solver_that_ignores_the_planes_is_overruled(monkeypatch):
    solve, setup = CondensedSolver.solve, HALL.updated(POLE)

    def careless(solver, optimum, extra, guess):
        return solve(solver, optimum, extra._replace(lower=extra.lower - 9), guess)

    monkeypatch.setattr(CondensedSolver, "solve", careless)
    path, outcomes = fly(
        avoiding_filter(setup, design_flight(setup))[0], [-1, 0, 1], [0.2, 0, 0], 150
    )
    assert Outcome.BACKUP in outcomes
    assert Outcome.RECOVERY not in outcomes
    assert np.hypot(*path[:, :2].T).min() > 0.15 + 0.05


def test_the_active_set_and_acados_find_the_same_step(monkeypatch):
    solve, setup, misses = CondensedSolver.solve, HALL.updated(POLE), []

    def both(solver, optimum, extra, guess):
        solver._write_rows(optimum, extra)
        if solver._active.try_last():
            quick = solver._on_step @ solver._step
            assert solver._ask_acados(optimum + quick)
            first = slice(len(MODEL.A), len(MODEL.A) + 3)
            misses.append(np.abs(solver._on_step @ solver._step - quick)[first].max())
        return solve(solver, optimum, extra, guess)

    monkeypatch.setattr(CondensedSolver, "solve", both)
    fly(avoiding_filter(setup, design_flight(setup))[0], [-1, 0.05, 1], [0.4, 0, 0.1], 120)
    assert len(misses) > 60
    assert np.median(misses) < 1e-4
    assert max(misses) < 2e-3


@pytest.mark.parametrize("height", [2.12, 2.18, 2.2])
def test_a_solid_that_grows_into_it_does_not_push_it_through_the_ceiling(height):
    """After a climb, the drone's integrator still lifts it, for longer than the model expects."""
    setup = HALL.updated(POLE)
    safety, clearance = avoiding_filter(setup, design_flight(setup))
    clearance.see([Solid(Kind.LOOSE, standing([1.1, 1, 1.9], 0.3, [0.3, 0.3, 0.6]), "lost")])
    state, z, heights = MODEL.hover_state([1, 1, height]), MODEL.positions[2], []
    for _ in range(100):
        state[z + 3] = 0.07
        state = MODEL.A @ state + MODEL.B @ safety.certify(state, [0, 0, 0]).input
        heights.append(state[z])
    assert max(heights) < 2.23
