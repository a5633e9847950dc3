"""A whole flight in lock-step time: the parts that the nodes run, without ROS or a socket."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mpsf_ros.controllers.proposer import Proposer
from mpsf_ros.core.arrays import Array
from mpsf_ros.flight.pilot.pilot import STEP, Pilot
from mpsf_ros.flight.pilot.rescue import HUNG_AFTER, Rescue, Testament
from mpsf_ros.flight.pilot.stages import Duty
from mpsf_ros.flight.poses.bodies import BodyWatch
from mpsf_ros.flight.poses.convention import Convention
from mpsf_ros.flight.poses.gate import PoseGate
from mpsf_ros.flight.records import (
    PERIOD,
    Phase,
    Pose,
    Preview,
    RawPose,
    Setpoint,
    Tick,
    TickInputs,
    Vector,
)
from mpsf_ros.flight.tick.fleet import may_relock
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.params import Parameters
from mpsf_ros.sim.bodies import SimulatedBodies
from mpsf_ros.sim.drone import POSE_PERIOD
from mpsf_ros.sim.firmware import Firmware
from mpsf_ros.sim.wires import Channel, Deliveries, WireLink, Wires

_STEPS_PER_TICK = round(PERIOD / POSE_PERIOD)
_STEPS_PER_PILOT = round(STEP / POSE_PERIOD)
_STEPS_PER_REPORT = 5
_TAKE_OVER = 0.3  # s assumed for the guardian to get the radio
_OVERTIME = 60.0  # s for everything but the phase FLYING

Hook = Callable[["LockstepFlight", Channel, Any], Deliveries]
Steering = Callable[[Tick], Vector]  # a controller that gives absolute setpoints, and no preview


class Event(NamedTuple):
    """The bridge's phase or its cause changed."""

    t: float
    phase: Phase
    cause: str


class FlightRecord(NamedTuple):
    ticks: list[Tick]
    events: list[Event]
    # The true state, every 10 ms:
    t: Array  # (k,)
    positions: Array  # (k, 3)
    velocities: Array  # (k, 3)
    phases: Array  # (k,); `record.positions[record.phases == Phase.FLYING]` is the filter's part


