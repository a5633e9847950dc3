"""All contact with acados: generating a solver, caching it and calling it."""

import ctypes
import sys
from importlib.util import find_spec
from pathlib import Path

# PyPI's CasADi would take another build's library from LD_LIBRARY_PATH before its own.
if "casadi" not in sys.modules and (_spec := find_spec("casadi")) and _spec.origin:
    for _library in Path(_spec.origin).parent.glob("libcasadi.so.*"):
        ctypes.CDLL(str(_library))
