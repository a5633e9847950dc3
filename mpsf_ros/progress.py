"""Shows how far the reading of a long file has come."""

from collections.abc import Iterable
from typing import Any

from tqdm import tqdm


def progress(name: str, total: int, unit: str, items: Iterable[Any] | None = None) -> tqdm:
    """A bar on standard error, only if that is a terminal and the reading takes a while."""
    return tqdm(items, name, total, unit=unit, unit_scale=True, leave=False, delay=1, disable=None)
