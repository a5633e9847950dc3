import gzip
import math
import re

import numpy as np
import pytest
from log_files import HEADER, csv_text, flight_rows

from mpsf_ros.errors import LogError
from mpsf_ros.logs.options import LogOptions
from mpsf_ros.logs.reader import read_inputs
from mpsf_ros.params import load_parameters

ROWS = flight_rows(3, start=0)
CLEAN = csv_text(ROWS)
BODY = CLEAN.removeprefix(HEADER)
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
CFCLIENT = "Timestamp," + ",".join(
    f"{g}.{a}" for g in ("stateEstimate", "ctrltarget") for a in "xyz"
)
PARAMETERS = load_parameters()


@pytest.fixture
def read(tmp_path):
    def read(content, columns=""):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return list(read_inputs(path, PARAMETERS, LogOptions(columns=columns)))

    return read


def numbers(ticks):
    return np.array([(tick.t, *tick.pose.position, *tick.setpoint.position) for tick in ticks])


def with_line(number, text):
    lines = CLEAN.splitlines()
    lines[number - 1] = text
    return "\n".join(lines)


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "title in a code page": ("Flug über Süd, Tag 3\n\n" + CLEAN).encode("cp1252"),
    "title with an open quote": '"5 inch props\n' + CLEAN,
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS,
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', SEMICOLONS).replace(";", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "numpy's savetxt": "# " + CLEAN.replace(",", "  "),
    "padding": CLEAN.replace(",", " , "),
    "blank rows": CLEAN.replace("\n", "\n\n,,,,,,\n"),
    "comments and rules": CLEAN.replace("\n", "\n-,-,-,-,-,-,-\n# calm, so far\n####\n", 3),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "other letter case": "Time,X,Y,Z,Setpoint X,SETPOINT_Y,setpoint.z" + BODY,
    "typographic minus": CLEAN.replace("-", "−"),
    "repeated header": with_line(52, HEADER + "\n" + CLEAN.splitlines()[51]),
    "cut off": CLEAN + "3.000000,0.1",
    "units in the header": csv_text(
        ROWS * [1000, 100, 1000, 1, 1, 1, 1], HEADER.replace("t,x,y,", "t [ms],x (cm),y_mm,", 1)
    ),
    "cfclient": csv_text(ROWS * [1000, 1, 1, 1, 1, 1, 1], CFCLIENT),
    "the firmware's names, in seconds": csv_text(ROWS, CFCLIENT),
    "the firmware's millimetres": csv_text(ROWS * 1000, CFCLIENT.replace(".", "Z.")),
    "row of units": csv_text(ROWS * [1000, 1, 1, 1, 1, 1, 1], HEADER + "\nms,m,m,m,m,m,m"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_ordinary_form_reads_like_the_clean_one(read, form):
    np.testing.assert_allclose(numbers(read(FORMS[form])), ROWS[::4], rtol=0, atol=1e-12)


REFUSALS = {
    "It is empty": "",
    "header but no rows": HEADER,
    "not text": bytes(range(128, 256)) * 9,
    "not text, but a binary file": np.random.default_rng(0).bytes(300_000),
    "not text, but a binary": ROWS.astype("f4").tobytes(),
    "not text, but a": bytes(5000),
    "not text, but a compressed": gzip.compress(CLEAN.encode()),
    "not text, but a uSD log from firmware before": b"\x02tick(I),acc.x(f)," + bytes(20),
    "too coarse": csv_text(np.column_stack([ROWS[:, 0].round(), ROWS[:, 1:]]), CFCLIENT),
    "no column 'setpoint_z'.*--columns setpoint_z=": CLEAN.replace("setpoint_z", "height"),
    "Columns 2 and 3 both stand for x": CLEAN.replace(",y,", ",X,"),
    "unit of column 'x \\[ft\\]'": CLEAN.replace(",x,", ",x [ft],"),
    "Line 9 has 'abc' in column 'y'": with_line(9, "0.07,1,abc,1,1,1,1"),
    "Line 9 has '1,234' in column 'y'": with_line(9, '0.07,1,"1,234",1,1,1,1'),
    "Line 2 has '1.234'": SEMICOLONS.replace("0,000000", "1.234", 1),
    "Line 9 has 3 values under 7": with_line(9, "0.07,1,1"),
    "Line 2 has 14 values.*semicolons": HEADER + BODY.replace(".", ","),
    "Line 9 has '#DIV/0!'": with_line(9, "#DIV/0!,1,1,1,1,1,1"),
    "Line 9 has no time": with_line(9, "nan,1,1,1,1,1,1"),
    "backwards on line 9": with_line(9, "0.01,1,1,1,1,1,1"),
    "advance by 10 s.*t \\[ms\\]": csv_text(ROWS * [1000, 1, 1, 1, 1, 1, 1]),
    "time jumps from 2.990 to": CLEAN + "1e9,1,1,1,1,1,1\n",
    "line of over 100000": "t" * 200_000,
    "holds no setpoint": HEADER + "\n0,1,1,1,,,\n",
    "300 of 300 poses were rejected.*zeros": csv_text(ROWS * [1, 0, 0, 0, 1, 1, 1]),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_an_unusable_file_is_refused_with_the_cause(read, message):
    with pytest.raises(LogError, match=f"log.csv: .*{message}"):
        read(REFUSALS[message])


def test_columns_name_other_headings(read):
    text = CLEAN.replace("t,x,y,z", "Zeit,east,y,z", 1)
    np.testing.assert_allclose(numbers(read(text, "t=zeit, X=east")), ROWS[::4])
    with pytest.raises(LogError, match="FIELD=HEADING"):
        read(text, "time=zeit")
    with pytest.raises(LogError, match="no column 'heading'"):
        read(CLEAN, "yaw=heading")


def test_columns_give_a_unit(read):
    text = csv_text(ROWS * [1000, 100, 1, 1, 1, 1, 1], HEADER.replace(",x,", ",east,"))
    np.testing.assert_allclose(numbers(read(text, "t=[ms],x=east[cm]")), ROWS[::4], atol=1e-12)
    with pytest.raises(LogError, match=r"no column 'x\[cm\]'"):
        read(CLEAN.replace(",x,", ",x [m],"), "x=x[cm]")


def test_cfclient_writes_a_file_for_each_log_block(tmp_path):
    rows, names = ROWS * [1000, 1, 1, 1, 1, 1, 1], np.array(CFCLIENT.split(","))
    for file, used in (("Position.csv", [0, 1, 2, 3]), ("Target.CSV", [0, 4, 5, 6])):
        (tmp_path / file).write_text(csv_text(rows[:, used], ",".join(names[used])))
    (tmp_path / "Battery.csv").write_text("Timestamp,pm.vbat\n0,4.1\n")
    np.testing.assert_allclose(numbers(read_inputs(tmp_path, PARAMETERS)), ROWS[::4], atol=1e-12)
    (tmp_path / "Again.csv").write_text((tmp_path / "Position.csv").read_text())
    with pytest.raises(LogError, match=r"Again\.csv, Position\.csv all have"):
        list(read_inputs(tmp_path, PARAMETERS))


def with_column(heading, values, rows=ROWS):
    return csv_text(np.column_stack([rows, np.resize(values, len(rows))]), f"{CFCLIENT},{heading}")


def test_the_firmwares_yaw_target_is_a_rate_and_no_heading(read):
    assert math.isnan(read(with_column("ctrltarget.yaw", 90))[0].setpoint.yaw)


@pytest.mark.parametrize("speed", [0, 0.3])
def test_a_velocity_beside_the_position_is_said_to_be_ignored(read, caplog, speed):
    ticks = read(with_column("ctrltarget.vy", speed))
    np.testing.assert_allclose(numbers(ticks), ROWS[::4])
    assert ("Replay and the fit ignore" in caplog.text) == bool(speed)


@pytest.mark.parametrize(("heading", "value"), [("ctrltarget.vx", 0.3), ("ctrltarget.mode_x", 2)])
def test_a_velocity_command_is_no_setpoint_at_the_origin(read, caplog, heading, value):
    with pytest.raises(LogError, match="no setpoint"):
        read(with_column(heading, value, ROWS * [1, 1, 1, 1, 0, 0, 1]))
    assert "300 setpoints that command a velocity" in caplog.text


@pytest.mark.parametrize("hold", [1, 5])
def test_rounded_and_held_rows_lose_nothing(read, caplog, hold):
    t = np.arange(400) // hold * hold / 100
    path = np.column_stack([0.2 + 0.002 * np.sin(t), 0.1 + 0 * t, 1 + 0.001 * t])
    rows = np.column_stack([np.arange(400) / 100, path.round(3), np.tile([0.2, 0.1, 1], (400, 1))])
    assert all(tick.pose.time == tick.t for tick in read(csv_text(rows)))
    rows = np.column_stack([ROWS[:, 0], np.repeat(ROWS[::hold, 1:], hold, axis=0)])
    assert all(tick.t - tick.pose.time < 0.05 for tick in read(csv_text(rows)))
    assert "rejected" not in caplog.text


@pytest.mark.parametrize(
    ("heading", "value"),
    [("setpoint_yaw", math.pi / 2), ("Setpoint yaw [deg]", 90), ("sp_ctrltarget_yaw", 90)],
)
def test_yaw_comes_out_in_radians(read, heading, value):
    text = csv_text(np.column_stack([ROWS, np.full(len(ROWS), value)]), f"{HEADER},{heading}")
    assert read(text)[0].setpoint.yaw == pytest.approx(math.pi / 2, abs=1e-6)


@pytest.mark.parametrize("per_second", [1, 1e3, 1e9])
def test_a_unix_time_shows_its_unit(read, per_second):
    rows = flight_rows(3)
    ticks = read(csv_text(rows * [per_second, 1, 1, 1, 1, 1, 1]))
    np.testing.assert_allclose(numbers(ticks), rows[::4], rtol=0, atol=2e-6)


def test_a_row_at_25_hz_lands_on_its_tick_and_is_applied_on_the_next(read):
    rows = flight_rows(20, rate=25)
    rows[:, 0] += np.random.default_rng(0).uniform(-0.0015, 0.0015, len(rows))
    ticks = read(csv_text(rows))
    np.testing.assert_allclose(np.diff(numbers(ticks)[:, 0]), 0.04, atol=1e-6)
    np.testing.assert_array_equal(numbers(ticks)[:, 1:], rows[:, 1:])
    assert ticks[0].applied is None
    np.testing.assert_array_equal([tick.applied.position for tick in ticks[1:]], rows[:-1, 4:])


def test_bad_poses_are_gated_and_bad_setpoints_are_proposed_but_not_applied(read):
    rows = flight_rows(2, rate=25, start=0)
    rows[10, 1], rows[20, 1], rows[30, 4] = math.nan, 5, math.nan
    ticks = read(csv_text(rows))
    assert ticks[10].pose == ticks[9].pose
    assert ticks[20].pose == ticks[19].pose
    assert math.isnan(ticks[30].setpoint.position[0])
    assert ticks[31].applied.position == tuple(rows[29, 4:])


def test_the_drone_follows_its_last_setpoint_for_half_a_second(read):
    rows = flight_rows(2, rate=25, start=0)
    rows[11:, 4:] = 9
    ticks = read(csv_text(rows).replace("9.000000", ""))
    assert [tick.t for tick in ticks if tick.applied][-1] == pytest.approx(0.88)
    assert ticks[-1].setpoint.time == pytest.approx(0.4)


def test_real_flights_read_with_and_without_columns(data):
    path = data / "flights" / "B8_star_slow_rep1.csv"
    columns = ",".join(f"{a}=p{a},setpoint_{a}=sp_ctrltarget_{a}" for a in "xyz")
    ticks = list(read_inputs(path, PARAMETERS))
    assert len(ticks) == 1057
    assert ticks == list(read_inputs(path, PARAMETERS, LogOptions(columns=columns)))
