"""The picture that `mpsf identify` draws of its fit."""

from pathlib import Path

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.flight.design.model import DroneModel
from mpsf_ros.flight.records import PERIOD
from mpsf_ros.identify.pipeline import Flown, Identification
from mpsf_ros.params.filtering import AXES
from mpsf_ros.report import style

LOOK_AHEAD = 10  # ticks


def draw_fit(identification: Identification, path: Path) -> None:
    """The logs one after the other: what the model foresaw, and its error from tick to tick."""
    model, flights = DroneModel(identification.parameters), identification.flights.values()

    def joined(columns: list[Array]) -> Array:
        """Only the ticks that were used."""
        return np.concatenate([c[f.samples.used] for c, f in zip(columns, flights, strict=True)])

    setpoint = joined([flight.samples.setpoint for flight in flights])
    position = joined([flight.samples.position for flight in flights])
    foreseen = joined([_foreseen(model, flight) for flight in flights])
    error = 1e3 * joined([flight.errors for flight in flights])
    held_out = np.concatenate([flight.held_out[flight.samples.used] for flight in flights])
    t = np.arange(len(position)) * PERIOD

    with style.styled_figure(13, 7.5, layout="constrained") as figure:
        grid = figure.subplots(3, 2, sharex=True, width_ratios=(3, 2))
        for axis, (path_plot, error_plot) in enumerate(grid):
            ahead = f"model, {LOOK_AHEAD * PERIOD:g} s ahead"
            path_plot.plot(t, setpoint[:, axis], color=style.MUTED, linewidth=0.5, label="setpoint")
            path_plot.plot(t, position[:, axis], color=style.BLUE, linewidth=2, label="measured")
            path_plot.plot(t, foreseen[:, axis], color=style.ORANGE, linewidth=0.9, label=ahead)
            path_plot.set_ylabel(f"{AXES[axis]}, m")
            error_plot.plot(t, error[:, axis], color=style.BLUE, linewidth=0.5)
            error_plot.set_ylabel("measured − predicted, mm")
            for plot in (path_plot, error_plot):
                shade = {"color": style.FAINT, "transform": plot.get_xaxis_transform()}
                plot.fill_between(t, 0, 1, where=held_out, label="held out", zorder=0, **shade)
        grid[0, 0].set_title("Fit")
        grid[0, 1].set_title("Error of one tick")
        for plot in grid[-1]:
            plot.set_xlabel("usable flight, s")
        figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=4)
        figure.savefig(path)


def _foreseen(model: DroneModel, flight: Flown) -> Array:
    """Each position as predicted from the estimate LOOK_AHEAD ticks before, and the setpoints."""
    states = flight.states
    for _ in range(LOOK_AHEAD):
        offsets = flight.samples.setpoint[1:] - states[:-1, model.positions]
        states = np.vstack([states[:1], states[:-1] @ model.A.T + offsets @ model.B.T])
    return states[:, model.positions]