class LockstepFlight:
    """It starts parked, or hovering at `hover`, and lands after `seconds` in the phase FLYING.

    Pass a `loop` to spare building one for each flight; it is reset. With `steering`, that
    stands in for the parameters' controller. In a fleet, `fleet_tick` runs the filter.
    """

    def __init__(
        self,
        parameters: Parameters,
        seconds: float,
        *,
        hover: Vector | None = None,
        loop: FilterLoop | None = None,
        hooks: Sequence[Hook] = (),
        steering: Steering | None = None,
        fleet_tick: Callable[[TickInputs], None] | None = None,
    ) -> None:
        values = {"bridge.auto_takeoff": True, "bridge.flight_duration": seconds}
        self.parameters = parameters = parameters.updated(values)
        self.loop = loop or FilterLoop(parameters)
        self.loop.reset()
        self.firmware = Firmware(parameters, hover)
        self.wires = Wires([partial(hook, self) for hook in hooks])
        self.link = WireLink(self.firmware, self.wires)
        self.pilot = Pilot(parameters, self.link, in_fleet=fleet_tick is not None)
        self.will: Testament | None = None  # once the bridge is lost
        self._rescue: Rescue | None = None
        self._take_over_time = math.inf
        self.ticks: list[Tick] = []
        self.events: list[Event] = []
        self.bodies = self._own_bodies = SimulatedBodies(parameters, self.firmware.drone.position)
        self._watch = BodyWatch(self.bodies.positions, Convention())
        self._gate, self._fleet_tick = PoseGate(parameters.pose), fleet_tick
        if steering:
            self._propose: Callable[[Tick], Any] = partial(_steered, steering)
        else:
            self.proposer = Proposer(parameters)
            self._propose = self.proposer.propose
        self._limit, self._landings = seconds + _OVERTIME, 0
        self._pose: Pose | None = None
        self._proposal: tuple[Setpoint | None, Preview | None] = None, None
        self._applied: Setpoint | None = None
        self._states: list[tuple[float, ...]] = []
        if hover is not None:
            self.link.report()
            self.pilot.assume_hover(0.0, hover)

    @property
    def now(self) -> float:
        return self.wires.now

    @property
    def phase(self) -> Phase:
        return Phase.STOPPED if self.will else self.pilot.phase

    def lose_bridge(self, hung: bool) -> None:
        """From now on the pilot does nothing, and its guardian is left with the drone."""
        if self.will is None:
            self.will = self.pilot.testament(self.now)
            self._take_over_time = self.now + HUNG_AFTER * hung + _TAKE_OVER

    def run(self, land: bool = True) -> FlightRecord:
        """Until the bridge has landed or stopped; without `land`, until it begins to land."""
        self._limit = self.now + self.parameters.bridge.flight_duration + _OVERTIME
        self._landings = self.pilot.landings
        while not self.over(land):
            self.step()
        return self.record()

    def over(self, land: bool = True) -> bool:
        if self.now >= self._limit or self.pilot.landings > self._landings:
            return True
        return self._finished() or (self.pilot.phase == Phase.LANDING and not land)

    def _finished(self) -> bool:
        if self._rescue:
            return self._rescue.finished(self.now) and not self.firmware.drone.motors_on
        return self.will.duty is Duty.NONE if self.will else self.pilot.finished

    def record(self) -> FlightRecord:
        table = np.array(self._states)
        columns = table[:, 0], table[:, 1:4], table[:, 4:7], table[:, 7]
        return FlightRecord(self.ticks, self.events, *columns)

    def step(self) -> None:
        """10 ms."""
        self.sense()
        self.offer_tick()
        self.act()

    def sense(self) -> None:
        count, wires = len(self._states), self.wires
        wires.advance_to(now := count * POSE_PERIOD)
        wires.send(Channel.STEP, None, lambda _: None)
        wires.send(Channel.POSE, self.firmware.drone.capture()._replace(stamp=now), self._take_pose)
        for name, raw in self.bodies.capture(now).items():
            wires.send(Channel.BODY, raw, partial(self._watch.take, name))
        if count % _STEPS_PER_REPORT == 0:
            self.link.report()

    def inputs(self) -> TickInputs:
        given = self._pose, *self._proposal, self._applied, self.phase
        return TickInputs(self.now, *given, bodies=self._watch.bodies)

    def offer_tick(self) -> None:
        if len(self._states) % _STEPS_PER_TICK == 0:
            self.wires.send(Channel.TICK, self.inputs(), self.tick)

    def act(self) -> None:
        count, now, pilot, drone = len(self._states), self.now, self.pilot, self.firmware.drone
        if self.will and now >= self._take_over_time and count % _STEPS_PER_TICK == 0:
            self._rescue = self._rescue or Rescue(now, self.will, self.parameters, self.link)
            self._rescue.step(now)
        if count % _STEPS_PER_PILOT == 1 and not self.will:
            self._applied = pilot.step(now) or self._applied
        if not self.events or self.events[-1][1:] != (self.phase, pilot.cause):
            self.events.append(Event(now, self.phase, pilot.cause))
        self._states.append((now, *drone.position, *drone.velocity, self.phase))
        self.firmware.advance(POSE_PERIOD)
        if self.phase == Phase.FLYING:
            self._own_bodies.advance(POSE_PERIOD, drone.position)

    def _take_pose(self, raw: RawPose) -> None:
        raw = raw._replace(arrival=self.now)
        if listener := (self._rescue if self.will else self.pilot):
            listener.on_pose(raw)
        if self._applied:
            self._gate.expect(self._applied)
        relock = may_relock(self._fleet_tick is not None, self.phase)
        if isinstance(pose := self._gate.check(raw, relock=relock), Pose):
            self._pose = pose

    def tick(self, inputs: TickInputs) -> None:
        """What the filter and the controller do with a message on `Channel.TICK`."""
        if self._fleet_tick:
            self._fleet_tick(inputs)
        else:
            self.deliver(self.loop.step(inputs))

    def deliver(self, tick: Tick | None) -> None:
        if tick:
            self.ticks.append(tick)
            self.wires.send(Channel.DECISION, tick, self._take_decision)
            self.wires.send(Channel.PROPOSAL, self._propose(tick), self._take_proposal)

    def _take_decision(self, tick: Tick) -> None:
        if self.will:
            return
        self._applied = self.pilot.on_certified(self.now, *tick.certified) or self._applied
        self.pilot.on_filter(self.now, tick.outcome, tick.action, tick.cause, tick.inputs.phase)

    def _take_proposal(self, proposal: tuple[Setpoint, Preview | None]) -> None:
        setpoint, preview = proposal
        self._proposal = (
            setpoint._replace(time=self.now),
            preview and preview._replace(time=self.now),
        )


def _steered(steering: Steering, tick: Tick) -> tuple[Setpoint, None]:
    return Setpoint(tick.t, steering(tick) if tick.engaged else tick.position, 0.0), None
