import math

import numpy as np
import pytest
from log_files import HEADER, csv_text, flight_entries, flight_rows, write_bag

from mpsf_ros.errors import LogError
from mpsf_ros.flight.poses.convention import Convention
from mpsf_ros.flight.records import RawPose
from mpsf_ros.logs.reader import read_inputs
from mpsf_ros.params import load_parameters

ROWS = flight_rows(3, start=0)
PARAMETERS = load_parameters()
SI, MM, Y_UP, BOTH = Convention(), Convention(True), Convention(y_up=True), Convention(True, True)


def written(points, convention):
    x, y, z = points.T * (1000 if convention.millimetres else 1)
    return np.column_stack([x, z, -y] if convention.y_up else [x, y, z])


def rows_in(poses, setpoints, rows=ROWS):
    return np.hstack([rows[:, :1], written(rows[:, 1:4], poses), written(rows[:, 4:], setpoints)])


def ticks_of(path, given):
    values = {f"pose.{name}": value for name, value in given._asdict().items()}
    return list(read_inputs(path, PARAMETERS.updated(values)))


def numbers(ticks):
    return np.array([(tick.t, *tick.pose.position, *tick.setpoint.position) for tick in ticks])


@pytest.fixture
def read(tmp_path):
    def read(rows, given, header=HEADER):
        (tmp_path / "log.csv").write_text(csv_text(rows, header))
        return ticks_of(tmp_path / "log.csv", given)

    return read


@pytest.mark.parametrize(
    ("poses", "setpoints"), [(MM, MM), (MM, SI), (Y_UP, Y_UP), (Y_UP, SI), (BOTH, BOTH), (BOTH, SI)]
)
def test_setpoints_are_converted_if_they_need_it(read, tmp_path, caplog, poses, setpoints):
    rows = rows_in(poses, setpoints)
    bag = write_bag(tmp_path / "bag", flight_entries(rows))
    for ticks in (read(rows, poses), ticks_of(bag, poses)):
        np.testing.assert_allclose(numbers(ticks), ROWS[::4], atol=1e-9)
    assert ("setpoints in metres with z up" in caplog.text) == (setpoints == SI)


def test_a_unit_in_the_heading_is_not_applied_twice(read):
    header = "t," + ",".join(f"{name} [mm]" for name in HEADER.split(",")[1:])
    np.testing.assert_allclose(numbers(read(rows_in(MM, MM), MM, header)), ROWS[::4], atol=1e-9)
    with pytest.raises(LogError, match="'y' has no unit"):
        read(rows_in(MM, MM), MM, header.replace(",y [mm]", ",y"))


def test_a_yaw_turns_about_the_axis_that_is_up(read):
    rows = np.column_stack([rows_in(Y_UP, Y_UP), np.full((len(ROWS), 2), 0.7)])
    tick = read(rows, Y_UP, f"{HEADER},yaw,setpoint_yaw")[0]
    assert (tick.pose.yaw, tick.setpoint.yaw) == pytest.approx((0.7, 0.7))


@pytest.mark.parametrize(
    ("actual", "given", "message"),
    [
        (MM, SI, "looks like millimetres.*pose.millimetres=true"),
        (SI, MM, "looks like metres.*pose.millimetres=false"),
        (Y_UP, SI, "looks like y up.*pose.y_up=true"),
    ],
)
def test_a_wrong_convention_is_named(read, actual, given, message):
    with pytest.raises(LogError, match=message):
        read(rows_in(actual, actual), given)


def test_wrong_axes_above_the_floor_and_setpoints_that_do_not_fit_get_a_warning(read, caplog):
    read(ROWS, SI)
    assert not caplog.text
    read(rows_in(Y_UP, Y_UP, ROWS * [1, 1, -1, 1, 1, -1, 1]), SI)
    assert "looks like y up" in caplog.text
    read(rows_in(SI, MM), SI)
    assert "from its setpoint" in caplog.text


def test_the_player_can_undo_the_conversion():
    pose = RawPose(1.0, 1.0, (0.125, 0.25, 0.5), (0.1, 0.2, 0.3, 0.4), "world")
    back = BOTH.pose(BOTH.as_sent(pose))
    assert math.dist(back.position, pose.position) < 1e-12
    assert back.orientation == pose.orientation
