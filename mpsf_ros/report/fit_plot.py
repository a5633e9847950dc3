"""The picture that `mpsf identify` draws of its fit."""

from pathlib import Path
from typing import Any

import numpy as np

from mpsf_ros.core.arrays import Array, Indices
from mpsf_ros.flight.design.assumptions import WALL_SHARE
from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.flight.records import PERIOD
from mpsf_ros.identify.free_flight import Part
from mpsf_ros.identify.pipeline import Flown, Identification
from mpsf_ros.params.filtering import AXES
from mpsf_ros.report import style

LOOK_AHEAD = 10  # ticks
_BLUE, _GREY, _RED = "#dcebf7", "#d9dbde", "#f3c1bb"


def draw_fit(identification: Identification, path: Path) -> None:
    """The logs one after the other: what the model foresaw, and its error from tick to tick."""
    model, flights = DroneModel(identification.parameters), list(identification.flights.values())
    parts, used, held_out, setpoint, position, foreseen, error = (
        np.concatenate(column)
        for column in zip(*(_columns(model, flight) for flight in flights), strict=True)
    )
    t = np.arange(len(position)) * PERIOD
    foreseen[~used], error[~used] = np.nan, np.nan
    shades = {
        "held out": (held_out, _BLUE),
        "left out: ground, take-off, landing": (~np.isin(parts, (Part.FREE, Part.GLITCH)), _GREY),
        "left out: glitch, gap, saturation": (
            np.isin(parts, (Part.FREE, Part.GLITCH)) & ~used,
            _RED,
        ),
    }

    with style.styled_figure(13, 7.5, layout="constrained") as figure:
        grid = figure.subplots(3, 2, sharex=True, width_ratios=(3, 2))
        for axis, (path_plot, error_plot) in enumerate(grid):
            ahead = f"model, {LOOK_AHEAD * PERIOD:g} s ahead"
            path_plot.plot(t, setpoint[:, axis], color=style.MUTED, linewidth=0.5, label="setpoint")
            path_plot.plot(t, position[:, axis], color=style.BLUE, linewidth=2, label="measured")
            path_plot.plot(t, foreseen[:, axis], color=style.ORANGE, linewidth=0.9, label=ahead)
            path_plot.set_ylabel(f"{AXES[axis]}, m")
            error_plot.plot(t, 1e3 * error[:, axis], color=style.BLUE, linewidth=0.5)
            error_plot.set_ylabel("measured − predicted, mm")
            worst = _worst_moments(np.abs(position - foreseen)[:, axis])
            for plot, values in ((path_plot, position), (error_plot, 1e3 * error)):
                ring = {"color": "black", "fillstyle": "none", "label": "sets the walls' margin"}
                plot.plot(t[worst], values[worst, axis], "o", markersize=8, **ring)
                for label, (where, color) in shades.items():
                    shade = {"color": color, "transform": plot.get_xaxis_transform(), "zorder": 0}
                    plot.fill_between(t, 0, 1, where=where, label=label, linewidth=0, **shade)
        grid[0, 0].set_title("Fit")
        grid[0, 1].set_title("Error of one tick")
        for plot in grid[-1]:
            plot.set_xlabel("the logs in turn, s")
        figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=4)
        figure.savefig(path)


def _columns(model: DroneModel, flight: Flown) -> tuple[Any, ...]:
    log = flight.samples
    foreseen = _foreseen(model, flight)
    return log.parts, log.used, flight.held_out, log.setpoint, log.position, foreseen, flight.errors


def _worst_moments(miss: Array) -> Indices:
    """The ticks with the largest misses: the margin covers all the others."""
    known = np.nan_to_num(miss)
    return np.flatnonzero(known >= np.quantile(miss[~np.isnan(miss)], WALL_SHARE, method="lower"))


def _foreseen(model: DroneModel, flight: Flown) -> Array:
    """Each position as predicted from the estimate LOOK_AHEAD ticks before, and the setpoints."""
    states = flight.states
    for _ in range(LOOK_AHEAD):
        offsets = flight.samples.setpoint[1:] - states[:-1, model.positions]
        states = np.vstack([states[:1], states[:-1] @ model.A.T + offsets @ model.B.T])
    return states[:, model.positions]
