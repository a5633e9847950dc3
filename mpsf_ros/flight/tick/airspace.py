"""The space that a drone claims from the others, in every phase of its flight."""

from collections.abc import Sequence

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.avoid.clearance import Clearance
from mpsf_ros.core.avoid.solids import (
    BALL,
    BOX,
    CENTRE,
    ELLIPSOID,
    LINE,
    SAMPLE_STAGES,
    Kind,
    Solid,
    gaps_between,
    standing,
)
from mpsf_ros.flight.records import PERIOD, Phase, Setpoint, Vector
from mpsf_ros.flight.room import Room
from mpsf_ros.flight.tick.failsafe import COAST_AGE
from mpsf_ros.params import Parameters

PARKED = (Phase.PREFLIGHT, Phase.GROUND)
SLACK = 0.12  # m by which a drone strays when the bridge flies it
_PARKED_SLACK = 0.02  # m
_BRAKING = 0.6  # s; a drone that is told to stop still covers its speed times this
_DRIFT = 0.3  # m/s, of a drone without poses
_DRIFT_AHEAD = np.minimum(PERIOD * SAMPLE_STAGES, 1.0)  # s that the others allow for
_ON_THE_FLOOR = 0.1  # m
_TALL = 50.0  # m


class Airspace:
    """A plan's tube while the filter flies the drone; otherwise a box round all that it may do.

    A take-off or a landing needs a column. The others are first steered out of it. Once it is
    free it is granted, and no plan of theirs may enter.
    """

    def __init__(self, parameters: Parameters, name: str, clearance: Clearance) -> None:
        self._name, self._clearance = name, clearance
        self._separation = np.array(parameters.fleet.separation)[:, None]
        self._room, self._height = Room(parameters.limits), parameters.bridge.takeoff_height
        self._phase, self._engaged = Phase.NO_BRIDGE, False
        self._corners: list[Vector] = []  # of the box; none until it has been seen
        self._blind = 0.0  # s flown without poses
        self._granted: Array | None = None

    @property
    def granted(self) -> bool:
        return self._granted is not None

    def note(
        self,
        phase: Phase,
        engaged: bool,
        position: Vector,
        velocity: Vector,
        applied: Setpoint | None,
        pose_age: float,
    ) -> None:
        if phase != self._phase:
            self._granted = None
        self._phase, self._engaged = phase, engaged
        blind = max(pose_age - COAST_AGE, 0.0)
        self._blind = min(blind, self._blind) if phase in PARKED else blind
        x, y, z = position
        if phase in PARKED:
            self._corners = [(x, y, 0.0 if self._blind else z)]
            return
        stop_x, stop_y, stop_z = (p + _BRAKING * v for p, v in zip(position, velocity, strict=True))
        self._corners = [position, (stop_x, stop_y, stop_z)]
        if applied:
            self._corners.append(applied.position)

    def request(self, solids: Sequence[Solid], ready: bool) -> str:
        """The name of what is in the way of its column. If nothing is, a `ready` drone gets it."""
        column = self._column()
        if solids:
            tables = np.array([solid.table for solid in solids])
            gaps = gaps_between(column, tables)[:, LINE:].min(axis=1)
            if gaps.min() < 0:
                return solids[gaps.argmin()].name
        self._granted = column if ready else None
        return ""

    def claims(self, ahead: int = 0) -> list[Solid]:
        """For the tick that it has just taken, or with `ahead` 1 for its next."""
        if not self._corners:
            return []
        phase, tube = self._phase, self._clearance.tube(ahead) if self._engaged else None
        coming_down = phase in (Phase.LANDING, Phase.STOPPED)
        if tube is not None:
            certified = self._clearance.certified and not self._blind
            claims = [self._solid(Kind.PEER if certified else Kind.LOOSE, tube)]
        elif coming_down:
            return [self._solid(Kind.LOOSE, self._column())]
        else:
            waiting = phase == Phase.TAKEOFF and self._corners[0][2] < _ON_THE_FLOOR
            slack = _PARKED_SLACK if phase in PARKED or waiting else SLACK
            claims = [self._solid(Kind.LOOSE, _box(self._corners, slack))]
        if self._granted is not None:
            claims.append(self._solid(Kind.LOOSE, self._granted))
        elif phase not in PARKED and (coming_down or self._blind or not self._engaged):
            claims.append(self._solid(Kind.UNWELCOME, self._column()))
        return claims

    def _column(self) -> Array:
        """Up to where a take-off ends; else down to the floor."""
        x, y, z = self._corners[0]
        if self._phase != Phase.TAKEOFF:
            return _box([*self._corners, (x, y, 0.0)], SLACK)
        top = self._room.take_off_goal((x, y, z), self._height)
        return _box([(x, y, z), top] if z < _ON_THE_FLOOR else self._corners, SLACK)

    def _solid(self, kind: Kind, table: Array) -> Solid:
        table = table.copy()
        table[ELLIPSOID] = self._separation
        if self._blind:
            ahead = 0.0 if self._phase in PARKED else np.minimum(_DRIFT_AHEAD, 2 * self._blind)
            table[BOX][:2] += _DRIFT * (self._blind + ahead)
            table[BOX][2] += _DRIFT * ahead
        return Solid(kind, table, self._name)


def footprints(solids: Sequence[Solid], height: float) -> list[Solid]:
    """What a drone at this height must step aside from before it lands, stretched up to it."""
    stretched = []
    for solid in solids:
        if solid.kind != Kind.PEER and solid.table[CENTRE][2, LINE] < height:
            table = solid.table.copy()
            table[BOX][2], table[BALL] = _TALL, SLACK
            stretched.append(Solid(Kind.UNWELCOME, table, solid.name))
    return stretched


def _box(corners: Sequence[Vector], slack: float) -> Array:
    spans = [(min(axis), max(axis)) for axis in zip(*corners, strict=True)]
    centre = [(low + high) / 2 for low, high in spans]
    return standing(centre, [(high - low) / 2 + slack for low, high in spans])
