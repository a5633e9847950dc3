"""Any log as one stream: rosbag2, ROS 1 bags, run folders and CSV."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from mpsf_ros.errors import LogError
from mpsf_ros.flight.records import Setpoint, Tick, TickInputs
from mpsf_ros.flight.tick.failsafe import usable
from mpsf_ros.flight.tick.loop import APPLIED_LIFETIME
from mpsf_ros.logs import messages
from mpsf_ros.logs.bags import topics
from mpsf_ros.logs.bags.reader import Bag, is_bag, open_bag
from mpsf_ros.logs.csv_log import read_csv
from mpsf_ros.logs.grid import on_grid
from mpsf_ros.logs.options import LogOptions
from mpsf_ros.logs.runs.folder import stored_parameters
from mpsf_ros.logs.samples import Role, Sample
from mpsf_ros.params import Parameters, load_parameters

_NO_OPTIONS = LogOptions()


def read_inputs(
    path: Path, parameters: Parameters, options: LogOptions = _NO_OPTIONS
) -> Iterator[TickInputs]:
    """The inputs of each tick: as our filter recorded them if it did, else put on a grid."""
    own = stored_parameters(path)
    with _opened(path, options) as bag:
        status = bag and topics.find_status(bag.topics, options)
        if bag and status:
            ticks = (messages.tick_from(message) for _, _, message in bag.messages([status]))
            setup = load_parameters([own]) if own else parameters
            yield from _recorded_inputs(ticks, setup.filter.observe_only)
        else:
            yield from on_grid(_samples(path, bag, parameters, options), parameters)


def read_samples(
    path: Path, parameters: Parameters, options: LogOptions = _NO_OPTIONS
) -> Iterator[Sample]:
    """Poses, setpoints and the rest as they were logged: unchecked and at their own rates."""
    with _opened(path, options) as bag:
        yield from _samples(path, bag, parameters, options)


@contextlib.contextmanager
def _opened(path: Path, options: LogOptions) -> Iterator[Bag | None]:
    """The bag, or None for a CSV file. Errors raised inside get the log's name."""
    try:
        if not is_bag(path):
            if options.pose_topic or options.setpoint_topic:
                raise LogError("It is no bag, so it has no topics. For a CSV file, use --columns.")
            yield None
        elif options.columns:
            raise LogError("It is a bag, so it has no columns. Use --pose-topic, --setpoint-topic.")
        else:
            with open_bag(path) as bag:
                yield bag
    except OSError as error:
        raise LogError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    except LogError as error:
        raise LogError(f"{path}: {error}") from error


def _recorded_inputs(ticks: Iterator[Tick], observe_only: bool) -> Iterator[TickInputs]:
    """Where no bridge said what the drone was sent, `applied` becomes what the filter assumed.

    That changes no decision, but under other parameters the drone still flies as it did.
    """
    sent = None
    for tick in ticks:
        inputs, applied = tick.inputs, usable(tick.inputs.applied)
        if tick.engaged and sent and not (applied and tick.t - applied.time <= APPLIED_LIFETIME):
            inputs = inputs._replace(applied=sent._replace(time=tick.t))
        yield inputs
        sent = (
            Setpoint(tick.t, tick.proposed, tick.proposed_yaw) if observe_only else tick.certified
        )


def _samples(
    path: Path, bag: Bag | None, parameters: Parameters, options: LogOptions
) -> Iterator[Sample]:
    if bag is None:
        return read_csv(path, options.columns, parameters.pose.frame)
    body = parameters.pose.body
    return _bag_samples(bag, topics.find_roles(bag.topics, options, body), body)


def _bag_samples(bag: Bag, roles: dict[str, Role], body: str) -> Iterator[Sample]:
    others: set[str] = set()
    body_seen = False
    for time, topic, message in bag.messages(roles):
        role = roles[topic]
        if role is Role.POSE:
            if pose := messages.raw_pose_from(message, time, body):
                body_seen = True
                yield Sample(time, role, pose)
            elif not body_seen:
                others.update(name for name, _ in messages.bodies_in(message) or ())
                if not body and len(others) > 1:
                    break
        elif role is Role.PREVIEW:
            yield Sample(time, role, messages.preview_from(message, time))
        elif role is Role.PHASE:
            yield Sample(time, role, messages.phase_from(message))
        else:
            yield Sample(time, role, messages.setpoint_from(message, time))
    if others and not body_seen:
        raise LogError(
            f"Its poses are of the bodies {', '.join(sorted(others))}. "
            "Choose one with --set pose.body=NAME."
        )
