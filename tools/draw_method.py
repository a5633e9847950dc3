"""Draws docs/method.png: one tick's plan before a wall, from the filter of lab.yaml."""

import itertools
from pathlib import Path

import numpy as np

from mpsf_ros.core.backup import follow
from mpsf_ros.core.filter import SafetyFilter
from mpsf_ros.core.planner import Planner
from mpsf_ros.flight.design.assumptions import Assumptions
from mpsf_ros.flight.design.safe_sets import design_flight
from mpsf_ros.flight.records import PERIOD
from mpsf_ros.params import load_parameters
from mpsf_ros.report import style

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "method.png"
NOW, BEFORE, AHEAD = 0.59, 14, 100  # m at which the plan is taken; ticks shown before and after


def rammed(lab, safe_set):
    """The positions up to now, under a full push at the wall; and those of the newest plan."""
    safety = SafetyFilter(Planner(safe_set, Assumptions(lab, [0]).cost()))
    states = [-0.5 * safe_set.model.equilibria[: safe_set.model.states, 0]]
    while True:
        input = safety.certify(states[-1], [lab.limits.offset[0]]).input
        if states[-1][0] > NOW:
            break
        states.append(safe_set.step(states[-1], input))
    planned = itertools.islice(follow(safe_set, safety._plan), AHEAD + 1)
    return np.array(states)[-BEFORE - 1 :, 0], np.array([state[0] for state, _ in planned])


def draw(axes, lab):
    safe_set = design_flight(lab)[0].safe_set
    flown, plan = rammed(lab, safe_set)
    t, horizon = PERIOD * np.arange(AHEAD + 1), safe_set.horizon
    margins = np.array([safe_set.margin(stage)[0] for stage in range(AHEAD + 1)])
    wall, inner = lab.limits.position_max[0], safe_set.limits.upper[0]

    def label(text, at, to, colour=style.INK):
        arrow = {"arrowstyle": "-", "color": style.MUTED, "linewidth": 0.7}
        axes.annotate(text, at, to, color=colour, arrowprops=arrow, va="center")

    axes.axhspan(wall, 1, color=style.RED, alpha=0.2, linewidth=0)
    axes.axhline(wall, color=style.RED)
    axes.axhspan(inner, wall, color=style.MUTED, alpha=0.15, linewidth=0)
    axes.text(-0.5, wall + 0.02, "the wall", color=style.RED)
    axes.text(-0.5, (inner + wall) / 2, "the reserve", color=style.MUTED, va="center")
    axes.plot(PERIOD * np.arange(-BEFORE, 1), flown, color=style.INK)
    axes.plot(t, plan[0] + (flown[-1] - flown[-2]) / PERIOD * t, ":", color=style.ORANGE)
    axes.fill_between(t, plan - margins, plan + margins, color=style.SKY, alpha=0.5, linewidth=0)
    axes.plot(t[: horizon + 1], plan[: horizon + 1], ".-", color=style.BLUE, markersize=4)
    axes.plot(t[horizon:], plan[horizon:], "--", color=style.BLUE)
    axes.plot([0, t[-1]], plan[[0, -1]], "o", color=style.INK, clip_on=False, zorder=4)

    axes.text(0.85, wall + 0.02, "where it would go without braking", color=style.ORANGE)
    label("the drone now", (0, plan[0]), (-0.1, 0.45))
    first = f"the plan: {horizon} inputs, of which\nonly the first is flown"
    label(first, (t[10], plan[10]), (0.2, 0.52), style.BLUE)
    label("the tube: where errors can push it", (t[50], plan[50] - margins[50]), (1.5, 0.46))
    label("the terminal feedback", (t[62], plan[62]), (2.3, 0.53), style.BLUE)
    label("the hover point", (t[-1], plan[-1]), (3.2, 0.58))
    axes.set(xlim=(-BEFORE * PERIOD, t[-1]), ylim=(0.42, 0.8), xlabel="time (s)", ylabel="x (m)")
    axes.grid(False)


if __name__ == "__main__":
    with style.styled_figure(6.8, 3.3, layout="constrained") as figure:
        draw(figure.subplots(), load_parameters())
        figure.savefig(PICTURE)
