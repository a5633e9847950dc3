"""Refuses a file that is not text, and says what it seems to be."""

import re
from pathlib import Path

from mpsf_ros.errors import LogError
from mpsf_ros.text import open_text

_PROBED = 4096  # characters
_MOST_JUNK = 0.2  # of those; a title in a legacy code page has less, and random bytes over half
_KINDS = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a spreadsheet or a zip archive",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf": "a compressed file",
    rb"\x93NUMPY|MATLAB \d.\d MAT|\x89HDF|PAR1\x15|\x80[\x02-\x05]": "an array file",
    rb"ULog\x01": "a PX4 log",
    rb"\x89PNG|\xff\xd8\xff|%PDF-": "a picture or a document",
    rb"(?s).tick\(I\),": "a uSD log from firmware before March 2021",
}


def require_text(path: Path) -> None:
    with path.open("rb") as file:
        head = file.read(32)
    kind = next((kind for start, kind in _KINDS.items() if re.match(start, head)), "")
    with open_text(path) as file:
        text = file.read(_PROBED).rstrip("\0")  # a power cut can leave zeros at the end
    junk = sum(each == "\ufffd" or not (each.isprintable() or each.isspace()) for each in text)
    # Binary numbers can pass for UTF-16, but then hardly as digits.
    numberless = len(text) > 100 and sum(map(str.isascii, text)) < len(text) / 4 and junk > 0
    if kind or junk > _MOST_JUNK * len(text) or numberless or (head and not text and not any(head)):
        raise LogError(
            f"It is not text, but {kind or 'a binary file of an unknown kind'}. "
            "Save, convert or unpack it as CSV."
        )
