"""A multi-step model predictive safety filter for the Crazyflie.

The names in `__all__` are the public Python interface. Submodules may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mpsf_ros.api import *  # noqa: F403

__all__ = [
    "Cost",
    "Decision",
    "ErrorBox",
    "Limits",
    "LinearModel",
    "MpsfError",
    "Outcome",
    "load_filter",
    "make_filter",
]


def __getattr__(name: str) -> Any:
    # On first use only: a node that just imports our messages should not wait for acados and SciPy.
    if name in __all__:
        return getattr(import_module("mpsf_ros.api"), name)
    raise AttributeError(f"module 'mpsf_ros' has no attribute {name!r}")
