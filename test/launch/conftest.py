"""launch_testing's plugin runs the files here. Without it they skip."""

import contextlib
import os

from mpsf_ros.nodes.launching.claims import own_domain
from mpsf_ros.nodes.launching.network import avoid_shared_memory

_claims = contextlib.ExitStack()


def pytest_runtest_setup(item):
    avoid_shared_memory()
    os.environ["ROS_DOMAIN_ID"] = str(_claims.enter_context(own_domain()))


def pytest_runtest_teardown(item):
    del os.environ["ROS_DOMAIN_ID"]
    _claims.close()
