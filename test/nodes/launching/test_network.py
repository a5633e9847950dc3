import pytest

from mpsf_ros.nodes.launching.network import node_environment

PROFILE = "FASTRTPS_DEFAULT_PROFILES_FILE"


@pytest.fixture
def humble(monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    for name in (PROFILE, "ROS_LOCALHOST_ONLY", "RMW_IMPLEMENTATION"):
        monkeypatch.delenv(name, raising=False)
    return monkeypatch


def test_on_humble_a_profile_keeps_the_nodes_local_without_hiding_them(humble):
    environment = node_environment()
    assert "ROS_LOCALHOST_ONLY" not in environment
    assert environment[PROFILE].endswith("fastdds_localhost.xml")
    assert PROFILE not in node_environment("subnet")


@pytest.mark.parametrize(
    ("name", "value", "warns"),
    [
        ("ROS_LOCALHOST_ONLY", "1", False),
        ("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp", True),
        (PROFILE, "mine.xml", True),
    ],
)
def test_where_the_profile_cannot_serve_they_still_stay_local(humble, capsys, name, value, warns):
    humble.setenv(name, value)
    assert node_environment().items() >= {"ROS_LOCALHOST_ONLY": "1", name: value}.items()
    assert ("every terminal" in capsys.readouterr().err) == warns
