"""What `mpsf check` passes, a node uses in the same way or refuses."""

import itertools

import pytest
import yaml

from mpsf_ros.cli import main
from mpsf_ros.errors import ParameterError
from mpsf_ros.nodes.launching.arguments import split_arguments, values_for
from mpsf_ros.params import load_parameters

ROOM = {"limits.position_max": (0.4, 0.4, 1.2)}
STEPS = {"cost.steps": 3}
KEYS = ("/**", "/*", "filter", "/filter", "filter_node", "bridge", "Safety", "/**/filter")
IN_CF1 = ("/cf1/**", "/cf1/filter", "cf1/bridge_node", "/*/filter")


@pytest.fixture
def write(tmp_path):
    names = itertools.count()

    def write(blocks):
        file = tmp_path / f"{next(names)}.yaml"
        # As launch_ros does: tuples get a tag.
        document = {key: {"ros__parameters": dict(values)} for key, values in blocks.items()}
        file.write_text(yaml.dump(document, sort_keys=False))
        return file

    return write


def given(node, *arguments):
    words = [["--params-file", str(a)] if not isinstance(a, str) else ["-p", a] for a in arguments]
    sources, others = split_arguments(["node", "--ros-args", *itertools.chain(*words)])
    assert others == ["node", "--ros-args"]
    return values_for(node, sources)[0]


@pytest.mark.parametrize("node", ["/filter", "/cf1/bridge"])
def test_any_top_keys_mean_what_they_mean_to_check_or_are_refused(write, node):
    for first, second in itertools.permutations([*KEYS, *IN_CF1], 2):
        file = write({first: ROOM, second: STEPS})
        if node == "/filter" and {first, second} & set(IN_CF1):
            with pytest.raises(ParameterError, match="this node is /filter"):
                given(node, file)
        else:
            assert given(node, file) == ROOM | STEPS
    assert load_parameters([file]) == load_parameters(overrides=ROOM | STEPS)


def test_later_arguments_win_whatever_their_keys(write):
    files = [write({key: {"cost.steps": n}}) for n, key in enumerate(["/**", "filter", "/**"], 1)]
    assert given("/filter", *files) == STEPS
    assert given("/filter", *files, "filter_node:cost.steps:=7") == {"cost.steps": 7}
    assert given("/filter", "cost.steps:=7", *files) == STEPS


def test_a_file_may_also_serve_other_packages_and_drones(write):
    drones = {"/**": ROOM | {"cost.steps": 1}, "/cf1/**": STEPS, "/cf2/**": {"cost.steps": 4}}
    file = write({"vrpn": {"port": 3883}, **drones})
    assert given("/cf1/filter", file) == ROOM | STEPS
    assert given("/cf2/filter", file) == ROOM | {"cost.steps": 4}
    _, notes = values_for("/cf1/filter", split_arguments(["--ros-args", "--params-file", file])[0])
    assert [note.split()[1] for note in notes] == ["vrpn", "/cf2/**"]


@pytest.mark.parametrize(
    ("blocks", "cause"),
    [
        ({"safety": {"limitz.velocity": (1, 1, 1)}}, "Did you mean limits.velocity"),
        ({"vrpn": {"port": 1}, "filter_node": {"cost.stepz": 1}}, "Did you mean cost.steps"),
        ({"cf1": STEPS, "cf2": {"cost.steps": 4}}, "two different values"),
        ({"/cf1/**": STEPS, "/cf2/**": {"cost.steps": 4}}, "Start the node in that namespace"),
    ],
)
def test_a_file_is_never_passed_over(write, blocks, cause):
    with pytest.raises(ParameterError, match=rf"0\.yaml.*{cause}"):
        given("/filter", write(blocks))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--config=vrpn", "--set=pose.body=cf-7"], "Rename the body"),
        (["--config=natnet", "--set=pose.body='7'"], "Rename the body"),
        (["--config=crazyswarm2", "--set=pose.body=cf-7"], "Crazyswarm2 server"),
        (["--set=pose.topic=/a b/{body}"], "no topic"),
        (["--set=pose.topic=" + "a" * 300], "200 at most"),
        (["--set=pose.topic=certified_setpoint"], "something else"),
    ],
)
def test_check_refuses_the_names_that_nodes_would(capfd, arguments, cause):
    assert main(["check", *arguments]) == 2
    assert cause in capfd.readouterr().err
