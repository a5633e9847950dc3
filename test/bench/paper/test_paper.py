import argparse
import json

import numpy as np
import pytest
from command_line import mpsf, mpsf_json
from released import lost_keys

from mpsf_ros import Cost, Decision, MpsfError, Outcome
from mpsf_ros.bench.paper import authors, crazyflie
from mpsf_ros.bench.paper.cases import make_controller, select_cases, simulate
from mpsf_ros.bench.paper.findings import FILTERS
from mpsf_ros.bench.paper.systems import Case, load_system
from mpsf_ros.bench.speed.timing import CONTENDERS, cartpole_case, time_case
from mpsf_ros.cli.bench import paper as bench_paper
from mpsf_ros.core.filter import SafetyFilter

HEADER = "x,x_dot,theta,theta_dot\n"
CARTPOLE_LQR = ("cartpole", "track", "lqr")


def folder_with_starts(tmp_path, text, encoding="utf-8"):
    (tmp_path / "starting_points").mkdir()
    (tmp_path / "starting_points" / "cartpole_track_lqr.csv").write_text(text, encoding=encoding)
    return tmp_path


def test_without_data_starts_are_drawn_and_the_papers_claims_hold(tmp_path):
    result = mpsf_json("bench", "paper", "--out", tmp_path, "--only", *CARTPOLE_LQR)
    assert lost_keys("bench paper", result) == []
    table = result["table_1"]
    assert table["unfiltered"]["violations"] > 0
    assert not any(table[method]["violations"] + table[method]["recoveries"] for method in FILTERS)
    assert table["M=10"]["input_rate_norm"] <= 0.25 * table["M=1"]["input_rate_norm"]
    assert table["M=10"]["largest_x"] >= 0.68

    (case,) = result["cases"]
    assert len(case["starts"]) == 10 and not case["infeasible_starts"]
    assert all(run["violations"] >= 5 for run in case["runs"]["unfiltered"])
    assert case["violations"] == case["recoveries"] == 0 and 0 < case["error_ratio"] < 1
    assert case["cuts"]["input_rate_norm"] > 0.5

    quick = result["high_frequency"]
    assert quick["unfiltered"]["violations"] == 0 and quick["rate term"]["corrections"] > 0
    assert all(quick[f"M={steps}"]["outcomes"]["PASSED"] == 150 for steps in range(1, 11))

    assert json.loads((tmp_path / "results.json").read_text()) == result
    for name in ("cartpole_track", "chatter", "high_frequency", "crazyflie"):
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_a_start_that_cannot_be_certified_is_shown_and_is_no_failure(tmp_path, monkeypatch):
    monkeypatch.setattr(crazyflie, "RUNS", 1)
    folder = folder_with_starts(tmp_path, HEADER + "0,0,0,0\n1.9,1.9,0.15,0.9\n")
    options = argparse.Namespace(out=tmp_path, data=folder, only=CARTPOLE_LQR)
    _, text, exit_code = bench_paper.run(options)
    assert exit_code == 0
    assert "1 of 2" in text and "start 2 cannot be certified: 1.9, 1.9, 0.15, 0.9" in text
    assert "30.26" in text  # the published value stands beside ours
    (case,) = json.loads((tmp_path / "results.json").read_text())["cases"]
    assert case["violations"] == 0 < case["violations_from_infeasible_starts"]


def test_a_filter_that_passes_everything_fails_the_benchmark(monkeypatch):
    monkeypatch.setattr(crazyflie, "RUNS", 1)
    monkeypatch.setattr(SafetyFilter, "certify", lambda _, x, u: Decision(u[0], Outcome.PASSED))
    result = bench_paper.run(argparse.Namespace(out=None, data=None, only=[]))
    assert result.exit_code == 1 and "FAILED" in result.text


@pytest.mark.parametrize(
    ("controller", "steps", "least_cuts"),
    [
        ("lqr", 5, {"correction_magnitude": 0.20, "max_correction": 0.45}),
        ("sac", 10, {"input_rate_norm": 0.70}),
    ],
)
def test_the_authors_starts_keep_the_limits_and_give_the_cuts(controller, steps, least_cuts, data):
    case, folder = Case("cartpole_fixed", "track", controller), data / "paper"
    system, policy, medians = load_system(case.system), make_controller(case, folder), []
    for cost in (Cost(1), Cost(steps)):
        runs = [
            simulate(system, policy, system.reference("track"), start, cost).summary(
                system.period, system.limits
            )
            for start in authors.read_starts(folder, case)
        ]
        assert all(run["feasible"] and not run["violations"] for run in runs)
        medians.append({key: np.median([run[key] for run in runs]) for key in least_cuts})
    for key, cut in least_cuts.items():
        assert medians[1][key] <= (1 - cut) * medians[0][key]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--only", "sac"], "Give --data"),
        (["--only", "cartpole", "pid"], "no PID"),
        (["--data", "nowhere"], "starting_points/"),
    ],
)
def test_an_impossible_request_is_refused(arguments, words, tmp_path):
    assert words in mpsf("bench", "paper", "--out", tmp_path, *arguments, code=2).stderr


def test_words_of_one_kind_add_up_and_kinds_narrow():
    assert len(select_cases([], with_policies=True)) == 25
    assert select_cases(["pid", "quadrotor_2D", "cartpole", "stab"], with_policies=False) == [
        ("quadrotor_2D", "stab", "pid")
    ]


def test_starts_are_read_as_a_spreadsheet_saves_them(tmp_path):
    folder = folder_with_starts(tmp_path, HEADER.upper() + "\r\n1, 0,0.1,0\r\n,,,\r\n", "utf-16")
    assert authors.read_starts(folder, Case("cartpole", "track", "lqr")).tolist() == [
        [1, 0, 0.1, 0]
    ]


@pytest.mark.parametrize("text", ["", HEADER, "0,0,0,0\n", HEADER + "0,0\n", HEADER + "0,0,nan,0"])
def test_a_faulty_table_of_starts_is_refused(text, tmp_path):
    with pytest.raises(MpsfError, match="no table of starts"):
        authors.read_starts(folder_with_starts(tmp_path, text), Case("cartpole", "track", "lqr"))


@pytest.mark.parametrize("fault", ["cut off", "pickled", "of another system"])
def test_a_faulty_policy_is_refused(fault, tmp_path):
    (tmp_path / "policies").mkdir()
    file = tmp_path / "policies" / "ppo_cartpole_stab.npz"
    arrays = {"b0": [0.5], "activations": ["tanh"], "action_scale": 2, "action_offset": 1}
    np.savez(file, W0=np.zeros((1, 8)), **arrays)
    policy = authors.read_policy(tmp_path, Case("cartpole", "stab", "ppo"))
    assert policy(*np.zeros((3, 4))) == pytest.approx(1 + 2 * np.tanh(0.5))
    if fault == "cut off":
        file.write_bytes(file.read_bytes()[:300])
    else:
        np.savez(file, W0=np.zeros((1, 8), object) if fault == "pickled" else np.eye(12), **arrays)
    with pytest.raises(MpsfError, match="no policy"):
        authors.read_policy(tmp_path, Case("cartpole", "stab", "ppo"))


def test_the_speed_benchmark_times_every_contender_on_every_cartpole_step():
    timings = time_case(cartpole_case(), 1)
    for name in CONTENDERS:
        assert timings["PASSED"][name]["count"] + timings["CORRECTED"][name]["count"] == 150
        assert timings["CORRECTED"][name]["median"] > 0
