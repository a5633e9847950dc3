"""The compiled solver for a problem's structure: from the user's cache, or built now."""

import ctypes
import fcntl
import hashlib
import importlib
import json
import os
import shutil
import subprocess
import sys
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import acados

from mpsf_ros.errors import SolverBuildError
from mpsf_ros.paths import cache_folder

NAME = "mpsf"
LIBRARY = Path("code", f"libacados_ocp_solver_{NAME}.so")
BUILD_TIMEOUT = 600  # s
# They have no run path, so each must be loaded before those that need it.
_RUNTIME = ("libblasfeo.so", "libhpipm.so", "libqpOASES_e.so.3.1", "libacados.so")


@dataclass(frozen=True)
class Structure:
    """What is compiled into a solver. Weights, rows and bounds are set when it is loaded."""

    dynamics: str  # a serialised CasADi function of (x, u)
    states: int
    inputs: int
    remembered: int  # inputs kept as states for the rate term: all or none
    hovers: int
    horizon: int
    state_rows: int
    terminal_rows: int
    soft: bool
    nonlinear: bool  # then the solver takes a guess, and returns its path
    options: dict[str, Any]  # of AcadosOcpOptions

    @property
    def width(self) -> int:
        """The size of acados' state."""
        return self.states + self.remembered + self.hovers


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


def solver_folder(structure: Structure) -> Path:
    """A folder that holds a whole LIBRARY. Safe to call from several processes at once."""
    description = json.dumps(asdict(structure), sort_keys=True)
    key = hashlib.sha256(_toolchain_digest() + description.encode()).hexdigest()[:24]
    folder = cache_folder("solvers") / key
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not _is_whole(folder):
            _build(folder, description)
    return folder


@cache
def _toolchain_digest() -> bytes:
    here = Path(__file__).parent
    files = (Path(acados.LIB_DIR, _RUNTIME[-1]), here / "generate.py", here / "step.c")
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()


def _checksum(folder: Path) -> bytes:
    return hashlib.sha256((folder / LIBRARY).read_bytes()).hexdigest().encode()


def _is_whole(folder: Path) -> bool:
    """The checksum is written last, so a build that was cut short has none."""
    try:
        return (folder / "checksum").read_bytes() == _checksum(folder)
    except OSError:
        return False


def _build(folder: Path, description: str) -> None:
    for tool in ("make", (os.environ.get("CC") or "cc").split()[0]):
        if not shutil.which(tool):
            raise SolverBuildError(
                f"`{tool}` is needed to compile the solver, and is missing. "
                "Install a compiler: sudo apt install build-essential"
            )
    log = folder / "build.log"
    # The child must find this very package, however this process came by it.
    search_path = [str(Path(__file__).parents[3]), *filter(None, [os.environ.get("PYTHONPATH")])]
    try:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        (folder / "structure.json").write_text(description)
        with log.open("w") as output:
            subprocess.run(
                [sys.executable, "-m", f"{__package__}.generate"],
                cwd=folder,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(search_path), "MAKEFLAGS": ""},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                timeout=BUILD_TIMEOUT,
                check=True,
            )
        (folder / "checksum").write_bytes(_checksum(folder))
    except (OSError, subprocess.SubprocessError) as error:
        raise SolverBuildError(
            f"acados could not build the solver ({error}). The compiler's words are in {log}."
        ) from error
