"""The caches of solvers and designs, through real processes."""

import os
import stat
import subprocess
import sys

import pytest

CERTIFY = """
import sys
from mpsf_ros import load_filter
print(load_filter("paper").certify([0.7, 0.2], [0.25]).outcome.name, "rclpy" in sys.modules)
"""


def start(cache, cwd, **environment):
    return subprocess.Popen(
        [sys.executable, "-c", CERTIFY],
        cwd=cwd,
        env=os.environ | {"XDG_CACHE_HOME": str(cache)} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


@pytest.fixture(scope="module")
def cold_start(tmp_path_factory):
    cache, cwd = tmp_path_factory.mktemp("my cache"), tmp_path_factory.mktemp("cwd")
    processes = [start(cache, cwd) for _ in range(2)]
    return cache, cwd, [process.communicate() for process in processes]


def test_two_cold_starts_at_once_work_quietly_and_without_ros(cold_start):
    _, cwd, outputs = cold_start
    assert outputs == [("CORRECTED False\n", "")] * 2
    assert not list(cwd.iterdir())


def test_the_cache_is_private(cold_start):
    assert stat.S_IMODE((cold_start[0] / "mpsf_ros").stat().st_mode) == 0o700


def test_a_warm_cache_needs_no_compiler(cold_start):
    cache, cwd, _ = cold_start
    assert start(cache, cwd, CC="no-such-compiler").communicate()[0] == "CORRECTED False\n"


def test_half_written_files_are_made_again(cold_start):
    cache, cwd, _ = cold_start
    damaged = [next(cache.rglob("*.so")), *cache.rglob("*.npz")]
    for file in damaged:
        os.truncate(file, file.stat().st_size // 2)
    assert start(cache, cwd).communicate() == ("CORRECTED False\n", "")


def test_a_missing_compiler_is_named_with_the_cure(tmp_path):
    _, errors = start(tmp_path, tmp_path, CC="no-such-compiler").communicate()
    assert "`no-such-compiler` is needed" in errors
    assert "build-essential" in errors
