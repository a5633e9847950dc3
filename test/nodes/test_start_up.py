"""A node refuses a bad set-up with exit code 2 and a message."""

import pytest
from rcl_interfaces.srv import GetParameters

from mpsf_ros.errors import MpsfError
from mpsf_ros.nodes.launching.options import ARGUMENTS, node_sets
from mpsf_ros.paths import share_folder

CONTROLLERS = share_folder() / "config" / "controllers"


@pytest.mark.parametrize(
    ("node", "parameter", "message"),
    [
        ("filter", "cost.stepz:=3", "Did you mean cost.steps?"),
        ("filter", "cost.steps:=500", "nearest: 100"),
        ("filter", "limits.offset:=[0,25,0,25,0,25]", "a point for decimals"),
        ("filter", "pose.type:=rigid_bodies", "Build the package mocap4r2_msgs"),
        ("metrics", "pose.topic:=no spaces", "no spaces"),
        ("controller", "controller.type:=onnx", "Set controller.path"),
        ("controller", "filter.observe_only:=true", "unfiltered"),
        ("bridge", "filter.observe_only:=true", "nothing is commanded"),
        ("bridge", "bridge.controller:=mellinger", "holds only for pid"),
        ("bridge", "use_sim_time:=true", "wall clock"),
        ("bridge", "bridge.link:=crazyswarm2", "pose.body"),
        ("sim", "sim.mass:=heavy", "must be a number"),
    ],
)
def test_bad_parameters_stop_the_start(graph, node, parameter, message):
    if "mocap4r2" in message:
        graph.environment.pop("PYTHONPATH", None)
    graph.start(node, "--ros-args", "-p", parameter)
    assert graph.exit_code(node) == 2
    assert message in graph.output(node)


def test_a_path_counts_from_a_parameter_file_given_to_ros(graph):
    graph.start("controller", "--ros-args", "--params-file", CONTROLLERS / "onnx.yaml")
    assert graph.exit_code("controller") == 2
    assert str(CONTROLLERS / "policy.onnx") in graph.output("controller")


def test_a_file_that_ros_would_not_read_or_apply_counts(graph):
    file = graph.folder / "room.yaml"
    room = "filter_node: {ros__parameters: {limits.position_max: [0.6, 0.6, 2]}}\n"
    clocks = "filter: {ros__parameters: {use_sim_time: true}}\n"
    file.write_text(room + clocks, encoding="utf-16")
    graph.start("metrics", "--ros-args", "--params-file", file, "-p", f"logger.folder:={file}.run")
    request = GetParameters.Request(names=["limits.position_max", "use_sim_time"])
    corner, simulated = graph.call("metrics/get_parameters", request, GetParameters).values
    assert (list(corner.double_array_value), simulated.bool_value) == ([0.6, 0.6, 2.0], False)


def test_a_missing_parameter_file_is_named(graph):
    graph.start("sim", "--ros-args", "--params-file", "my_lba.yaml")
    assert graph.exit_code("sim") == 2
    assert "no parameter file my_lba.yaml" in graph.output("sim")


def test_a_second_filter_or_launch_for_one_drone_is_refused(graph, monkeypatch):
    graph.start("filter")
    graph.wait_until(lambda: "waiting for a pose" in graph.output("filter"))
    graph.start("filter", label="twin")
    assert graph.exit_code("twin") == 2
    assert "already running" in graph.output("twin")

    options = dict.fromkeys(ARGUMENTS["sim"], "")
    assert node_sets("sim", options)  # in another domain
    monkeypatch.setenv("ROS_DOMAIN_ID", graph.environment["ROS_DOMAIN_ID"])
    assert node_sets("sim", options | {"drones": "other"})
    with pytest.raises(MpsfError, match="filter node is already running"):
        node_sets("sim", options)
    graph.processes["filter"].kill()
    graph.exit_code("filter")
    assert node_sets("sim", options)


def test_the_logger_refuses_a_folder_in_use(graph):
    graph.start("metrics", "--ros-args", "-p", f"logger.folder:={graph.folder}")
    assert graph.exit_code("metrics") == 2
    assert "never overwrites" in graph.output("metrics")
