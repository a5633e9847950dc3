"""The version of mpsf_ros. It stands in package.xml alone: colcon installs no other metadata."""

from functools import cache
from xml.etree import ElementTree

from mpsf_ros.paths import share_folder


@cache
def installed_version() -> str:
    return ElementTree.parse(share_folder() / "package.xml").findtext("version", "")
