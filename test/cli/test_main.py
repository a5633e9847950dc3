import os
import signal
import subprocess
import sys

import pytest
from command_line import MPSF, mpsf

from mpsf_ros.paths import share_folder


@pytest.mark.parametrize(
    "arguments", [["check", "--config=paper"], ["--help"], ["check", "--set=a"]]
)
def test_a_reader_that_has_left_gets_no_traceback(arguments):
    """As in `mpsf … | head`, and `mpsf … 2>&1 | head` for the error."""
    reading, writing = os.pipe()
    os.close(reading)
    errors = writing if "--set=a" in arguments else subprocess.PIPE
    environment = os.environ | {"PYTHONUNBUFFERED": ""}
    done = subprocess.run([*MPSF, *arguments], stdout=writing, stderr=errors, env=environment)
    os.close(writing)
    assert (done.returncode, done.stderr or b"") == (128 + signal.SIGPIPE, b"")


def test_the_console_needs_a_terminal():
    assert "needs a terminal" in mpsf("console", code=2).stderr


def test_the_script_that_colcon_installs_can_start_workers():
    script = share_folder() / "scripts" / "mpsf"
    command = [sys.executable, script, "bench", "faults", "--flights", "1"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "1 flights, 0 unchecked setpoints" in done.stdout, done.stderr
