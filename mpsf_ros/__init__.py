"""A multi-step model predictive safety filter for the Crazyflie.

The names in `api.__all__` are the public Python interface, and are imported from here.
Submodules may change between releases.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mpsf_ros.api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module(f"{__name__}.version").installed_version()
    # On first use only: a node that just imports our messages should not wait for acados and SciPy.
    if name == "__all__" or not (name.startswith("_") or find_spec(f"{__name__}.{name}")):
        api = import_module(f"{__name__}.api")
        if name in (*api.__all__, "__all__"):
            return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
