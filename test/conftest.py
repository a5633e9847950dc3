import os
from pathlib import Path

import pytest

# Before numpy and rclpy load: one BLAS thread, and no DDS traffic beyond this machine.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"  # Humble's messages always check their types

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """Third-party flights, bags and policies, which are not part of this repository."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MPSF_TEST_DATA", beside))
    if not folder.is_dir():
        pytest.skip("no third-party test data: set MPSF_TEST_DATA to its folder")
    return folder
