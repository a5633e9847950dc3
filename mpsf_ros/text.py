"""Opens text files as editors and spreadsheets save them."""

import codecs
import io
import re
from pathlib import Path
from typing import TextIO

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def open_text(path: Path) -> TextIO:
    """Any Unicode encoding and line end. Bytes of a legacy code page become U+FFFD.

    Numbers and names are ASCII in all of those code pages, so only comments and titles suffer.
    """
    file = open(path, "rb")  # noqa: SIM115 - the wrapper closes it. A pipe can be read only once
    return io.TextIOWrapper(file, _encoding(file.peek()[:256]), errors="replace")


def is_binary(text: str) -> bool:
    """Whether what `open_text` gave holds control codes that no editor writes."""
    return re.search(r"[\0-\x08\x0e-\x19]", text) is not None


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows as a zero beside each ASCII character.
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) // 4:
        return "utf-16-be"
    return "utf-8-sig"
