"""Keeps the results of offline design on disk, so that a node starts at once."""

import contextlib
import hashlib
import json
import os
import tempfile
import zipfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mpsf_ros.core.arrays import Array
from mpsf_ros.paths import cache_folder


def stored(compute: Callable[..., list[Array]], *arguments: Any) -> list[Array]:
    """`compute(*arguments)`, from the cache if this code has met these numbers before."""
    question = json.dumps([_code_digest(), compute.__name__, arguments], default=_plain)
    file = cache_folder("designs") / f"{hashlib.sha256(question.encode()).hexdigest()[:24]}.npz"
    # The archive has checksums, so a damaged file is noticed, and computed again.
    unreadable = (OSError, ValueError, EOFError, zipfile.BadZipFile)
    with contextlib.suppress(*unreadable), file.open("rb") as opened:
        return list(np.load(opened, allow_pickle=False).values())

    arrays = compute(*arguments)
    with contextlib.suppress(OSError):  # a full disk only costs time
        with tempfile.NamedTemporaryFile(dir=file.parent, delete=False) as draft:
            np.savez(draft, *arrays)
        os.replace(draft.name, file)
    return arrays


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if hasattr(value, "fingerprint"):
        return value.fingerprint()
    return repr(value) if isinstance(value, slice) else [type(value).__name__, vars(value)]


@cache
def _code_digest() -> str:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()
