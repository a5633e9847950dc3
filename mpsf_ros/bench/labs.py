"""Labs drawn from recorded flights: each identifies from three, and is tried on four others."""

import functools
import math
import random
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mpsf_ros.controllers.proposer import Proposer
from mpsf_ros.core.arrays import Array
from mpsf_ros.core.outcome import Outcome
from mpsf_ros.errors import InputError, LogError, NoSafeSetError
from mpsf_ros.flight.design.envelope import flight_envelope
from mpsf_ros.flight.design.safe_sets import design_flight
from mpsf_ros.flight.records import PERIOD, Tick, TickInputs
from mpsf_ros.flight.room import Room
from mpsf_ros.flight.tick.error_monitor import WARNINGS
from mpsf_ros.identify.coverage import confidence, exceeded_windows
from mpsf_ros.identify.pipeline import identify
from mpsf_ros.logs.options import LogOptions
from mpsf_ros.logs.reader import read_inputs
from mpsf_ros.params import Parameters
from mpsf_ros.replay.closed_loop import closed_loop_ticks

FITTED, TRIED = 3, 4  # logs of a lab
LABS_PER_LOG = 4 / 3


class Lab(NamedTuple):
    group: str  # the subfolder
    seed: int
    fitted: list[Path]
    tried: list[Path]


def draw_labs(data: Path, seed: int) -> Iterator[Lab]:
    """Each subfolder holds the logs of one kind of drone."""
    if not data.is_dir():
        raise InputError(f"There is no folder {data}. Give one with a subfolder of logs in it.")
    groups = {folder.name: _logs_in(folder) for folder in _logs_in(data) if folder.is_dir()}
    if not groups or min(map(len, groups.values())) < FITTED + TRIED:
        counts = ", ".join(f"{name} has {len(logs)}" for name, logs in groups.items())
        raise InputError(
            f"{data} needs a subfolder for each kind of drone, each with at least "
            f"{FITTED + TRIED} logs; {counts or 'it has none'}."
        )
    for name, logs in groups.items():
        chance = random.Random(f"{name} {seed}")
        for _ in range(math.ceil(LABS_PER_LOG * len(logs))):
            drawn = chance.sample(logs, FITTED + TRIED)
            yield Lab(name, chance.randrange(2**30), drawn[:FITTED], drawn[FITTED:])


def _logs_in(folder: Path) -> list[Path]:
    notes = (".", "readme", "license", "licence")
    return sorted(path for path in folder.iterdir() if not path.name.lower().startswith(notes))


def try_lab(parameters: Parameters, lab: Lab) -> dict[str, Any]:
    """One row: what `check` says, then the tried flights as logged and behind a rammer."""
    row = {
        "group": lab.group,
        "fitted": [log.name for log in lab.fitted],
        "tried": [log.name for log in lab.tried],
    }
    logs = {log: _read(log, parameters) for log in lab.fitted + lab.tried}
    try:
        parameters = identify({log.name: logs[log] for log in lab.fitted}, parameters).parameters
        groups = design_flight(parameters)
    except (LogError, NoSafeSetError) as refusal:
        return row | {"refusal": str(refusal)}
    envelope, promise = flight_envelope(parameters, groups), confidence(parameters, groups)

    logged, rammed = [], []
    for number, log in enumerate(lab.tried):
        ramming = {"controller.type": "rammer", "controller.seed": lab.seed + number}
        logged.append(_engaged(closed_loop_ticks(logs[log], parameters)))
        rammer = Proposer(parameters.updated(ramming))
        rammed.append(_engaged(closed_loop_ticks(logs[log], parameters, rammer)))
    room, top_speed = Room(parameters.limits), np.array(parameters.limits.velocity)
    beyond = [np.array([room.beyond_walls(p) for p in _positions(run)]) for run in logged + rammed]
    speeds = [np.abs(np.gradient(_positions(run), PERIOD, axis=0)) for run in logged + rammed]
    clearances = -np.vstack(beyond[len(logged) :]).max(axis=0)
    windows = [exceeded_windows(np.array([tick.error_ratio for tick in run])) for run in logged]
    ticks = [tick for run in logged + rammed for tick in run]
    return row | {
        "refusal": "",
        "checked_clearance": float(np.median(list(envelope.clearances.values()))),
        "checked_speed_share": float(np.median(list(envelope.speeds.values()) / top_speed)),
        "clearance": float(np.median(clearances)),
        "largest_clearance": float(clearances.max()),
        "speed_share": float(np.median(np.vstack(speeds[len(logged) :]).max(axis=0) / top_speed)),
        "runs": len(beyond),
        "runs_that_left": sum(bool(run.max() > 0) for run in beyond),
        "ticks": len(ticks),
        "too_fast": sum(map(room.too_fast, np.vstack(speeds).tolist())),
        "warned": sum(tick.cause in WARNINGS for tick in ticks),
        "uncertified": sum(tick.outcome == Outcome.RECOVERY for tick in ticks),
        "stated_chance": promise.chance if promise else 1.0,
        "exceeded_share": sum(over for _, over in windows) / max(sum(n for n, _ in windows), 1),
    }


@functools.cache
def _read(log: Path, parameters: Parameters) -> list[TickInputs]:
    return list(read_inputs(log, parameters, LogOptions()))


def _engaged(ticks: Iterator[Tick]) -> list[Tick]:
    return [tick for tick in ticks if tick.engaged]


def _positions(run: Sequence[Tick]) -> Array:
    """Measured, not estimated: the poses, brought to the times of the ticks."""
    poses = sorted({tick.inputs.pose for tick in run if tick.inputs.pose}, key=lambda p: p.time)
    times, ticks = [pose.time for pose in poses], [tick.t for tick in run]
    axes = zip(*(pose.position for pose in poses), strict=True)
    return np.column_stack([np.interp(ticks, times, axis) for axis in axes])


def summarise(rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
    flying = [row for row in rows if not row["refusal"]]
    summary: dict[str, Any] = {"labs": len(rows), "flying": len(flying)}
    if not flying:
        return summary

    def column(key: str) -> Array:
        return np.array([row[key] for row in flying])

    medians = ("checked_clearance", "checked_speed_share", "clearance", "largest_clearance")
    shares = ("too_fast", "warned", "uncertified")
    return summary | {
        **{key: float(np.median(column(key))) for key in (*medians, "speed_share")},
        "clearance_nine_in_ten": float(np.quantile(column("clearance"), 0.9)),
        "runs": int(column("runs").sum()),
        "runs_that_left": int(column("runs_that_left").sum()),
        **{key: float(column(key).sum() / column("ticks").sum()) for key in shares},
        "stated_chance": float(np.median(column("stated_chance"))),
        "confidence_held": int(np.sum(column("exceeded_share") <= column("stated_chance"))),
    }
