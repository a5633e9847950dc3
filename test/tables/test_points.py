import pytest

from mpsf_ros.errors import LogError
from mpsf_ros.tables.points import read_points


def test_points_may_be_far_apart_and_have_grouped_digits(tmp_path):
    path = tmp_path / "path.csv"
    path.write_text("My path\nT;X;Y;Z\n0;0;0;1\n1.200,5;0,5;-0,5;1\n", encoding="utf-16")
    assert list(read_points(path)) == [(0, (0, 0, 1)), (1200.5, (0.5, -0.5, 1))]


@pytest.mark.parametrize("cell", ["", "nan", "inf"])
def test_a_point_must_be_finite(tmp_path, cell):
    path = tmp_path / "path.csv"
    path.write_text(f"t,x,y,z\n0,0,0,1\n1,{cell},0,1\n")
    with pytest.raises(LogError, match=r"path\.csv: Line 3"):
        list(read_points(path))
