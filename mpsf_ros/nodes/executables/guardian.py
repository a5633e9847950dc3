"""Lands the drone if its bridge dies or hangs. Each bridge starts its own: see lifeline.py."""

import functools
from collections.abc import Callable
from typing import Any

from mpsf_ros.errors import FAILED, MpsfError
from mpsf_ros.flight.pilot.rescue import HUNG_AFTER, Rescue, Testament
from mpsf_ros.flight.pilot.stages import Duty
from mpsf_ros.flight.records import PERIOD
from mpsf_ros.logs import messages
from mpsf_ros.logs.messages import Message
from mpsf_ros.nodes.launching.lifeline import GuardianEnd
from mpsf_ros.nodes.ros import topics
from mpsf_ros.nodes.ros.base import BaseNode, run
from mpsf_ros.nodes.ros.crazyswarm import CrazyswarmCommands

_LINK_PATIENCE = 2.0  # s for the radio to come free; by then the drone has locked itself


class GuardianNode(BaseNode):
    """It ignores stop signals: it ends after its bridge."""

    def __init__(self) -> None:
        try:
            self._line = GuardianEnd()
        except OSError as error:
            raise MpsfError("Only a bridge can start a guardian. Start bridge_node.") from error
        super().__init__("guardian")
        self._open_link = self._link_opener()
        self._link: Any = None
        self._rescue: Rescue | None = None
        self._silent_steps = self._attempts = 0
        self._done = False
        self.every(PERIOD, self._step)
        self._line.stand_by()

    def finished(self) -> bool:
        return self._done

    def close(self) -> None:
        if self._link:
            self._link.close()

    def _link_opener(self) -> Callable[[], Any]:
        """All that is slow happens now."""
        if self.settings.bridge.link == "crazyswarm2":
            commands = CrazyswarmCommands(self)
            return lambda: commands
        from mpsf_ros.crazyflie.spare_link import SpareLink  # a Crazyswarm2 lab may lack cflib

        return functools.partial(SpareLink, self.settings.bridge.uri)

    def _step(self) -> None:
        if self._rescue is None:
            self._watch()
        elif self._link.failure:
            self._end(f"The drone cannot be landed: {self._link.failure}.")
        elif self._rescue.finished(self.now()):
            self._end("The drone should be down. Start again.")
        else:
            self._rescue.step(self.now())

    def _watch(self) -> None:
        line = self._line
        # Steps, not seconds: a stall of the whole computer is not the bridge's fault.
        self._silent_steps = 0 if line.poll() else self._silent_steps + 1
        if line.will is None or line.will.duty is Duty.NONE:
            self._done = line.cut
        elif line.cut or self._silent_steps * PERIOD > HUNG_AFTER:
            line.kill_bridge()
            self._take_over(line.will, "has died" if line.cut else "hangs")

    def _take_over(self, will: Testament, why: str) -> None:
        self._attempts += 1
        try:
            self._link = self._open_link()
        except MpsfError as error:
            if self._attempts * PERIOD > _LINK_PATIENCE:
                self._end(f"The bridge {why}, and the drone cannot be landed: {error}.")
            return
        self._rescue = Rescue(self.now(), will, self.settings, self._link)
        self._rescue.step(self.now())
        self.listen(topics.pose_topic(self.settings.pose), self._on_pose)
        self.log.error(f"The bridge {why}. Landing the drone.")

    def _on_pose(self, message: Message) -> None:
        raw = messages.raw_pose_from(message, self.now(), self.settings.pose.body)
        if raw and self._rescue:
            self._rescue.on_pose(raw)

    def _end(self, words: str) -> None:
        self._done, self.exit_code = True, FAILED
        self.log.error(words)


def main() -> int:
    return run(GuardianNode)
