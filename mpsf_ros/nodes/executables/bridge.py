"""The bridge: takes off, forwards certified setpoints to the drone, and lands it.

One process serves a fleet, since only one can have a Crazyradio.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

from std_srvs.srv import Trigger

from mpsf_ros.core.outcome import Outcome
from mpsf_ros.crazyflie.radio import Share
from mpsf_ros.errors import FAILED, ParameterError
from mpsf_ros.flight.design.scope import model_warnings, require_same_controller
from mpsf_ros.flight.pilot.fleet import SERVICES
from mpsf_ros.flight.pilot.pilot import STEP, Pilot
from mpsf_ros.flight.pilot.stages import Stage
from mpsf_ros.flight.records import Action, Phase, Setpoint
from mpsf_ros.logs import messages
from mpsf_ros.logs.messages import Message
from mpsf_ros.nodes.launching.claims import claim_link
from mpsf_ros.nodes.launching.fleet import require_own_links
from mpsf_ros.nodes.launching.lifeline import BridgeEnd
from mpsf_ros.nodes.launching.node_set import ONE_FLIGHT
from mpsf_ros.nodes.ros import topics
from mpsf_ros.nodes.ros.base import BaseNode, Crew, crew_parser, run
from mpsf_ros.nodes.ros.crazyswarm import CrazyswarmLink
from mpsf_ros.nodes.ros.diagnostics import ERROR, OK, WARN, Diagnostics
from mpsf_ros.nodes.ros.executor import call_all
from mpsf_ros.params.files import Member

_LEVELS = {Phase.HOLDING: WARN, Phase.STOPPED: ERROR}
_ALL = "fleet"  # the namespace of the services for all drones


class BridgeNode(BaseNode):
    """One drone's topics, services, link and pilot."""

    def __init__(self, member: Member) -> None:
        super().__init__("bridge", member)
        self.require_wall_clock()
        if self.settings.filter.observe_only:
            raise ParameterError(
                "With filter.observe_only nothing is commanded. Do not start the bridge."
            )
        require_same_controller(self.settings)
        for warning in model_warnings(self.settings):
            self.log.warning(warning)
        self._frame = topics.WORLD
        self._announced: tuple[Phase, str] | None = None
        self._diagnostics = Diagnostics(self)
        self._applied = self.advertise(topics.APPLIED)
        self._status = self.advertise(topics.BRIDGE_STATUS)
        self._applied_message = topics.APPLIED.type()
        self._status_message = topics.BRIDGE_STATUS.type()
        self._steps = 0
        poses = self._listen_flat(topics.pose_topic(self.settings.pose), self._on_pose)
        self._listen_flat(topics.CERTIFIED, self._on_certified)
        self.listen(topics.FILTER_STATUS, self._on_filter)
        self.remapped = self.settings.updated({"pose.topic": poses.topic_name})

    def connect(self, share: Share, in_fleet: bool) -> None:
        self._link = self._open_link(share)
        self.pilot = Pilot(self.settings, self._link, in_fleet)
        self.offer("takeoff", self.pilot.take_off)
        self.offer("land", self.pilot.land)
        self.offer("emergency_stop", self.pilot.emergency_stop)

    def offer(self, name: str, command: Callable[[float], str | None]) -> None:
        """`command` returns why it refuses. The answer comes at once, not when it is done."""

        def answer(_request: Message, response: Message) -> Message:
            refusal = command(self.now())
            response.success, response.message = not refusal, refusal or ""
            return response

        self.create_service(Trigger, name, answer)

    def step(self) -> None:
        pilot = self.pilot
        self._echo(pilot.step(self.now()))
        self._steps += 1
        if self._steps % 2 == 0 or (pilot.phase, pilot.cause) != self._announced:
            self._announce()
        if pilot.stage is Stage.ENDED:  # the rest of its fleet flies on
            self._link.hang_up()

    def stop(self) -> None:
        super().stop()
        self.pilot.shut_down(self.now())

    def finished(self) -> bool:
        return self.pilot.finished

    def close(self) -> None:
        try:
            self._announce()
        finally:
            if not self.pilot.stage.airborne:  # closing stops the motors
                self._link.close()
        if self.pilot.phase == Phase.STOPPED:
            self.exit_code = FAILED

    def _open_link(self, share: Share) -> Any:
        if self.settings.bridge.link == "crazyswarm2":
            return CrazyswarmLink(
                self, lambda: self.pilot.land(self.now(), "the server was told to land")
            )
        from mpsf_ros.crazyflie.link import CflibLink  # a Crazyswarm2 lab may lack cflib

        speed_cap = self.settings.limits.onboard_speed_cap()
        return CflibLink(self.settings.bridge, speed_cap=speed_cap, share=share)

    def _listen_flat(self, topic: topics.Topic, reader: Callable[[Message], None]) -> Any:
        reader, raw = topics.flat_reader(topic, reader)
        return self.listen(topic, reader, raw=raw)

    def _on_pose(self, message: Message) -> None:
        if raw := messages.raw_pose_from(message, self.now(), self.settings.pose.body):
            self.pilot.on_pose(raw)

    def _on_certified(self, message: Message) -> None:
        now = self.now()
        _, position, yaw = messages.setpoint_from(message, now)
        if topics.frame_of(message) != self._frame:
            position = math.nan, math.nan, math.nan
        self._echo(self.pilot.on_certified(now, messages.stamp_of(message), position, yaw))

    def _on_filter(self, status: Message) -> None:
        self._frame = topics.frame_of(status)
        outcome, action = Outcome(status.outcome), Action(status.action)
        seen = messages.phase_from(status.inputs)
        self.pilot.on_filter(self.now(), outcome, action, status.cause, seen)

    def _echo(self, sent: Setpoint | None) -> None:
        if sent:
            message = messages.fill_header(self._applied_message, sent.time, self._frame)
            self._applied.publish(messages.fill_setpoint(message, sent))

    def _announce(self) -> None:
        phase, cause = self._announced = self.pilot.phase, self.pilot.cause
        battery = self.pilot.battery
        message = messages.fill_header(self._status_message, self.now(), self._frame)
        self._status.publish(messages.fill_bridge_status(message, phase, cause, battery))
        self._diagnostics.report(_LEVELS.get(phase, OK), f"{phase.name}: {cause}", battery=battery)


