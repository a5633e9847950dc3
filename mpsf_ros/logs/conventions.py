"""Brings a log to metres with z up, once, and names a log that seems to be in something else."""

import itertools
import logging
import math
import statistics
from collections.abc import Iterator

import numpy as np

from mpsf_ros.errors import LogError
from mpsf_ros.flight.heading import yaw_from
from mpsf_ros.flight.poses.convention import Convention
from mpsf_ros.flight.records import RawPose, Setpoint, Vector
from mpsf_ros.logs.samples import Role, Sample, Source
from mpsf_ros.params import Parameters
from mpsf_ros.params.filtering import LimitParameters

_PROBED = 50_000  # samples: minutes of a usual log, so that they include flight
_JUDGED = 1000  # of their positions
_FAR = 20.0  # m beyond the room; a flight in millimetres is further, one in metres is not
_TINY = 0.02  # m from the origin, within which there is no flight
_MARGIN = 0.15  # m by which a drone may read below the floor, or beyond a wall
_FOLLOWING = 1.0  # m within which a drone mostly is of its setpoint

_log = logging.getLogger(__name__)


def converted(source: Source, parameters: Parameters) -> Iterator[Sample]:
    given = Convention(parameters.pose.millimetres, parameters.pose.y_up)
    for_poses = _where_open(given, source.poses)
    probe = list(itertools.islice(source.samples, _PROBED))
    positions, pairs = _survey(probe, for_poses)
    if positions and source.poses.millimetres:
        _check_unit(positions, given, parameters.limits)
    if positions and source.poses.y_up:
        _check_axes(positions, given, parameters.limits)
    for_setpoints = _fitting(pairs, _where_open(given, source.setpoints))

    for sample in itertools.chain(_drained(probe), source.samples):
        if sample.role is Role.SETPOINT:
            yield _setpoint(sample, for_setpoints)
        elif sample.role is Role.POSE and any(for_poses):
            yield sample._replace(value=for_poses.pose(sample.value))
        else:
            yield sample


def _where_open(given: Convention, left_open: Convention) -> Convention:
    return Convention(given.millimetres and left_open.millimetres, given.y_up and left_open.y_up)


def _drained(samples: list[Sample]) -> Iterator[Sample]:
    samples.reverse()
    while samples:
        yield samples.pop()


def _setpoint(sample: Sample, convention: Convention) -> Sample:
    time, role, value, _ = sample
    if isinstance(value, RawPose):
        pose = convention.pose(value)
        return Sample(
            time, role, Setpoint(time, pose.position, yaw_from(pose.orientation)), pose.frame
        )
    return Sample(time, role, Setpoint(time, convention.point(value.position), value.yaw))


def _survey(
    probe: list[Sample], for_poses: Convention
) -> tuple[list[Vector], list[tuple[Vector, Vector]]]:
    """Some converted positions, and some of those with the unconverted setpoint of their time."""
    positions: list[Vector] = []
    pairs = []
    for _, role, value, _ in probe:
        # Zeros stand for a drone out of sight, or for motors that are off.
        if role in (Role.POSE, Role.SETPOINT) and 0 < math.hypot(*value.position) < 1e12:
            if role is Role.POSE:
                positions.append(for_poses.point(value.position))
            elif positions:
                pairs.append((positions[-1], value.position))
    return positions[:: len(positions) // _JUDGED + 1], pairs[:: len(pairs) // _JUDGED + 1]


def _check_unit(positions: list[Vector], given: Convention, room: LimitParameters) -> None:
    distances = np.linalg.norm(positions, axis=1)
    room_size = max(math.hypot(*room.position_min), math.hypot(*room.position_max))
    if not given.millimetres and (usual := np.median(distances)) > room_size + _FAR:
        raise LogError(
            f"Its positions are about {usual:.0f} from the origin, which looks like millimetres: "
            "add --set pose.millimetres=true. For another unit use --columns, as in x=px[cm]. "
            "If they are metres, move the room there with limits.position_min and position_max."
        )
    if given.millimetres and distances.max() < _TINY:
        raise LogError(
            f"Its positions stay within {1000 * distances.max():.2g} of the origin, which looks "
            "like metres: add --set pose.millimetres=false."
        )


def _check_axes(positions: list[Vector], given: Convention, room: LimitParameters) -> None:
    """A flight beneath the floor is refused. One that only misses the room may be meant so."""
    read = np.array(positions)
    x, y, z = read.T
    other = np.column_stack([x, z, -y] if given.y_up else [x, -z, y])
    low = np.array([*room.position_min[:2], min(room.position_min[2], 0.0)]) - _MARGIN
    high = np.add(room.position_max, _MARGIN)
    up, flag = ("z", "false") if given.y_up else ("y", "true")
    cure = f"looks like {up} up: add --set pose.y_up={flag}"
    if (
        np.mean(z < low[2]) > 0.1
        and other[:, 2].min() >= low[2]
        and np.median(other[:, 2]) > _MARGIN
    ):
        raise LogError(
            f"The drone flies beneath the floor, which {cure}. If the origin is above the floor, "
            "lower limits.position_min."
        )
    inside, otherwise = (np.mean(((low <= at) & (at <= high)).all(axis=1)) for at in (read, other))
    if otherwise > inside + 0.5:
        _log.warning("The flight misses the room in a way that %s, if so.", cure)


def _fitting(pairs: list[tuple[Vector, Vector]], most: Convention) -> Convention:
    """As much of the poses' conversion as brings the setpoints nearest to the drone.

    A controller may have worked in motion capture's units and axes, or in the drone's.
    """
    if not pairs:
        return most
    distances = {
        convention: statistics.median(math.dist(at, convention.point(to)) for at, to in pairs)
        for convention in map(
            Convention._make, itertools.product((most.millimetres, False), (most.y_up, False))
        )
    }
    best = min(distances, key=distances.__getitem__)
    if best != most:
        unit, up = "millimetres" if best.millimetres else "metres", "y" if best.y_up else "z"
        _log.warning("Reading the setpoints in %s with %s up: so they fit the poses.", unit, up)
    if distances[best] > _FOLLOWING:
        _log.warning(
            "The drone is mostly %.3g m from its setpoint. Check that both are of the same body, "
            "and in the same unit (metres or millimetres) and axes.",
            distances[best],
        )
    return best
