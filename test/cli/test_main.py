import os
import signal
import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    "arguments", [["check", "--config=paper"], ["--help"], ["check", "--set=a"]]
)
def test_a_reader_that_has_left_gets_no_traceback(arguments):
    """As in `mpsf … | head`, and `mpsf … 2>&1 | head` for the error."""
    reading, writing = os.pipe()
    os.close(reading)
    entry = "from mpsf_ros.cli import main; raise SystemExit(main())"
    errors = writing if "--set=a" in arguments else subprocess.PIPE
    environment = os.environ | {"PYTHONUNBUFFERED": ""}
    command = [sys.executable, "-c", entry, *arguments]
    done = subprocess.run(command, stdout=writing, stderr=errors, env=environment)
    os.close(writing)
    assert (done.returncode, done.stderr or b"") == (128 + signal.SIGPIPE, b"")
