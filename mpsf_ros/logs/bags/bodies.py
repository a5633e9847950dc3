"""Finds the poses that belong to a drone's setpoints, among the topics and bodies of a bag."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from mpsf_ros.errors import LogError
from mpsf_ros.flight.records import RawPose
from mpsf_ros.logs import messages
from mpsf_ros.logs.bags.reader import Bag
from mpsf_ros.logs.messages import Message

_MAX_LISTED = 40
# Words of drivers and of topics, which do not tell one body from another.
_COMMON_WORDS = re.compile(
    r"vrpn|mocap(4r2|4ros2)?|vicon|optitrack|natnet|qualisys|motion|capture|tracking|client|node"
    r"|driver|ros2?|rigid|body|bodies|poses?|position|odom(etry)?|transform|stamped|ground|truth"
    r"|state|estimated?|filtered|external|local|raw|world|base|link"
)
_DRONE_NAME = re.compile(r"(cf|crazyflie).*|.*\d")
_CRAZYFLIE_NAME = re.compile(r"cf\d+")


class Body(NamedTuple):
    topic: str
    name: str = ""  # empty on a topic that holds one body and no name

    def __str__(self) -> str:
        return f"{self.name} on {self.topic}" if self.name else self.topic

    @property
    def names(self) -> set[str]:
        return names_in(self.name or self.topic)

    def poses_in(self, message: Message, time: float) -> list[RawPose]:
        """None if the body is out of sight, or is there twice."""
        if not self.name or messages.bodies_in(message) is not None:
            parts = [message]
        else:
            parts = [part for part in _transforms(message) if _child(part) == self.name]
        return [pose for part in parts if (pose := messages.raw_pose_from(part, time, self.name))]


class Drone(NamedTuple):
    """Whose setpoints they are, as far as their topic's name tells."""

    topic: str
    names: set[str]
    certain: bool  # the name is a drone's, and not perhaps a controller's


def names_in(path: str) -> set[str]:
    """'/vrpn_mocap/CF_7/pose' and 'cf7_mocap' both give {'cf7'}. A bare number is no name."""
    return {name for name in map(_name, path.split("/")) if name and not name.isdigit()}


def drone_of(setpoints: str, crazyswarm: bool) -> Drone:
    namespaces = setpoints.split("/")[:-1]
    likely = [name for name in map(_name, namespaces) if crazyswarm or _DRONE_NAME.fullmatch(name)]
    if likely and likely[-1]:
        return Drone(setpoints, {likely[-1]}, certain=True)
    return Drone(setpoints, names_in("/".join(namespaces)), certain=False)


def bodies_on(bag: Bag, topics: Iterable[str]) -> list[Body]:
    """Reads all of each topic that can hold several, since one may appear at any time."""
    found: dict[str, set[str]] = {topic: set() for topic in topics}
    named = [topic for topic in found if bag.topics[topic].type != messages.POSE_STAMPED]
    for _, topic, message in bag.messages(named) if named else ():
        if (bodies := messages.bodies_in(message)) is not None:
            found[topic].update(name for name, _ in bodies)
        else:
            found[topic].update(map(_child, _transforms(message)))
    for topic, names in found.items():
        if bag.topics[topic].type not in messages.MANY_BODY_TYPES and len(names) < 2:
            found[topic] = {""}
    return [Body(topic, name) for topic, names in found.items() for name in sorted(names)]


def matching(bodies: list[Body], drone: Drone, given: str, others: set[str]) -> list[Body]:
    """The bodies that may be the drone. `given` is pose.body; `others` are other drones' names."""
    if given:
        exact = [body for body in bodies if body.name == given]
        if found := exact or [body for body in bodies if body.names & names_in(given)]:
            return found
        bodies = [body for body in bodies if not body.name]
    if own := [body for body in bodies if body.names & drone.names]:
        # Crazyswarm2 puts motion capture beside the on-board estimate on /tf.
        return [body for body in own if body.name.endswith("_mocap")] or own
    topics = [body.topic for body in bodies]
    return [
        body
        for body in bodies
        if topics.count(body.topic) == 1
        and not (body.names if drone.certain else body.names & others)
    ]


def require_same_drone(body: Body, bodies: list[Body], drone: Drone) -> None:
    """The user chose the body. Motion capture may have its own name for the drone, though."""
    if not drone.certain or body.names & drone.names:
        return
    numbered = all(any(map(_CRAZYFLIE_NAME.fullmatch, each)) for each in (body.names, drone.names))
    if numbered or any(other.names & drone.names for other in bodies):
        raise LogError(
            f"The poses of {body} and the setpoints on {drone.topic} seem to be of different "
            f"drones. If they are of one, say so with --setpoint-topic {drone.topic}."
        )


def undecided(bodies: list[Body], drone: Drone) -> LogError:
    listed = ", ".join(map(str, bodies[:_MAX_LISTED])) or "no body at all"
    return LogError(
        f"It is not clear which poses go with the setpoints on {drone.topic}. It holds those of "
        f"{listed}. Choose a topic with --pose-topic, and a body on it with --set pose.body=NAME."
    )


def _name(part: str) -> str:
    words = re.split(r"[\W_]+", part.lower())
    return "".join(word for word in words if not _COMMON_WORDS.fullmatch(word))


def _transforms(message: Message) -> list[Message]:
    return getattr(message, "transforms", [message])


def _child(transform: Message) -> str:
    return str(transform.child_frame_id).lstrip("/")
