"""One tick for several drones. They plan in turn, each against the others' newest claims."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence

from mpsf_ros.flight.records import Phase, Pose, Setpoint, Tick, TickInputs, Vector
from mpsf_ros.flight.tick.airspace import PARKED, SLACK
from mpsf_ros.flight.tick.loop import FilterLoop
from mpsf_ros.params import Parameters

Send = Callable[[Setpoint], None]
_MISTAKEN = 0.6  # of the separation: a pose this near to another drone's place is that drone's
_LEAP = 0.15  # m from one pose to the next


def may_relock(in_fleet: bool, phase: Phase) -> bool:
    """In the air, the others must keep clear of where a drone was, not of the body in its place."""
    return not in_fleet or phase <= Phase.GROUND


class SwapWatch:
    """Notices another drone's poses. The gate alone lets in a leap from a very still hover.

    Attributes:
        mistaken_for: as FleetLoop's, for this drone.
        mistake: in words; empty while the poses are its own.
    """

    def __init__(self) -> None:
        self.mistaken_for: Callable[[Vector], str] = lambda _: ""
        self.mistake = ""

    def objects(self, seen: Vector, last: Pose | None) -> bool:
        """`last` is the newest pose that was believed; None for a drone that may be carried."""
        leapt = last is not None and math.dist(seen, last.position) > _LEAP
        self.mistake = (self.mistake or self.mistaken_for(seen)) if leapt else ""
        return bool(self.mistake)


class FleetLoop:
    """With one drone, it is just that drone's FilterLoop."""

    def __init__(self, drones: Mapping[str, Parameters]) -> None:
        self.names = list(drones)
        separations = [parameters.fleet.separation for parameters in drones.values()]
        self.separation = separation = tuple(map(max, zip(*separations, strict=True)))
        self.loops = [
            FilterLoop(parameters.updated({"fleet.separation": separation}), name=name)
            if len(drones) > 1
            else FilterLoop(parameters)
            for name, parameters in drones.items()
        ]
        self.reset()

    def reset(self) -> None:
        for loop in self.loops:
            loop.reset()
        self._last: list[Tick | None] = [None] * len(self.loops)

    def step(
        self, inputs: Sequence[TickInputs], sends: Sequence[Send | None] = ()
    ) -> list[Tick | None]:
        """As `FilterLoop.step`, for each drone in order. All inputs are of one time."""
        for loop, given in zip(self.loops, inputs, strict=True):
            loop.observe(given)
        claims = [loop.claims(ahead=1) for loop in self.loops]
        for index, (loop, send) in enumerate(itertools.zip_longest(self.loops, sends)):
            others = itertools.chain(*claims[:index], *claims[index + 1 :])
            self._last[index] = loop.decide(send, list(others))
            claims[index] = loop.claims()
        return [tick and self._remarked(index, tick) for index, tick in enumerate(self._last)]

    def mistaken_for(self, index: int, seen: Vector) -> str:
        """Says so, if a pose that is given as this drone's is where another drone is."""
        for name, tick in self._others(index):
            if self._apart(seen, tick.position, 0.0) < _MISTAKEN:
                return f"its pose is where {name} is: motion capture has swapped their names"
        return ""

    def _remarked(self, index: int, tick: Tick) -> Tick:
        if tick.inputs.phase in PARKED and not tick.cause:
            for name, other in self._others(index):
                parked = other.inputs.phase in PARKED
                if parked and self._apart(tick.position, other.position, 2 * SLACK) < 1:
                    least = max(self.separation[:2]) + 2 * SLACK
                    return tick._replace(cause=f"parked too close to {name}: leave {least:.2f} m")
        return tick

    def _others(self, index: int) -> list[tuple[str, Tick]]:
        pairs = enumerate(zip(self.names, self._last, strict=True))
        return [(name, tick) for other, (name, tick) in pairs if tick and other != index]

    def _apart(self, one: Vector, other: Vector, more: float) -> float:
        """In separations, each widened by `more`."""
        axes = zip(one, other, self.separation, strict=True)
        return math.hypot(*((a - b) / (separation + more) for a, b, separation in axes))
