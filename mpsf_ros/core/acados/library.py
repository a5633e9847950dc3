"""The compiled solver for a problem's structure: from the user's cache, or built now."""

import ctypes
import hashlib
import importlib
import json
import os
import sys
import weakref
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import acados

from mpsf_ros.core.arrays import Array
from mpsf_ros.core.builds import Recipe, built

NAME = "mpsf"
LIBRARY = Path("code", f"libacados_ocp_solver_{NAME}.so")
# They have no run path, so each must be loaded before those that need it.
_RUNTIME = ("libblasfeo.so", "libhpipm.so", "libqpOASES_e.so.3.1", "libacados.so")


@dataclass(frozen=True)
class Structure:
    """What is compiled into a solver. Weights, rows and bounds are set when it is loaded."""

    dynamics: str  # a serialised CasADi function of (x, u, p)
    states: int
    inputs: int
    remembered: int  # inputs kept as states for the rate term: all or none
    hovers: int
    horizon: int
    state_rows: int
    terminal_rows: int
    soft_rows: list[int]
    soft_terminal: bool
    nonlinear: bool  # then the solver takes a guess, and returns its path
    options: dict[str, Any]  # of AcadosOcpOptions

    @property
    def width(self) -> int:
        """The size of acados' state."""
        return self.states + self.remembered + self.hovers


@dataclass(frozen=True)
class DenseStructure:
    """Likewise, for a problem whose states have been eliminated. Every row is soft."""

    unknowns: int
    rows: int
    options: dict[str, Any]


class Capsule:
    """One instance of a generated solver. It is freed with this object."""

    def __init__(self, structure: Structure | DenseStructure) -> None:
        load_runtime()
        self.folder = solver_folder(structure)
        self._library = ctypes.PyDLL(str(self.folder / LIBRARY))  # keeps the lock: see common.c
        self.address = ctypes.c_void_p(self._pointer("create_capsule"))
        self.function("create")(self.address)
        weakref.finalize(self, _free, self._library, self.address)
        parts = ("config", "dims", "in", "opts")
        self.handles = [self._pointer(f"get_nlp_{part}", self.address) for part in parts]

    def function(self, name: str) -> Any:
        return getattr(self._library, f"{NAME}_acados_{name}")

    def forget(self) -> None:
        """Forgets the last solution. After a failure, NaN would survive in it."""
        self.function("forget")(self.address)

    def _pointer(self, name: str, *arguments: ctypes.c_void_p) -> int:
        function = self.function(name)
        function.restype = ctypes.c_void_p
        return function(*arguments)


def _free(library: ctypes.CDLL, capsule: ctypes.c_void_p) -> None:
    getattr(library, f"{NAME}_acados_free")(capsule)
    getattr(library, f"{NAME}_acados_free_capsule")(capsule)


def address_of(array: Array) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


def set_option(config: ctypes.c_void_p, options: ctypes.c_void_p, name: str, value: float) -> None:
    number = ctypes.byref(ctypes.c_double(value))
    load_runtime().ocp_nlp_solver_opts_set(config, options, name.encode(), number)


@cache
def load_runtime() -> ctypes.CDLL:
    """libacados, and the libraries beneath it."""
    folder = Path(acados.LIB_DIR)
    return [ctypes.CDLL(str(folder / name), ctypes.RTLD_GLOBAL) for name in _RUNTIME][-1]


def import_acados_template() -> ModuleType:
    os.environ["ACADOS_SOURCE_DIR"] = acados.DIR
    os.environ["ACADOS_PYTHON_INTERFACE_PATH"] = acados.TEMPLATE_DIR
    os.environ["TERA_PATH"] = acados.TERA_PATH
    load_runtime()
    return importlib.import_module("acados.acados_template")


def solver_folder(structure: Structure | DenseStructure) -> Path:
    """A folder that holds LIBRARY."""
    sources = {"structure.json": json.dumps(asdict(structure), sort_keys=True)}
    command = [sys.executable, "-m", f"{__package__}.generate"]
    return built(Recipe(sources, command, LIBRARY, _toolchain_digest()))


@cache
def _toolchain_digest() -> str:
    here = Path(__file__).parent
    files = (Path(acados.LIB_DIR, _RUNTIME[-1]), here / "generate.py", *sorted(here.glob("*.c")))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
