import os
import subprocess
import sys
from pathlib import Path

import pytest

from mpsf_ros.nodes.launching.processes import executable
from mpsf_ros.own_ros import own_ros_first

PREFIX, PACKAGES = Path("/venv"), Path("/venv/lib/python3/site-packages")
SOURCED = {
    "AMENT_PREFIX_PATH": "/ws/install/mocap:/opt/ros/humble",
    "PYTHONPATH": "/mine:/ws/install/mocap/python:/opt/ros/humble/python",
    "LD_LIBRARY_PATH": f"/opt/ros/humble/lib:/venv/lib:/acados/lib:{PACKAGES}/ros_rcl.libs",
    "ROS_DISTRO": "humble",
    "RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp",
}


def test_the_wheels_go_first_and_the_labs_packages_stay(capsys):
    environment = own_ros_first(SOURCED, PREFIX, PACKAGES)
    assert environment == {
        "AMENT_PREFIX_PATH": SOURCED["AMENT_PREFIX_PATH"],
        "PYTHONPATH": f"/mine:{PACKAGES}:/ws/install/mocap/python:/opt/ros/humble/python",
        "LD_LIBRARY_PATH": f"/venv/lib:{PACKAGES}/ros_rcl.libs:/opt/ros/humble/lib:/acados/lib",
    }
    assert own_ros_first(environment, PREFIX, PACKAGES) == environment  # or it restarts for ever
    assert capsys.readouterr().err.count("rmw_cyclonedds_cpp") == 1


def test_a_colcon_build_keeps_the_ros_that_it_was_built_for():
    built = SOURCED | {"AMENT_PREFIX_PATH": str(Path(sys.modules["mpsf_ros"].__file__).parent)}
    assert own_ros_first(built, PREFIX, PACKAGES) == built


@pytest.mark.skipif(not Path(sys.prefix, "lib/librcl.so").exists(), reason="no ROS wheels")
def test_a_node_starts_past_an_unusable_ros(tmp_path):
    (tmp_path / "rclpy.py").write_text("raise SystemExit('the wrong rclpy')")
    (tmp_path / "librcl.so").write_text("the wrong library")
    environment = os.environ | {"AMENT_PREFIX_PATH": str(tmp_path), "ROS_LOG_DIR": str(tmp_path)}
    for name in ("PYTHONPATH", "LD_LIBRARY_PATH"):
        environment[name] = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get(name)]))
    command = [sys.executable, executable("sim"), "--help"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.stdout.startswith("usage: sim_node"), done.stderr
