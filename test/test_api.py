from importlib.metadata import version

import pytest

import mpsf_ros
from mpsf_ros import ErrorBox, Limits, LinearModel, MpsfError, load_filter, make_filter

CART = {
    "model": LinearModel([[1, 0.1], [0, 1]], [[0.005], [0.1]]),
    "limits": Limits([-1, -0.5], [1, 0.5], [-1], [1]),
    "errors": ErrorBox([0.001, 0.005]),
    "horizon": 10,
}


def test_the_package_and_its_wheel_have_one_version():
    assert mpsf_ros.__version__ == version("mpsf_ros")


@pytest.mark.parametrize(
    ("slip", "cure"),
    [
        ({"model": ([[1]], [[1]])}, "a LinearModel"),
        ({"limits": [-1, 1]}, "a Limits"),
        ({"errors": [0.001, 0.005]}, "an ErrorBox"),
        ({"cost": 5}, "steps=5"),
        ({"horizon": 10.0}, "an int"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(slip, cure):
    with pytest.raises(MpsfError, match=cure):
        make_filter(**CART | slip)


def test_overrides_in_place_of_a_file_are_named():
    with pytest.raises(MpsfError, match="overrides="):
        load_filter("lab", {"cost.steps": 10})
