"""One tick, against a drone that is exactly the model."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpsf_ros import Outcome
from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.flight.heading import turned
from mpsf_ros.flight.records import PERIOD, Action, Phase, Pose, Preview, Setpoint, TickInputs
from mpsf_ros.flight.tick.error_monitor import MODEL_ERROR_WARNING
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.flight.tick.metrics import RunMetrics
from mpsf_ros.flight.tick.proposals import Proposals
from mpsf_ros.params import load_parameters

LAB = load_parameters()
CENTRE, FAR = (0.0, 0.0, 1.0), (5.0, -5.0, 5.0)


@pytest.fixture(scope="module")
def loop():
    return FilterLoop(LAB)


def fly(loop, seconds, setpoint, change=lambda inputs: inputs, start=CENTRE, phase=Phase.FLYING):
    """`change` may alter each tick's inputs."""
    loop.reset()
    model, ticks = loop.model, []
    state, position = model.hover_state(start), np.array(start)
    for t in np.arange(round(seconds / PERIOD)) * PERIOD:
        position[: len(model.axes)] = state[model.positions]
        pose = Pose(t, tuple(position.tolist()), 0.0)
        ticks.append(
            loop.step(change(TickInputs(t, pose, Setpoint(t, setpoint, 0.0), phase=phase)))
        )
        offset = (ticks[-1].certified.position - position)[: len(model.axes)]
        assert (np.abs(offset) <= model.offset_limit + 0.05).all()
        state = model.A @ state + model.B @ offset
    return ticks


def between(start, end, **fields):
    return lambda inputs: inputs._replace(**fields) if start <= inputs.t < end else inputs


def changes(ticks):
    """(time, action) whenever the action changes."""
    pairs = itertools.pairwise(ticks)
    return [(round(now.t, 2), now.action) for before, now in pairs if now.action != before.action]


def test_there_is_no_tick_before_the_first_pose(loop):
    loop.reset()
    assert loop.step(TickInputs(0.0, None, Setpoint(0.0, CENTRE, 0.0))) is None


def test_a_safe_setpoint_goes_out_bit_for_bit(loop):
    setpoint = (0.1 / 3, -0.1 / 7, 1 + 0.1 / 9)
    for tick in fly(loop, 2, setpoint):
        assert (tick.outcome, tick.certified.position, tick.correction) == (
            Outcome.PASSED,
            setpoint,
            0,
        )


def test_a_setpoint_beyond_a_corner_stops_short_of_it(loop):
    ticks = fly(loop, 8, FAR)
    assert all(tick.outcome == Outcome.CORRECTED and not tick.violation for tick in ticks)
    assert ticks[-1].position == pytest.approx((0.68, -0.68, 1.68), abs=0.03)
    assert loop.planned_path()[0] == pytest.approx(ticks[-1].position)


@pytest.mark.parametrize("preview", [None, np.array([FAR] * 3)])
def test_a_setpoint_beyond_a_wall_does_not_pass_even_for_a_tick(loop, preview):
    def flick(inputs):
        ahead = None if preview is None else Preview(inputs.t, preview)
        return inputs._replace(setpoint=Setpoint(inputs.t, (0.8, 0.0, 1.0), 0.0), preview=ahead)

    (tick,) = fly(loop, PERIOD, CENTRE, flick, start=(0.58, 0.0, 1.0))
    assert tick.outcome == Outcome.CORRECTED
    assert tick.certified_x <= 0.75 + 1e-4


def test_a_net_across_a_corner_holds():
    ticks = fly(FilterLoop(LAB.updated({"limits.walls": [1, -1, 0, 0.6]})), 8, FAR)
    assert all(tick.outcome == Outcome.CORRECTED for tick in ticks)
    assert 0.4 < max(tick.x - tick.y for tick in ticks) < 0.6


def test_a_setpoint_moved_onto_a_net_does_not_slide_through_another_wall():
    netted = LAB.updated({"limits.walls": [1, -1, 0, -0.2]})
    model, here = DroneModel(netted), np.array([0.0, 0.5, 1.0])
    offsets = Proposals(netted, model).holding(model.hover_state(here), np.array([2.0, 2.0, 1.0]))
    assert here + offsets[0] == pytest.approx((0.55, 0.75, 1.0), abs=0.002)


def test_the_papers_set_up_holds_the_other_axes():
    ticks = fly(FilterLoop(load_parameters(["paper"])), 3, FAR, start=(0.0, 0.1, 0.9))
    assert {tick.certified.position[1:] for tick in ticks} == {(0.1, 0.9)}
    assert ticks[-1].x > 0.5


ANY_POINT = st.tuples(st.floats(), st.floats(), st.floats())


@given(ANY_POINT, st.floats(), st.lists(ANY_POINT, max_size=12))
def test_any_proposal_and_preview_give_a_certified_setpoint(loop, point, yaw, preview):
    def change(inputs):
        ahead = Preview(inputs.t, np.reshape(preview, (-1, 3)))
        return inputs._replace(setpoint=Setpoint(inputs.t, point, yaw), preview=ahead)

    for tick in fly(loop, 0.4, CENTRE, change, start=(0.65, 0.0, 1.0)):
        assert tick.outcome <= Outcome.CORRECTED
        assert abs(tick.certified_yaw) <= math.pi


