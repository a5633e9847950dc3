"""Compiles a library once, and keeps it in the user's cache."""

import ctypes
import fcntl
import hashlib
import json
import os
import platform
import shlex
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from mpsf_ros.errors import SolverBuildError
from mpsf_ros.paths import cache_folder

BUILD_TIMEOUT = 600  # s
# Loops may be vectorised, but nothing is reordered or fused: results keep their bits.
_FLAGS = "-O3 -ffp-contract=off -fno-math-errno -fno-trapping-math -fPIC -shared"
_TOOLCHAIN = f"{platform.machine()} {_FLAGS}"
# A function marked WIDE uses AVX2 where the processor has it.
_WIDE = """#ifdef __x86_64__
#define WIDE __attribute__((target_clones("avx2", "default")))
#else
#define WIDE
#endif
"""


class Recipe(NamedTuple):
    """In a folder that holds `sources`, `command` makes `library`."""

    sources: Mapping[str, str]  # texts, by file name
    command: Sequence[str]
    library: Path
    toolchain: str  # changes whenever the same sources would give another library


def compiler() -> list[str]:
    return shlex.split(os.environ.get("CC") or "cc")


def compiled(source: str) -> Path:
    """The library of one C text."""
    library = Path("library.so")
    command = [*compiler(), *_FLAGS.split(), "-o", str(library), "library.c", "-lm"]
    return built(Recipe({"library.c": _WIDE + source}, command, library, _TOOLCHAIN)) / library


def loaded(*sources: Path, sizes: str = "") -> ctypes.CDLL:
    """The library of some of our C files, with `sizes` written ahead of them."""
    texts = (source.read_text(encoding="utf-8") for source in sources)
    return ctypes.PyDLL(str(compiled("".join([sizes, *texts]))))


def built(recipe: Recipe) -> Path:
    """A folder that holds the whole library. Safe to call from several processes at once."""
    identity = json.dumps([recipe.toolchain, recipe.sources], sort_keys=True)
    folder = cache_folder("solvers") / hashlib.sha256(identity.encode()).hexdigest()[:24]
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not _is_whole(folder, recipe):
            _build(folder, recipe)
    return folder


def _checksum(library: Path) -> bytes:
    return hashlib.sha256(library.read_bytes()).hexdigest().encode()


def _is_whole(folder: Path, recipe: Recipe) -> bool:
    """The checksum is written last, so a build that was cut short has none."""
    try:
        return (folder / "checksum").read_bytes() == _checksum(folder / recipe.library)
    except OSError:
        return False


def _build(folder: Path, recipe: Recipe) -> None:
    for tool in ("make", compiler()[0]):
        if not shutil.which(tool):
            raise SolverBuildError(
                f"`{tool}` is needed to compile the solver, and is missing. "
                "Install a compiler: sudo apt install build-essential"
            )
    log = folder / "build.log"
    # A Python child must find this very package, however this process came by it.
    search_path = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    try:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        for name, text in recipe.sources.items():
            (folder / name).write_text(text)
        with log.open("w") as output:
            subprocess.run(
                recipe.command,
                cwd=folder,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(search_path), "MAKEFLAGS": ""},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                timeout=BUILD_TIMEOUT,
                check=True,
            )
        (folder / "checksum").write_bytes(_checksum(folder / recipe.library))
    except (OSError, subprocess.SubprocessError) as error:
        raise SolverBuildError(
            f"The solver could not be built ({error}). The compiler's words are in {log}."
        ) from error
