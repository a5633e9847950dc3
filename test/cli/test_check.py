import re

import pytest
from command_line import mpsf, mpsf_json


def test_the_lab_set_up_can_fly_and_says_what_holds():
    said = mpsf_json("check")
    assert (said["margins"], said["model_source"]) == ("walls_first", "simulation")
    assert len(said["closest_approach"]) == 6
    assert all(0 < distance < 0.1 for distance in said["closest_approach"].values())
    assert all(0.42 < speed < 0.5 for speed in said["top_speed"].values())
    assert 0 <= said["validation"]["exceeded_share"] < 0.2
    assert len(said["warnings"]) == 1 and "simulated drone" in said["warnings"][0]
    trust = said["confidence"]
    assert (trust["windows"], trust["exceeded"]) == (trust["seconds"] // 3, 0)
    assert trust["chance"] == pytest.approx(1 - 0.05 ** (1 / trust["windows"]))
    assert 1 - 0.05 ** (3 / trust["seconds_needed"]) <= trust["better_chance"] < trust["chance"] / 2


def test_an_offset_that_caps_the_speed_is_named_with_a_value_that_works():
    hall = ["--set=limits.position_max=[3,3,4]", "--set=limits.velocity=[1,1,1]"]
    (warning,) = [w for w in mpsf_json("check", *hall)["warnings"] if "reaches only" in w]
    (value,) = re.findall(r"limits.offset caps it: set that to (\[.*\])", warning)
    said = mpsf_json("check", *hall, f"--set=limits.offset={value}")
    assert min(said["top_speed"].values()) > 0.9
    assert not [each for each in said["warnings"] if "reaches only" in each]


def test_margins_that_keep_the_drone_far_from_the_walls_get_a_warning():
    said = mpsf_json("check", "--set=margins.safety_factor=10", "--set=margins.least_position=0")
    assert [each for each in said["warnings"] if "The margins keep the drone" in each]


@pytest.mark.parametrize("half_width", [2.5, 10])
def test_a_hall_is_flown_nearly_to_its_walls(half_width):
    low, high = [-half_width, -half_width, 0.25], [half_width, half_width, 3]
    said = mpsf_json(
        "check", f"--set=limits.position_min={low}", f"--set=limits.position_max={high}"
    )
    assert all(0 < gap < 0.08 + half_width / 100 for gap in said["closest_approach"].values())


def test_offsets_that_the_model_has_not_seen_get_a_warning():
    said = mpsf_json(
        "check", "--set", "limits.offset=[0.25,0.5,0.25]", "--set", "limits.velocity=[0.5,0.7,0.5]"
    )
    (warning,) = [each for each in said["warnings"] if "than the model has seen" in each]
    assert re.findall(r"along (.)", warning) == ["y"]


def test_the_papers_set_up_has_a_proof_and_a_radio_gets_a_warning():
    said = mpsf("check", "--config", "paper", "--set", "bridge.uri=radio://0/80/2M").stdout
    assert "provably" in said
    assert "does not come from a flight" in said


@pytest.mark.parametrize(
    ("setting", "relaxed"),
    [
        ("limits.velocity=[0.1,0.5,0.5]", "limits.velocity"),
        ("limits.offset=[0.1,1,1]", "limits.offset"),
    ],
)
def test_advice_to_relax_a_limit_works(setting, relaxed):
    setup = ["check", "--config", "paper", "--set", setting]
    advice = dict(re.findall(r"relax (\S+) by .* to (\[.*\])", mpsf(*setup, code=2).stderr))
    assert relaxed in advice
    mpsf(*setup, *(f"--set={name}={value}" for name, value in advice.items()))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--set", "cost.stepz=1"], "Did you mean cost.steps"),
        (["--set", "cost.steps=21"], "filter.horizon"),
        (["--set", "bridge.controller=mellinger"], "holds only for pid"),
        (["--config", "nowhere.yaml"], "no parameter file"),
        (["--config", "paper", "--set", "margins.kind=calibrated"], "no recorded errors"),
        (["--config", "paper", "--set", "limits.walls=[1,1,0,1]"], "x alone"),
    ],
)
def test_a_bad_set_up_exits_with_2_and_the_cause(arguments, cause):
    done = mpsf("check", "--json", *arguments, code=2)
    assert cause in done.stderr
    assert done.stdout == ""


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        ("def __call__(self, t, position): pass", "called with (t, position, velocity, reference)"),
        ("def __call__(self, *_): return 1, 2", "3 numbers"),
        ("def __call__(self, *_): return [float('nan')] * 3", "not finite"),
        ("def __call__(self, *_): raise SystemExit", "mine.py:2"),
        ("def __init__(self): raise SystemExit", "cannot be made"),
    ],
)
def test_a_controller_that_cannot_answer_is_found_before_the_flight(tmp_path, method, cause):
    (tmp_path / "mine.py").write_text(f"class Mine:\n    {method}")
    setup = f"--set=controller.path={tmp_path}", "--set=controller.entry=mine:Mine"
    assert cause in mpsf("check", "--config", "custom", *setup, code=2).stderr
