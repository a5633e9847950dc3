"""Lets a pip install run in a shell that has another ROS 2 sourced.

Our messages were compiled for the ROS that pip brought, and crash with any other's libraries. So
the wheels go first on the search paths. The rest stays, for a lab's own message packages.
"""

import os
import sys
import sysconfig
from collections.abc import Mapping
from pathlib import Path


def prefer_own_ros() -> None:
    """Starts this process again if need be: the loader reads LD_LIBRARY_PATH only once."""
    prefix, packages = Path(sys.prefix), Path(sysconfig.get_path("platlib"))
    if not (prefix / "lib" / "librcl.so").exists():  # no wheels
        return
    environment = own_ros_first(os.environ, prefix, packages)
    if environment != dict(os.environ):
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], environment)


def own_ros_first(given: Mapping[str, str], prefix: Path, packages: Path) -> dict[str, str]:
    """`prefix` holds the wheels; `packages` is its site-packages. A repeat changes nothing."""
    environment = dict(given)
    sourced = [path for path in _paths(given, "AMENT_PREFIX_PATH") if path != prefix]
    if not sourced or _is_within(Path(__file__), sourced):  # colcon built us for that ROS
        return environment

    libraries = _paths(given, "LD_LIBRARY_PATH")
    own = [path for path in libraries if path == prefix / "lib" or path.is_relative_to(packages)]
    environment["LD_LIBRARY_PATH"] = _joined([*own, *libraries])
    modules = _paths(given, "PYTHONPATH")
    first = next((at for at, path in enumerate(modules) if _is_within(path, sourced)), None)
    if first is not None:
        environment["PYTHONPATH"] = _joined([*modules[:first], packages, *modules[first:]])

    environment.pop("ROS_DISTRO", None)
    middleware = given.get("RMW_IMPLEMENTATION")
    if middleware and not (prefix / "lib" / f"lib{middleware}.so").exists():
        del environment["RMW_IMPLEMENTATION"]
        print(
            f"This install has only Fast DDS, and uses that in place of {middleware}. "
            "For your own middleware, build mpsf_ros with colcon.",
            file=sys.stderr,
        )
    return environment


def _paths(environment: Mapping[str, str], name: str) -> list[Path]:
    return [Path(entry) for entry in environment.get(name, "").split(os.pathsep) if entry]


def _joined(paths: list[Path]) -> str:
    return os.pathsep.join(map(str, dict.fromkeys(paths)))


def _is_within(path: Path, folders: list[Path]) -> bool:
    return any(map(path.is_relative_to, folders))
