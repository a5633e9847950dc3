"""The terminal: single keys in, whole screens out."""

import contextlib
import os
import re
import termios
from collections.abc import Iterator, Sequence

from mpsf_ros.errors import InputError
from mpsf_ros.nodes.console.view import Line

UP, DOWN, ENTER = "\x1b[A", "\x1b[B", "\n"
_KEYBOARD, _SCREEN = 0, 2  # standard output is kept for a command's result
# A second screen, no cursor, no wrapping, and marks around pasted text; and back.
_SET_UP, _RESTORE = (
    "\x1b[?1049h\x1b[?25l\x1b[?7l\x1b[?2004h",
    "\x1b[?2004l\x1b[?7h\x1b[?25h\x1b[?1049l",
)
_PASTE_BEGINS, _PASTE_ENDS = "\x1b[200~", "\x1b[201~"
_KEY = re.compile(r"\x1b\[[0-9;]*[@-~]|\x1bO[A-Z]|.", re.DOTALL)
_UNFINISHED = re.compile(r"\x1b(\[[0-9;]*|O)?\Z")


def require_terminal() -> None:
    if not (os.isatty(_KEYBOARD) and os.isatty(_SCREEN)):
        raise InputError("It needs a terminal. In a script, call the bridge's services.")


@contextlib.contextmanager
def whole_screen() -> Iterator[None]:
    before, modes = termios.tcgetattr(_KEYBOARD), termios.tcgetattr(_KEYBOARD)
    modes[0] &= ~termios.IXON  # Ctrl-S would freeze the view
    modes[3] &= ~(termios.ECHO | termios.ICANON)
    modes[6][termios.VMIN], modes[6][termios.VTIME] = 1, 0
    termios.tcsetattr(_KEYBOARD, termios.TCSAFLUSH, modes)  # drops what was typed ahead
    _write(_SET_UP)
    try:
        yield
    finally:
        with contextlib.suppress(OSError, termios.error):  # the window may be gone
            _write(_RESTORE)
            termios.tcsetattr(_KEYBOARD, termios.TCSAFLUSH, before)


def size() -> tuple[int, int]:
    columns, rows = os.get_terminal_size(_SCREEN)
    return columns or 80, rows or 24


def draw(lines: Sequence[Line]) -> None:
    rows = (f"\x1b[2K\x1b[{line.style}m{line.text}\x1b[0m" for line in lines)
    _write("\x1b[H" + "\n".join(rows) + "\x1b[J")


def typed() -> Iterator[bytes]:
    """Until the terminal closes."""
    with contextlib.suppress(OSError):
        yield from iter(lambda: os.read(_KEYBOARD, 4096), b"")


def keys_in(chunks: Iterator[bytes]) -> Iterator[str]:
    """Letters in lower case. Pasted text gives none: any space in it would cut the motors."""
    pasting, rest = False, ""
    for chunk in chunks:
        text = rest + chunk.decode("latin-1")
        rest = found[0] if (found := _UNFINISHED.search(text)) else ""
        for key in _KEY.findall(text.removesuffix(rest)):
            if key in (_PASTE_BEGINS, _PASTE_ENDS):
                pasting = key == _PASTE_BEGINS
            elif not pasting:
                yield key.lower() if len(key) == 1 else key.replace("O", "[")


def _write(text: str) -> None:
    with open(_SCREEN, "w", errors="replace", closefd=False) as screen:
        screen.write(text)
