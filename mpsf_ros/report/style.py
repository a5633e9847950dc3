"""The look of every plot: the report's, the model fit's and the paper's figures."""

import contextlib
from collections.abc import Iterator
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's colours, which people with colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = SERIES = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
)
INK = "#1f2933"
MUTED = "#66727f"
FAINT = "#e4e8ec"
LIMIT_LINE: dict[str, Any] = {"color": RED, "linewidth": 1.0, "linestyle": (0, (4, 3))}

_SETTINGS: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": "#b8c1ca",
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.prop_cycle": cycler(color=SERIES),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "font.size": 9,
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "savefig.dpi": 150,
    "svg.fonttype": "none",
    "svg.hashsalt": "mpsf",
    "text.color": INK,
    "text.parse_math": False,  # a $ in a user's file name stays a $
    "xtick.color": MUTED,
    "ytick.color": MUTED,
}


@contextlib.contextmanager
def styled_figure(width: float, height: float, **options: Any) -> Iterator[Figure]:
    """A figure of this size in inches. Draw and save it inside the block; it needs no display."""
    with matplotlib.style.context(["default", _SETTINGS]):
        yield Figure(figsize=(width, height), **options)
