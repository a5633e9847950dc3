"""Generates other packages' message types, with their layouts, by rosidl and CMake."""

import hashlib
import os
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from mpsf_ros.paths import share_folder

PACKAGES = {
    "motion_capture_tracking_interfaces": {
        "msg/NamedPose.msg": "string name; geometry_msgs/Pose pose",
        "msg/NamedPoseArray.msg": "std_msgs/Header header; NamedPose[] poses",
    },
    "mocap4r2_msgs": {
        "msg/Marker.msg": (
            "int8 id_type; int32 marker_index; string marker_name; geometry_msgs/Point translation"
        ),
        "msg/RigidBody.msg": "string rigid_body_name; Marker[] markers; geometry_msgs/Pose pose",
        "msg/RigidBodies.msg": (
            "std_msgs/Header header; uint32 frame_number; RigidBody[] rigidbodies"
        ),
    },
    "crazyflie_interfaces": {
        "msg/Position.msg": "std_msgs/Header header; float32 x; float32 y; float32 z; float32 yaw",
        "msg/Status.msg": (
            "std_msgs/Header header; uint16 supervisor_info; float32 battery_voltage; "
            "uint8 pm_state; uint8 rssi; uint32 num_rx_broadcast; uint32 num_tx_broadcast; "
            "uint32 num_rx_unicast; uint32 num_tx_unicast; uint16 latency_unicast"
        ),
        "srv/Arm.srv": "bool arm; ---",
        "srv/NotifySetpointsStop.srv": "uint8 group_mask; uint32 remain_valid_millisecs; ---",
    },
}
_PACKAGE_XML = """<package format="3"><name>{}</name><version>0.0.0</version>
<description>Types for tests</description><maintainer email="a@b.example">tests</maintainer>
<license>MIT</license><member_of_group>rosidl_interface_packages</member_of_group></package>"""


def generate(cache):
    """The prefix that holds the types. They are built once, and then kept in `cache`."""
    prefixes = [sys.prefix, *filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(":"))]
    if not any(Path(each, "share", "rosidl_default_generators").is_dir() for each in prefixes):
        pytest.skip("rosidl's generators are missing: install the `dev` extra")
    key = hashlib.sha256(repr((PACKAGES, sys.version, version("rclpy"))).encode()).hexdigest()
    prefix = cache / key[:16]
    if not (prefix / "complete").exists():
        for name, files in PACKAGES.items():
            build(name, {path: text.replace("; ", "\n") for path, text in files.items()}, prefix)
        (prefix / "complete").touch()
    return prefix


def build(name, files, prefix):
    source = prefix / "source" / name
    shutil.rmtree(source, ignore_errors=True)
    # Our own CMakeLists.txt already gets round the wheels' quirks.
    ours = (share_folder() / "CMakeLists.txt").read_text()
    head = ours.partition("file(GLOB")[0].replace("project(mpsf_ros)", f"project({name})")
    needed = "find_package(std_msgs REQUIRED)"
    head = head.replace(needed, f"{needed}\nfind_package(service_msgs REQUIRED)")
    tail = (
        f"rosidl_generate_interfaces({name} {' '.join(files)} DEPENDENCIES geometry_msgs std_msgs)"
    )
    project = {
        "CMakeLists.txt": f"{head}{tail}\nament_package()\n",
        "package.xml": _PACKAGE_XML.format(name),
    }
    for path, text in (files | project).items():
        (source / path).parent.mkdir(parents=True, exist_ok=True)
        (source / path).write_text(text + "\n")

    search = _prepended("AMENT_PREFIX_PATH", sys.prefix)
    environment = os.environ | {
        "AMENT_PREFIX_PATH": search,
        "CMAKE_PREFIX_PATH": search,
        "PATH": _prepended("PATH", Path(sys.executable).parent),
    }
    options = [
        f"-DCMAKE_INSTALL_PREFIX={prefix}",
        f"-DPython3_EXECUTABLE={sys.executable}",
        "-DPYTHON_INSTALL_DIR=python",
        "-DBUILD_TESTING=OFF",
    ]
    for command in (
        ["cmake", "-S", source, "-B", source / "build", *options],
        ["cmake", "--build", source / "build", "--parallel", "2", "--target", "install"],
    ):
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
    shutil.rmtree(source)


def sourced(prefix):
    """What sourcing the workspace would add to the environment."""
    return {
        "PYTHONPATH": _prepended("PYTHONPATH", prefix / "python"),
        "LD_LIBRARY_PATH": _prepended("LD_LIBRARY_PATH", prefix / "lib"),
    }


def _prepended(variable, path):
    return os.pathsep.join(filter(None, [str(path), os.environ.get(variable)]))
