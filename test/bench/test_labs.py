from math import comb

import pytest
from command_line import mpsf

from mpsf_ros.bench.labs import draw_labs, summarise, try_lab
from mpsf_ros.identify.coverage import chance_bound
from mpsf_ros.params import load_parameters


def test_labs_are_drawn_by_seed_from_each_subfolder(data):
    labs = list(draw_labs(data / "labs", 0))
    assert [lab.group for lab in labs] == ["mellinger"] * 10 + ["pid"] * 20
    assert all(len({*lab.fitted, *lab.tried}) == 7 for lab in labs)
    assert labs == list(draw_labs(data / "labs", 0)) != list(draw_labs(data / "labs", 1))


def test_a_real_mellinger_lab_flies_near_its_walls_and_inside_them(data):
    lab = next(draw_labs(data / "labs", 0))
    summary = summarise([try_lab(load_parameters(), lab._replace(tried=lab.tried[:1]))])
    assert (summary["flying"], summary["runs"], summary["runs_that_left"]) == (1, 2, 0)
    assert summary["clearance"] < 0.12 and summary["speed_share"] > 0.8


def test_too_few_logs_are_refused(tmp_path):
    (tmp_path / "pid").mkdir()
    assert "pid has 0" in mpsf("bench", "labs", "--data", tmp_path, code=2).stderr


@pytest.mark.parametrize(("trials", "failures"), [(20, 0), (23, 1), (100, 7)])
def test_the_stated_chance_makes_so_few_failures_a_one_in_twenty_event(trials, failures):
    chance = chance_bound(trials, failures)
    terms = (
        comb(trials, k) * chance**k * (1 - chance) ** (trials - k) for k in range(failures + 1)
    )
    assert sum(terms) == pytest.approx(0.05)
