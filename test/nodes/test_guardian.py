"""A flying drone whose bridge is killed, hangs, or loses its launcher: real processes and cflib."""

import contextlib
import re
import signal
import subprocess
import sys

from ros_graph import TOLERANT

from mpsf_ros.errors import MpsfError
from mpsf_ros.nodes.launching.claims import claim_link
from mpsf_ros.nodes.launching.node_set import NodeSpec, simulation
from mpsf_ros.nodes.launching.processes import executable
from mpsf_ros.nodes.ros import topics
from mpsf_ros.params import load_parameters

VALUES = TOLERANT | {"bridge.takeoff_height": 0.55, "bridge.auto_takeoff": True}


def test_the_drone_lands_however_its_bridge_is_lost(graph):
    nodes = simulation(load_parameters(overrides=VALUES))
    graph.start_set(nodes, only=["sim", "filter"])
    arguments = nodes.arguments(NodeSpec("bridge"), nodes.write_parameters(graph.folder))
    poses = graph.collect(topics.POSE, qos=topics.NEWEST)

    def height():
        return poses[-1].pose.position.z if poses else 0

    def link_is_free():
        """Then both the bridge and its guardian have ended."""
        with contextlib.suppress(MpsfError), claim_link(nodes.parameters)[0]:
            return True
        return False

    def lose(label, process, how, words):
        graph.wait_until(lambda: height() > 0.45)
        assert not link_is_free()
        assert "guardian]" not in graph.output(label)
        process.send_signal(how)
        graph.wait_until(lambda: words in graph.output(label))
        assert height() < 0.05
        graph.wait_until(link_is_free)

    lose("killed", graph.start("bridge", *arguments, label="killed"), signal.SIGKILL, "be down")
    lose("hung", graph.start("bridge", *arguments, label="hung"), signal.SIGSTOP, "be down")
    assert "The bridge has died" in graph.output("killed")
    assert "The bridge hangs" in graph.output("hung")
    assert graph.exit_code("hung") == -signal.SIGKILL

    script = "import subprocess, sys; subprocess.run(sys.argv[1:])"
    command = [sys.executable, "-c", script, sys.executable, executable("bridge"), *arguments]
    with (graph.folder / "orphan.log").open("w") as log:
        launcher = subprocess.Popen(command, env=graph.environment, stdout=log, stderr=log)
    graph.processes["orphan"] = launcher
    lose("orphan", launcher, signal.SIGKILL, "PREFLIGHT: landed")
    assert "LANDING: shutting down" in graph.output("orphan")

    graph.processes["sim"].terminate()
    assert graph.exit_code("sim") == 0
    assert float(re.search(r"at (\S+) m/s at most, and is unlocked", graph.output("sim"))[1]) < 1.2
