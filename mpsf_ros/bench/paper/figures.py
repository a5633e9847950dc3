"""Draws the paper's figures."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from mpsf_ros.bench.paper.episode import (
    METHODS,
    METRIC_LABELS,
    ONE_STEP,
    RATE_TERM,
    UNFILTERED,
    Episode,
)
from mpsf_ros.bench.paper.findings import FILTERS, Result
from mpsf_ros.core.arrays import Array
from mpsf_ros.core.limits import Limits
from mpsf_ros.core.outcome import Outcome
from mpsf_ros.report import style

_COLOURS = dict(
    zip(
        METHODS,
        (style.MUTED, style.BLUE, style.ORANGE, style.GREEN, style.SKY, style.PURPLE),
        strict=True,
    )
)


def draw_metrics(results: Sequence[Result], path: Path) -> None:
    """Box plots of the four metrics over the starts, for the controllers of one system and task."""
    with style.styled_figure(10, 6.5, layout="constrained") as figure:
        for axes, (metric, label) in zip(
            figure.subplots(2, 2).flat, METRIC_LABELS.items(), strict=True
        ):
            methods = list(METHODS) if metric == "input_rate_norm" else FILTERS
            for method, offset in zip(methods, np.linspace(-0.33, 0.33, len(methods)), strict=True):
                axes.boxplot(
                    [[run[metric] for run in result["runs"][method]] for result in results],
                    positions=np.arange(len(results)) + offset,
                    widths=0.11,
                    patch_artist=True,
                    manage_ticks=False,
                    boxprops={"facecolor": _COLOURS[method], "linewidth": 0.6},
                    medianprops={"color": style.INK},
                    flierprops={"markersize": 3},
                )
            axes.set_xticks(range(len(results)), [r["controller"].upper() for r in results])
            axes.set(title=label.capitalize(), ylim=(0, None))
            axes.grid(False, axis="x")
        patches = [Patch(color=colour, label=method) for method, colour in _COLOURS.items()]
        figure.legend(handles=patches, loc="outside lower center", ncols=len(patches))
        figure.suptitle(f"{results[0]['system']}, {results[0]['task']}")
        figure.savefig(path)


def draw_chatter(episodes: dict[str, Episode], period: float, limits: Limits, path: Path) -> None:
    """The pole's angle as it meets its limit, and the force that holds it there."""
    with style.styled_figure(10, 5.5, layout="constrained") as figure:
        columns = figure.subplots(2, 2, sharex=True, sharey="row").T
        for (angles, forces), method in zip(columns, (ONE_STEP, "M=2"), strict=True):
            for shown in (UNFILTERED, method):
                _draw_run(angles, episodes[shown].states[:, 2], period, episodes[shown], shown)
                _draw_run(forces, episodes[shown].applied[:, 0], period, episodes[shown], shown)
            for limit in (limits.lower[2], limits.upper[2]):
                angles.axhline(limit, **style.LIMIT_LINE)
            angles.set(title=f"{method}; dots are corrected steps", ylabel="θ (rad)")
            forces.set(xlabel="time (s)", ylabel="force (N)")
            forces.legend(loc="lower right", ncols=2)
        figure.savefig(path)


def draw_positions(
    episodes: dict[str, Episode], period: float, walls: Sequence[float], path: Path
) -> None:
    """x over time, without a filter and under M = 1, the rate term and M = 10."""
    with style.styled_figure(9, 6.5, layout="constrained") as figure:
        panels = figure.subplots(3, sharex=True, sharey=True)
        for axes, method in zip(panels, (ONE_STEP, RATE_TERM, "M=10"), strict=True):
            for shown in (UNFILTERED, method):
                _draw_run(axes, episodes[shown].states[:, 0], period, episodes[shown], shown)
            for wall in walls:
                axes.axhline(wall, **style.LIMIT_LINE)
            axes.set(title=f"{method}; dots are corrected steps", ylabel="x (m)")
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
        panels[-1].set_xlabel("time (s)")
        figure.savefig(path)


def _draw_run(axes: Axes, values: Array, period: float, episode: Episode, method: str) -> None:
    colour, times = _COLOURS[method], period * np.arange(len(values))
    axes.plot(times, values, "--" if method == UNFILTERED else "-", color=colour, label=method)
    corrected = np.flatnonzero([outcome is not Outcome.PASSED for outcome in episode.outcomes])
    axes.plot(times[corrected], values[corrected], ".", color=colour, markersize=5)
