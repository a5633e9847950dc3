import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from log_files import flight_rows, usd_bytes

from mpsf_ros.errors import LogError
from mpsf_ros.logs.options import LogOptions
from mpsf_ros.logs.reader import read_inputs
from mpsf_ros.logs.tabular import usd_log
from mpsf_ros.params import load_parameters

ROWS = flight_rows(2, start=52.31)
PARAMETERS = load_parameters()
REGULAR = 0xFFFF


def variables(*groups, kind="f"):
    return [f"{group}.{axis}({kind})" for group in groups for axis in "xyz"]


def log_of(rows, names=None, version=2):
    names = names or variables("stateEstimate", "ctrltarget")
    records = [(REGULAR, row[0], row[1:]) for row in rows]
    return usd_bytes({REGULAR: ("fixedFrequency", names)}, records, version)


WHOLE = log_of(ROWS)


@pytest.fixture
def read(tmp_path):
    def read(content, columns="", parameters=PARAMETERS):
        (tmp_path / "log00").write_bytes(content)
        ticks = read_inputs(tmp_path / "log00", parameters, LogOptions(columns=columns))
        return np.array([(tick.t, *tick.pose.position, *tick.setpoint.position) for tick in ticks])

    return read


@pytest.mark.parametrize("version", [1, 2])
def test_both_versions_whatever_motion_captures_units_and_axes(read, caplog, version):
    other = PARAMETERS.updated({"pose.millimetres": True, "pose.y_up": True})
    np.testing.assert_allclose(read(log_of(ROWS, version=version), "", other), ROWS[::4], atol=1e-6)
    assert "damaged" not in caplog.text


def test_the_compressed_variables_are_in_millimetres(read):
    rows = [(t, *(round(1000 * value) for value in rest)) for t, *rest in ROWS]
    content = log_of(rows, variables("stateEstimateZ", "ctrltargetZ", kind="h"))
    np.testing.assert_allclose(read(content), ROWS[::4], atol=5.1e-4)


def test_poses_and_setpoints_in_different_events_among_others(read, caplog):
    events = {
        3: ("estSweepAngle", ["sensorId(B)", "t(f)", "half(e)"]),
        7: ("estPose", variables("locSrv")),
        9: ("estTOF", []),
        REGULAR: ("fixedFrequency", variables("ctrltarget", "ctrltarget")),
    }
    records = [
        record
        for t, *row in ROWS
        for record in ((3, t, (1, 2, 3)), (7, t, row[:3]), (9, t, ()), (REGULAR, t, row[3:] * 2))
    ]
    np.testing.assert_allclose(read(usd_bytes(events, records)), ROWS[::4], atol=1e-6)
    assert "poses from locSrv.x" in caplog.text


def test_other_variables_are_listed_and_can_be_named(read):
    content = log_of(ROWS * [1, 1, 1, 1, 100, 100, 100], variables("stateEstimate", "mine"))
    with pytest.raises(LogError, match=r"no event has.*setpoint_x.*mine\.z.*--columns"):
        read(content)
    columns = ",".join(f"setpoint_{axis}=mine.{axis}[cm]" for axis in "xyz")
    np.testing.assert_allclose(read(content, columns), ROWS[::4], atol=1e-6)


def test_a_clock_that_is_reset_is_read_on(read, caplog):
    rows = ROWS.copy()
    rows[101:, 0] -= rows[101, 0]
    assert len(read(log_of(rows))) == 50
    assert "clock was reset" in caplog.text


def test_input_past_the_limits_is_refused(read, monkeypatch):
    with pytest.raises(LogError, match="version 3"):
        read(log_of(ROWS, version=3))
    wide = variables(*map(str, range(usd_log.MAX_VARIABLES)))
    with pytest.raises(LogError, match="header"):
        read(log_of([], wide))
    monkeypatch.setattr(usd_log, "MAX_SIZE", len(WHOLE) - 1)
    with pytest.raises(LogError, match="uSD log of over"):
        read(WHOLE)


REUSING = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
HEADER_SIZE = len(log_of([])) - 4
RECORD_SIZE = 10 + 6 * 4


@REUSING
@given(length=st.integers(0, len(WHOLE) - 1), zeros=st.sampled_from([0, 512]))
def test_a_cut_file_gives_every_whole_record(read, caplog, length, zeros):
    caplog.clear()
    records = (length - HEADER_SIZE) // RECORD_SIZE
    if records < 1:
        with pytest.raises(LogError):
            read(WHOLE[:length])
        return
    expected = ROWS[:records:4]
    ticks = read(WHOLE[:length] + bytes(zeros))
    np.testing.assert_allclose(ticks[: len(expected)], expected, atol=1e-6)
    assert len(ticks) <= len(expected) + bool(zeros)
    assert "cut off or damaged" in caplog.text


@REUSING
@given(
    at=st.integers(0, HEADER_SIZE) | st.integers(0, len(WHOLE) - 1),
    junk=st.binary(min_size=1, max_size=40),
    replaced=st.integers(0, 40),
)
def test_damage_is_never_read_in_silence(read, caplog, at, junk, replaced):
    caplog.clear()
    content = WHOLE[:at] + junk + WHOLE[at + replaced :]
    records = max(at - HEADER_SIZE, 0) // RECORD_SIZE
    try:
        ticks = read(content)
    except LogError:
        assert not records
        return
    assert ("cut off or damaged" in caplog.text) == (content != WHOLE)
    before = ROWS[: max(records - 1, 0) : 4]
    np.testing.assert_allclose(ticks[: len(before)], before, atol=1e-6)
    assert len(ticks) < 600
