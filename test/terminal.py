"""`mpsf console` on a pseudo-terminal."""

import contextlib
import os
import re
import subprocess
import termios
import threading

from command_line import MPSF


class Terminal:
    def __init__(self, graph):
        self._ours, self._theirs = os.openpty()
        self._shown = b""
        (graph.folder / "console.log").touch()
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), self._theirs)
        command = [*MPSF, "console"]
        graph.processes["console"] = subprocess.Popen(command, env=graph.environment, **streams)
        threading.Thread(target=self._read, daemon=True).start()

    def press(self, keys):
        os.write(self._ours, keys.encode())

    def shows(self, pattern):
        """In the last whole frame."""
        frames = re.findall(r"\x1b\[H(.*?)\x1b\[J", self._shown.decode(errors="replace"), re.DOTALL)
        return frames and re.search(pattern, re.sub(r"\x1b\[[\d;]*\w", "", frames[-1]))

    @property
    def echoes(self):
        return bool(termios.tcgetattr(self._theirs)[3] & termios.ECHO)

    def close(self):
        os.close(self._theirs)
        os.close(self._ours)

    def _read(self):
        with contextlib.suppress(OSError):
            while chunk := os.read(self._ours, 4096):
                self._shown = self._shown[-8192:] + chunk
