"""What would have happened: a recorded flight, had its setpoints gone through the filter."""

from collections.abc import Iterable, Iterator

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.outcome import Outcome
from mpsf_ros.errors import LogError
from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.flight.records import PERIOD, Phase, Pose, Tick, TickInputs
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.identify.airborne import LOWEST_POSITION, mark_airborne
from mpsf_ros.params import Parameters

LONGEST_HAND_OVER = round(2.0 / PERIOD)  # ticks


def closed_loop_ticks(log: Iterable[TickInputs], parameters: Parameters) -> Iterator[Tick]:
    """The ticks of the whole log; those of its airborne part are engaged.

    The model is linear. So the drone would have been where it was, plus the model's response to
    the change of setpoints, and the estimator meets exactly the errors of the recorded flight.
    A recorded offset beyond the linear range counts as the end of that range: the drone saturated
    there, which it would not have done under the filter.
    """
    loop = FilterLoop(parameters)
    model, count = loop.model, len(loop.model.axes)
    deviation = np.zeros(len(model.A))  # the state under the filter, minus the recorded one
    last: Tick | None = None
    flown, airborne_ticks = False, 0
    for inputs, airborne in mark_airborne(log):
        if airborne and last and last.engaged and inputs.pose and inputs.applied:
            was = np.array(last.position[:count]) - deviation[model.positions]
            followed = was + model.saturated(inputs.applied.position[:count] - was)
            change = last.certified.position[:count] - followed
            for _ in range(round((inputs.t - last.t) / PERIOD)):
                deviation = model.A @ deviation + model.B @ (change - deviation[model.positions])
            pose = _moved(inputs.pose, inputs.t, model, deviation)
            inputs = inputs._replace(pose=pose, applied=last.certified)
        else:
            deviation[:] = 0
        # Like the bridge, hand over once the filter can certify. Unlike it, do not wait for ever.
        airborne_ticks = airborne_ticks + 1 if airborne else 0
        ready = last is not None and (last.engaged or last.outcome != Outcome.RECOVERY)
        engaged = airborne and (ready or airborne_ticks > LONGEST_HAND_OVER)
        last = loop.step(inputs._replace(phase=Phase.NO_BRIDGE if engaged else Phase.TAKEOFF))
        flown |= engaged
        if last:
            yield last
    if not flown:
        raise LogError(
            f"The drone never flew above {LOWEST_POSITION} m for 3 s, so there is no flight to "
            "close the loop on. Replay it without --closed-loop, or check its units and axes."
        )


def _moved(pose: Pose, t: float, model: DroneModel, deviation: Array) -> Pose:
    position = np.array(pose.position)
    position[: len(model.axes)] += model.positions_before(deviation, t - pose.time)
    return pose._replace(position=tuple(position.tolist()))