@pytest.mark.parametrize(
    ("proposal", "hold", "land"),
    [(Setpoint(0.96, FAR, 0.0), 1.28, 6.0), (Setpoint(1.0, (math.nan, 0, 1), 0.0), 1.0, 6.0)],
    ids=["stale", "NaN"],
)
def test_a_failed_controller_is_held_and_then_landed_for_good(loop, proposal, hold, land):
    ticks = fly(loop, 8, FAR, between(1, 7, setpoint=proposal))
    assert changes(ticks) == [(hold, Action.HOLD), (land, Action.LAND)]
    assert "setpoint" in ticks[-1].cause
    assert ticks[-1].position == pytest.approx(ticks[round(hold / PERIOD) - 1].position, abs=0.005)


def test_without_a_bridge_there_is_a_way_back(loop):
    ticks = fly(loop, 8, FAR, between(0, 7, setpoint=None), phase=Phase.NO_BRIDGE)
    assert changes(ticks) == [(5.04, Action.LAND), (7.0, Action.FOLLOW)]


@pytest.mark.parametrize(
    ("loss", "actions"),
    [
        (0.15, [Action.COAST, Action.FOLLOW]),
        (0.5, [Action.COAST, Action.HOLD, Action.FOLLOW]),
        (1.0, [Action.COAST, Action.HOLD, Action.LAND]),
    ],
)
def test_lost_poses_coast_then_hold_then_land(loop, loss, actions):
    ticks = fly(loop, 4, FAR, between(1, 1 + loss, pose=None))
    assert [action for _, action in changes(ticks)] == actions
    assert not any(tick.violation for tick in ticks)


def test_the_most_severe_action_wins(loop):
    ticks = fly(loop, 2, FAR, between(1, 2, pose=None, setpoint=None))
    assert [action for _, action in changes(ticks)] == [Action.HOLD, Action.LAND]
    assert "pose" in ticks[-1].cause


def test_a_missed_deadline_gives_backup_and_then_normal_again(loop):
    ticks = fly(loop, 3, FAR, between(1, 1.5, late=True))
    assert {(tick.outcome, tick.cause) for tick in ticks if tick.inputs.late} == {
        (Outcome.BACKUP, "missed the deadline")
    }
    assert {(tick.outcome, tick.cause) for tick in ticks[38:]} == {(Outcome.CORRECTED, "")}


def test_from_outside_it_recovers_smoothly_and_within_the_speed_limit(loop):
    ticks = fly(loop, 8, FAR, start=(1.6, 0.0, 1.0))
    recovering = [tick for tick in ticks if tick.outcome == Outcome.RECOVERY]
    assert recovering == ticks[: len(recovering)]
    assert ticks[0].violation
    assert not ticks[-1].violation
    assert max(abs(tick.vx) for tick in ticks) < 0.5
    offsets = [tick.certified_x - tick.x for tick in recovering]
    assert np.abs(np.diff(offsets)).sum() < 0.5


def test_a_drone_that_does_not_come_back_is_landed(loop):
    def stuck_outside(inputs):
        return inputs._replace(pose=Pose(inputs.t, (0.9, 0.0, 1.0), 0.0))

    loop.reset()
    calm = (TickInputs(k * PERIOD, None, Setpoint(k * PERIOD, CENTRE, 0.0)) for k in range(150))
    ticks = [loop.step(stuck_outside(inputs)._replace(phase=Phase.FLYING)) for inputs in calm]
    assert changes(ticks) == [(5.04, Action.LAND)]
    assert "uncertified" in ticks[-1].cause


def test_during_take_off_it_stays_with_the_bridges_setpoint(loop):
    hover = (0.01, 0.02, 1.05)

    def change(inputs):
        return inputs._replace(applied=Setpoint(inputs.t, hover, 2.0))

    tick = fly(loop, 7, FAR, change, phase=Phase.TAKEOFF)[-1]
    assert (tick.engaged, tick.action, tick.certified[1:]) == (False, Action.FOLLOW, (hover, 2.0))


@pytest.mark.parametrize(("kind", "bump"), [("walls_first", 0.08), ("calibrated", 0.005)])
def test_an_error_beyond_the_margins_raises_the_ratio_and_the_warning(kind, bump):
    def bumped(inputs):
        return inputs._replace(pose=Pose(inputs.t, (bump * (inputs.t > 2), 0, 1), 0.0))

    ticks = fly(FilterLoop(LAB.updated({"margins.kind": kind})), 2.2, CENTRE, bumped)
    assert max(tick.error_ratio for tick in ticks[:50]) < 1e-6
    assert max(tick.error_ratio for tick in ticks) > 1
    assert MODEL_ERROR_WARNING in {tick.cause for tick in ticks}


def test_yaw_turns_the_short_way_at_its_rate_and_ignores_nan():
    assert turned(0.0, 0.01, rate=1) == 0.01
    assert turned(0.0, -2.0, rate=1) == pytest.approx(-PERIOD)
    assert turned(3.13, -3.0, rate=1) == pytest.approx(3.13 + PERIOD - math.tau)
    assert turned(0.5, math.nan, rate=1) == 0.5


def test_run_metrics_are_on_clipped_offsets_of_engaged_ticks(loop):
    ticks, metrics = fly(loop, 24, FAR), RunMetrics(LAB)
    for tick in [ticks[0]._replace(engaged=False), *ticks]:
        metrics.add(tick)
    offsets = np.array([np.subtract(tick.certified.position, tick.position) for tick in ticks])
    summary = metrics.summary()
    assert summary["ticks"] == summary["outcomes"]["CORRECTED"] == 600
    assert summary["input_rate_norm"] == pytest.approx(
        np.linalg.norm(np.diff(offsets, axis=0)) * 25
    )
    corrections = np.linalg.norm([0.25, -0.25, 0.25] - offsets, axis=1)
    assert summary["correction_magnitude"] == pytest.approx(np.linalg.norm(corrections))
    assert [tick.correction for tick in ticks] == pytest.approx(corrections)
