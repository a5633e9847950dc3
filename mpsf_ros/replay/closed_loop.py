"""What would have happened: a recorded flight, had its setpoints gone through the filter."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from mpsf_ros.controllers.proposer import Proposer
from mpsf_ros.core.arrays import Array
from mpsf_ros.core.outcome import Outcome
from mpsf_ros.errors import LogError
from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.flight.records import PERIOD, Phase, Pose, Tick, TickInputs
from mpsf_ros.flight.tick.estimator import Estimator
from mpsf_ros.flight.tick.failsafe import usable
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.identify.free_flight import LOWEST_POSITION, SETTLING_TICKS, Part, mark_parts
from mpsf_ros.identify.samples import AFTERMATH_TICKS
from mpsf_ros.params import Parameters

LONGEST_HAND_OVER = round(2.0 / PERIOD)  # ticks


def closed_loop_ticks(
    log: Iterable[TickInputs], parameters: Parameters, proposer: Proposer | None = None
) -> Iterator[Tick]:
    """The ticks of the whole log; those of its free flight are engaged.

    The drone is the model under the certified setpoints, and meets the errors of the recorded
    flight. With a `proposer`, that stands in for the logged controller.
    """
    loop = FilterLoop(parameters)
    errors = _LoggedErrors(loop.model)
    last: Tick | None = None
    flown, aloft_ticks, free_ticks = False, 0, 0
    for inputs, part in mark_parts(log):
        error = errors.at(inputs, glitch=part == Part.GLITCH)
        free = part in (Part.FREE, Part.GLITCH)
        aloft = free or (part == Part.TAKE_OFF and inputs.phase == Phase.NO_BRIDGE)
        if aloft and last and last.engaged and inputs.pose:
            pose = _flown_pose(loop.model, last, inputs.t, inputs.pose, error)
            inputs = inputs._replace(pose=pose, applied=last.certified)
            if proposer and free:
                setpoint, preview = proposer.propose(last)
                inputs = inputs._replace(setpoint=setpoint, preview=preview)
        # The filter takes over as soon as it can certify, or the drone might be outside when the
        # take-off has settled. Unlike the bridge, it does not wait for ever.
        aloft_ticks, free_ticks = (aloft_ticks + 1) * aloft, (free_ticks + 1) * free
        ready = last is not None and (last.engaged or last.outcome != Outcome.RECOVERY)
        settled = free or aloft_ticks > SETTLING_TICKS
        engaged = settled and (ready or free_ticks > LONGEST_HAND_OVER)
        if free_ticks == 1:
            loop.forget_errors()
        last = loop.step(inputs._replace(phase=Phase.NO_BRIDGE if engaged else Phase.TAKEOFF))
        flown |= engaged and free
        if last:
            yield last if free else last._replace(engaged=False, cause="", error_ratio=0.0)
    if not flown:
        raise LogError(
            f"The drone never flew above {LOWEST_POSITION} m for 5 s, so there is no flight to "
            "close the loop on. Replay it without --closed-loop, or check its units and axes."
        )


class _LoggedErrors:
    """The estimator's e on the flight as it was logged.

    A drone whose offset is beyond the linear range saturates, which it would not do under the
    filter. Identification leaves such errors out. Here that axis' errors of just before stand in.
    """

    def __init__(self, model: DroneModel) -> None:
        self._model = model
        self._estimator: Estimator | None = None
        self._followed = np.zeros(len(model.axes))
        self._earlier = deque([np.zeros(len(model.axes))], maxlen=AFTERMATH_TICKS)
        self._left_out = np.zeros(len(model.axes))  # ticks still to go

    def at(self, inputs: TickInputs, glitch: bool) -> Array:
        count = len(self._model.axes)
        if inputs.pose is None:
            return np.zeros(count)
        position = np.array(inputs.pose.position[:count])
        if self._estimator is None:
            self._estimator, self._followed = (
                Estimator(self._model, inputs.pose, inputs.t),
                position,
            )
        if applied := usable(inputs.applied):
            self._followed = np.array(applied.position[:count])
        self._estimator.update(inputs.t, self._followed, inputs.pose)
        saturated = np.abs(self._followed - position) > self._model.linear_range
        self._left_out = np.where(saturated | glitch, AFTERMATH_TICKS, self._left_out - 1)
        self._earlier.append(np.where(self._left_out > 0, self._earlier[0], self._estimator.error))
        return self._earlier[-1]


def _flown_pose(model: DroneModel, last: Tick, t: float, logged: Pose, error: Array) -> Pose:
    """Where the model puts the drone at the time of the logged pose, and `error` off that."""
    if last.inputs.pose and logged.time <= last.inputs.pose.time:
        return last.inputs.pose
    state, setpoint = last.next_state, last.certified.position[: len(error)]
    for _ in range(1, round((t - last.t) / PERIOD)):
        state = model.A @ state + model.B @ model.saturated(setpoint - state[model.positions])
    position = np.array(logged.position)
    position[: len(error)] = model.positions_before(state, t - logged.time) + error
    return logged._replace(position=tuple(position.tolist()))
