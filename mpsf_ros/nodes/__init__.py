"""Thin rclpy nodes: they convert messages and call the layers below."""

import os
from importlib import import_module

from mpsf_ros.own_ros import prefer_own_ros

# Before numpy loads. The matrices are small, and idle BLAS threads would compete with the nodes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main(name: str) -> int:
    """The executable NAME_node."""
    prefer_own_ros()  # before rclpy loads
    return import_module(f"{__name__}.executables.{name}").main()
