"""replay.launch.py plays a log to its end, and leaves a run folder."""

import tempfile
import unittest
from pathlib import Path

import pytest
from launched import description, exit_codes, launch_testing

from mpsf_ros.logs.runs.folder import read_summary


@pytest.mark.launch_test
def generate_test_description():
    scratch = tempfile.TemporaryDirectory()
    log = Path(scratch.name, "log.csv")
    rows = [f"{k / 100},{k / 1000},0,1,{k / 1000 + 0.06},0,1" for k in range(400)]
    log.write_text("\n".join(["t,x,y,z,setpoint_x,setpoint_y,setpoint_z", *rows]))
    return description("replay", log=log, out=log.with_name("run")), {"scratch": scratch}


class TestRunning(unittest.TestCase):
    def test_it_ends_by_itself(self, proc_output):
        proc_output.assertWaitFor("report.html", timeout=200)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_the_log_was_filtered(self, proc_info, scratch):
        names = ("replay.player", "replay.filter", "replay.metrics")
        assert exit_codes(proc_info) == dict.fromkeys(names, 0)
        assert read_summary(Path(scratch.name, "run"))["ticks"] > 50
