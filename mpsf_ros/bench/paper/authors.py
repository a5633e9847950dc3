"""Reads the authors' starting points and trained policies from a folder."""

import zipfile
from pathlib import Path

import numpy as np

from mpsf_ros.bench.paper.controllers import Policy
from mpsf_ros.bench.paper.systems import Case, load_system
from mpsf_ros.core.arrays import Array
from mpsf_ros.errors import InputError
from mpsf_ros.text import open_text

_CURE = "Give --data the folder that holds starting_points/ and policies/, as docs/paper.md says."


def read_starts(folder: Path, case: Case) -> Array:
    """(k, n)."""
    path = folder / "starting_points" / f"{case.authors_system}_{case.task}_{case.controller}.csv"
    system = load_system(case.system)
    names = system.limits.names[: system.model.states]
    try:
        with open_text(path) as file:
            header, *rows = [line.strip().split(",") for line in file if line.strip(", \t\n")]
        if [cell.strip().lower() for cell in header] != names:
            raise ValueError(f"its first line must be {','.join(names)}")
        starts = np.array(rows, dtype=float)
        if starts.shape[1:] != (len(names),) or not np.isfinite(starts).all():
            raise ValueError(f"it needs rows of {len(names)} finite numbers")
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is no table of starts: {error}. {_CURE}") from error
    return starts


def read_policy(folder: Path, case: Case) -> Policy:
    path = folder / "policies" / f"{case.controller}_{case.authors_system}_{case.task}.npz"
    system = load_system(case.system)
    try:
        with path.open("rb") as file:
            saved = dict(np.load(file, allow_pickle=False).items())
        layers = [
            (saved[f"W{index}"].astype(float), saved[f"b{index}"].astype(float), str(activation))
            for index, activation in enumerate(saved["activations"])
        ]
        policy = Policy(layers, float(saved["action_scale"]), float(saved["action_offset"]))
        answer = policy(*[system.goal] * 3)
        if answer.shape != (system.model.inputs,) or not np.isfinite(answer).all():
            raise ValueError(f"it answers {answer}")
    except (
        OSError,
        EOFError,
        zipfile.BadZipFile,
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(f"{path} is no policy for this system: {error!r}. {_CURE}") from error
    return policy
