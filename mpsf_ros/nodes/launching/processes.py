"""Runs nodes as child processes, without `launch`, and ties any node to what started it."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, Any

from mpsf_ros.paths import share_folder

# Ctrl-Z and Ctrl-\ too: a bridge that is suspended or killed drops its drone.
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGTSTP, signal.SIGQUIT)
STOP_TIMEOUT = 60.0  # s that a node may take to stop: a landing, then the report
LAUNCHER = "MPSF_LAUNCHER_PID"  # for a launcher that ends before its nodes have seen their parent
_PR_SET_PDEATHSIG = 1
_FIRST_PARENT = os.getppid()

Process = subprocess.Popen[bytes]


def executable(name: str) -> Path:
    """In a checkout, or in an installed lib/mpsf_ros."""
    share = share_folder()
    scripts = share / "scripts"
    return (scripts if scripts.is_dir() else share.parents[1] / "lib" / "mpsf_ros") / f"{name}_node"


def launcher_gone() -> bool:
    """`ros2 launch` stops its nodes on Ctrl-C only. On SIGTERM, or if killed, it leaves them."""
    if os.getppid() != _FIRST_PARENT:
        return True
    if LAUNCHER not in os.environ:
        return False
    try:
        status = Path("/proc", os.environ[LAUNCHER], "stat").read_bytes()
    except OSError:
        return True
    return status.rpartition(b") ")[2].startswith(b"Z")  # dead, and not yet waited for


def start_node(
    name: str,
    arguments: Iterable[str],
    environment: Mapping[str, str],
    output: IO[Any] | None = None,
) -> Process:
    """It gets no signal from the terminal, and gets SIGTERM if this process is killed."""
    prctl = ctypes.CDLL(None).prctl
    return subprocess.Popen(
        [sys.executable, executable(name), *arguments],
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        start_new_session=True,
        preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM)),
    )


def stop_nodes(processes: Iterable[Process]) -> None:
    """Tells all at once, as Ctrl-C would: they see the landing through by themselves."""
    running = list(processes)
    for process in running:
        process.terminate()
    deadline = time.monotonic() + STOP_TIMEOUT
    for process in running:
        try:
            process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
