"""flight.launch.py, with no drone at its address: the bridge says so, and the others end too."""

import tempfile
import unittest

import pytest
from launched import description, exit_codes, launch_testing

from mpsf_ros.nodes.launching.node_set import free_port


@pytest.mark.launch_test
def generate_test_description():
    scratch = tempfile.TemporaryDirectory()
    nobody = f"bridge.uri=udp://127.0.0.1:{free_port()}"
    return description("flight", out=scratch.name, set=nobody), {"scratch": scratch}


class TestRunning(unittest.TestCase):
    def test_the_bridge_gives_up_and_the_logger_follows(self, proc_output, proc_info):
        proc_output.assertWaitFor("STOPPED: no link", timeout=200)
        proc_info.assertWaitForShutdown(process="metrics", timeout=60)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_only_the_bridge_failed(self, proc_info):
        assert exit_codes(proc_info) == {"bridge": 1, "filter": 0, "controller": 0, "metrics": 0}