class Bridges(Crew[BridgeNode]):
    """The timer, the guardian, and the services for all drones."""

    def __init__(self, members: Sequence[Member], one_flight: bool) -> None:
        super().__init__(map(BridgeNode, members))
        drones = {node.drone: node.remapped for node in self.nodes}
        shares = require_own_links(drones)
        self._one_flight, self._claims = one_flight, claim_link(*drones.values())
        for node in self.nodes:
            node.connect(shares[node.drone], in_fleet=len(drones) > 1)
        self._guardian = BridgeEnd(drones, self._claims)
        self._pilots = {node.drone: node.pilot for node in self.nodes}
        if _ALL not in drones:
            for name, command in SERVICES.items():
                self.first.offer(f"/{_ALL}/{name}", functools.partial(command, self._pilots))
        self.first.every(STEP, self._step)

    def close(self) -> None:
        self._guardian.close()
        super().close()

    def _step(self) -> None:
        first, guardian = self.first, self._guardian
        for pilot in self._pilots.values():
            pilot.veto = guardian.trouble
        # If one drone's step keeps failing, the others get theirs until the guardian takes over.
        call_all(node.step for node in self.nodes)
        for node in self.nodes:
            if self._one_flight and node.pilot.landings:
                node.pilot.shut_down(node.now())
        guardian.leave([pilot.testament(first.now()) for pilot in self._pilots.values()])
        if guardian.cut and first.stop_time == math.inf:
            first.log.error("The guardian has ended, so this bridge lands and ends. Start again.")
            first.exit_code = FAILED
            self.stop()


def main() -> int:
    parser = crew_parser(__doc__)
    parser.add_argument(ONE_FLIGHT, action="store_true", help="exit after the first landing")
    return run(Bridges, parser)
