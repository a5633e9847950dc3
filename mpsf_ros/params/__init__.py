"""Parameters: declared once, read from ROS 2 parameter files."""

from mpsf_ros.params.files import load_parameters
from mpsf_ros.params.parameters import Parameters

__all__ = ["Parameters", "load_parameters"]
