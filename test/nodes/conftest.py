import pytest
from ros_graph import open_graph


@pytest.fixture
def graph(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "ros_log"))
    with open_graph(tmp_path) as opened:
        yield opened
