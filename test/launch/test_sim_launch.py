"""sim.launch.py flies, and a shutdown in flight lands first."""

import tempfile
import unittest
from pathlib import Path

import pytest
from launched import description, exit_codes, launch_testing
from ros_graph import TOLERANT

from mpsf_ros.logs.runs.folder import read_summary


@pytest.mark.launch_test
def generate_test_description():
    scratch = tempfile.TemporaryDirectory()
    tolerant = ";".join(f"{name}={value}" for name, value in TOLERANT.items())
    launched = description("sim", out=scratch.name, seconds=600, controller="rammer", set=tolerant)
    return launched, {"scratch": scratch}


class TestInFlight(unittest.TestCase):
    def test_the_filter_takes_over(self, proc_output):
        proc_output.assertWaitFor("[filter]: FOLLOW", timeout=200)
        proc_output.assertWaitFor("recording to", timeout=60)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_the_drone_has_landed(self, proc_info, scratch):
        nodes = ("sim", "filter", "controller", "bridge", "metrics")
        assert exit_codes(proc_info) == dict.fromkeys(nodes, 0)
        summary = read_summary(Path(scratch.name))
        assert (summary["ended"], summary["violations"]) == ("landed", 0)
