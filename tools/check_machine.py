"""Names what this machine lacks before pip fails obscurely. Runs on any Python 3."""

import os
import platform
import shutil
import sys
import sysconfig
from importlib.util import find_spec


def problems():
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        yield (
            f"The ROS 2 wheels need Linux on x86_64; this is {platform.system()} on "
            f"{platform.machine()}. Use such a computer, or install ROS 2 and build with colcon."
        )
    else:
        with open("/proc/cpuinfo") as processor:
            if "avx" not in processor.read().split():
                yield "The acados wheel needs a processor with AVX. In a VM, pass the host's CPU."
    if not (3, 10) <= sys.version_info[:2] <= (3, 13):
        yield (
            f"The ROS 2 wheels need Python 3.10 to 3.13; this is {platform.python_version()}. "
            "Install one of those and name it: make demo PYTHON=python3.12"
        )
    for tool in (os.environ.get("CC", "cc"), os.environ.get("CXX", "c++"), "make"):
        if not shutil.which(tool.split()[0]):
            yield f"`{tool}` is missing. Install a compiler: sudo apt install build-essential"
    if not os.path.exists(os.path.join(sysconfig.get_path("include"), "Python.h")):
        yield "Python's headers are missing. Install them: sudo apt install python3-dev"
    if sys.prefix == sys.base_prefix and not find_spec("ensurepip"):
        yield "Python cannot create environments. Install that: sudo apt install python3-venv"


if __name__ == "__main__":
    sys.exit("\n".join(problems()) or 0)
