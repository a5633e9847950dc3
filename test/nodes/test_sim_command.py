"""`mpsf sim`, as a user runs it."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest
from command_line import MPSF
from released import lost_keys
from ros_graph import LOW, PATIENCE

from mpsf_ros.cli import main
from mpsf_ros.logs.runs.folder import is_run, read_events, read_summary, read_ticks
from mpsf_ros.nodes.launching.claims import own_domain


def sim(out, *arguments):
    sets = [f"--set={name}={value}" for name, value in LOW.items()]
    return [*MPSF, "sim", "--out", str(out), *sets, *arguments]


def test_it_flies_corrects_and_reports(tmp_path):
    done = subprocess.run(sim(tmp_path, "--seconds", "5", "--json"), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert lost_keys("sim", result) == []
    assert result["duration"] >= 4.5
    assert result["corrections"] > 0
    assert (result["violations"], result["missed_ticks"], result["ended"]) == (0, 0, "landed")
    assert Path(result["report"]).is_file()


def test_ctrl_c_lands_and_leaves_no_process(tmp_path):
    command = sim(tmp_path, "--seconds", "600")
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        try:
            assert any("FLYING" in line for line in run.stderr)
            deadline = time.monotonic() + PATIENCE
            while not (is_run(tmp_path) and len(read_ticks(tmp_path)["t"])):  # an engaged tick
                assert time.monotonic() < deadline
                time.sleep(0.05)
            children = Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text().split()
            os.killpg(run.pid, signal.SIGINT)
            assert any("LANDING: shutting down" in line for line in run.stderr)
            os.killpg(run.pid, signal.SIGINT)  # an impatient user
            assert "Traceback" not in run.stderr.read()
            assert run.wait() == 130
        finally:
            run.kill()
    assert len(children) == 5
    assert not any(Path("/proc", child).exists() for child in children)
    assert read_summary(tmp_path)["ended"] == "landed"
    assert "LANDING" in [phase for _, phase, *_ in read_events(tmp_path)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--seconds", "0"], "more than 0 seconds"),
        (["--seconds", "nan"], "more than 0 seconds"),
        (["--seconds", "1e9"], "86400"),
        (["--set", "filter.observe_only=true"], "nothing would fly"),
        (["--config", "onnx"], "no network"),
    ],
)
def test_bad_input_is_refused_before_anything_is_recorded(tmp_path, capfd, arguments, message):
    assert main(["sim", "--out", str(tmp_path), *arguments]) == 2
    assert message in capfd.readouterr().err
    assert not any(tmp_path.iterdir())


def test_overlapping_runs_get_different_domains(graph):
    with own_domain() as first, own_domain() as second:
        assert len({first, second, int(graph.environment["ROS_DOMAIN_ID"])}) == 3
