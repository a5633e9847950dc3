"""Opens what a release stored."""

import subprocess

import yaml

from mpsf_ros.params import load_parameters


def unpacked(archive, folder):
    subprocess.run(["tar", "-xf", archive, "-C", folder], check=True)
    return folder / archive.name.partition(".")[0]


def assert_in_force(file):
    sections = yaml.safe_load(file.read_text())["/**"]["ros__parameters"]
    assert sections.pop("format") == 1
    assert dict(_flat(sections)).items() <= load_parameters([file]).values().items()


def _flat(block, prefix=""):
    for name, value in block.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, tuple(value) if isinstance(value, list) else value
