"""Runs the installed `mpsf` command, as a user does."""

import json
import subprocess
import sys

MPSF = [sys.executable, "-c", "from mpsf_ros.cli import main; raise SystemExit(main())"]


def mpsf(*arguments, code=0):
    done = subprocess.run([*MPSF, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done


def mpsf_json(*arguments):
    return json.loads(mpsf(*arguments, "--json").stdout)
