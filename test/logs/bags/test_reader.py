import contextlib
import math
import shutil
import sqlite3
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from log_files import (
    POSE,
    POSITION,
    SETPOINT,
    csv_text,
    flight_entries,
    flight_rows,
    stamped,
    write_bag,
)
from mcap.writer import CompressionType, Writer

from mpsf_ros.errors import LogError
from mpsf_ros.flight.records import Phase, Setpoint
from mpsf_ros.logs import messages
from mpsf_ros.logs.bags.definitions import blank_message, definition_of, serialize
from mpsf_ros.logs.messages import POSE_STAMPED
from mpsf_ros.logs.options import LogOptions
from mpsf_ros.logs.reader import read_inputs
from mpsf_ros.params import load_parameters

ROWS = flight_rows()
ENTRIES = list(flight_entries(ROWS))
PARAMETERS = load_parameters()


def read(path, body="", **options):
    parameters = PARAMETERS.updated({"pose.body": body})
    return list(read_inputs(path, parameters, LogOptions(**options)))


def write_mcap(path, entries, **options):
    with path.open("wb") as file:
        writer = Writer(file, **options)
        writer.start("ros2")
        schema = writer.register_schema(
            POSE_STAMPED, "ros2msg", definition_of(POSE_STAMPED).encode()
        )
        channels = {
            topic: writer.register_channel(topic, "cdr", schema) for topic in (POSE, SETPOINT)
        }
        for t, topic, kind, message in entries:
            writer.add_message(channels[topic], round(t * 1e9), serialize(message, kind), 0)
        writer.finish()
    return path


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    path = tmp_path_factory.mktemp("csv") / "flight.csv"
    path.write_text(csv_text(ROWS))
    return read(path)


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
@pytest.mark.parametrize("compression", [None, "file", "message"])
def test_a_bag_reads_like_the_csv_as_folder_file_or_without_metadata(
    tmp_path, expected, storage, compression
):
    bag = write_bag(tmp_path / "a bag", ENTRIES, storage, compression).rename(tmp_path / "100% #1?")
    np.testing.assert_equal(read(bag), expected)
    np.testing.assert_equal(read(bag / "metadata.yaml"), expected)
    (bag / "metadata.yaml").unlink()
    np.testing.assert_equal(read(bag), expected)
    np.testing.assert_equal(read(next(bag.iterdir()).rename(tmp_path / "no suffix")), expected)


def test_ros_1(tmp_path, expected):
    bag = write_bag(tmp_path / "flight.bag", ENTRIES, "ros1")
    np.testing.assert_equal(read(bag), expected)
    bag.write_bytes(bag.read_bytes()[:20_000])
    with pytest.raises(LogError, match="rosbag reindex"):
        read(bag)


@pytest.mark.parametrize(
    "name",
    [
        "flight_{part}.mcap",
        "7_flight_2026_05_22-09_30_00_{part}.mcap",
        "{part}_flight_2026_05_22-09_{minute:02}_{second:02}.mcap",
    ],
)
def test_a_split_bag_is_read_in_numerical_order(tmp_path, expected, caplog, name):
    files = [
        tmp_path / name.format(part=part, minute=25 * part // 60, second=25 * part % 60)
        for part in range(13)
    ]
    for part, file in enumerate(files[:-1]):
        write_mcap(file, ENTRIES[100 * part : 100 * (part + 1)])
    files[-1].touch()
    np.testing.assert_equal(read(tmp_path), expected)
    assert "has a gap" not in caplog.text
    files[3].unlink()
    read(tmp_path)
    assert "has a gap" in caplog.text
    write_mcap(tmp_path / "other_0.mcap", ENTRIES)
    with pytest.raises(LogError, match="several recordings"):
        read(tmp_path)


@pytest.mark.parametrize("compression", CompressionType)
def test_a_bag_written_topic_by_topic_is_read_in_time_order(tmp_path, expected, compression):
    entries = sorted(ENTRIES, key=lambda entry: entry[1] != POSE)
    bag = write_mcap(tmp_path / "flight.mcap", entries, chunk_size=5000, compression=compression)
    np.testing.assert_equal(read(bag), expected)


CUT_FILES = {
    "unchunked": lambda path: write_mcap(path, ENTRIES, use_chunking=False),
    "one chunk": lambda path: write_mcap(path, ENTRIES, compression=CompressionType.NONE),
    "zstd chunks": lambda path: write_mcap(path, ENTRIES, chunk_size=4000),
    "sqlite3": lambda path: next(write_bag(path, ENTRIES, "sqlite3").glob("*.db3")),
}


@pytest.mark.parametrize("kind", CUT_FILES)
def test_a_file_that_is_cut_off_is_read_up_to_there(tmp_path, expected, caplog, kind):
    file = CUT_FILES[kind](tmp_path / "flight")
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    ticks = read(file)[:-1]
    assert len(expected) / 2 < len(ticks) < len(expected) - 1
    np.testing.assert_equal(ticks, expected[: len(ticks)])
    assert "cut off" in caplog.text


@pytest.mark.parametrize("kind", CUT_FILES)
def test_damage_anywhere_gives_ticks_or_a_log_error(tmp_path, kind):
    file = CUT_FILES[kind](tmp_path / "flight")
    whole, random = file.read_bytes(), np.random.default_rng(1)
    outcomes = set()
    for place in np.geomspace(4, len(whole) - 9, 25).astype(int):
        for content in (whole[:place], whole[:place] + random.bytes(8) + whole[place + 8 :]):
            file.write_bytes(content)
            try:
                outcomes.add(type(read(file)))
            except LogError:
                outcomes.add(LogError)
    assert outcomes == {list, LogError}


def test_an_old_database_with_an_open_write_ahead_log(tmp_path, expected):
    file = next(write_bag(tmp_path / "live", ENTRIES, "sqlite3").glob("*.db3"))
    with contextlib.closing(sqlite3.connect(file)) as database:
        rows = database.execute("SELECT * FROM messages").fetchall()
        database.executescript(
            "DROP TABLE message_definitions; DELETE FROM messages; PRAGMA journal_mode = WAL"
        )
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        database.commit()
        killed = shutil.copytree(file.parent, tmp_path / "killed")
    np.testing.assert_equal(read(killed), expected)


def two_drones(path):
    other = ROWS + np.array([0, 0, 0, 0.5, 0, 0, 0.5])
    entries = [*ENTRIES, *flight_entries(other, "/vrpn_mocap/cf8/pose", "/cf8/setpoint")]
    return write_bag(path, sorted(entries, key=lambda entry: entry[0]))


@pytest.mark.parametrize(
    "choice", [{"body": "cf7"}, {"pose_topic": POSE}, {"setpoint_topic": "cf7/setpoint"}]
)
def test_one_hint_picks_a_drone(tmp_path, expected, choice):
    np.testing.assert_equal(read(two_drones(tmp_path / "bag"), **choice), expected)


def test_ambiguity_is_refused_with_the_candidates(tmp_path):
    bag = two_drones(tmp_path / "bag")
    with pytest.raises(LogError, match=r"/cf7/setpoint, /cf8/setpoint.*--setpoint-topic"):
        read(bag)
    with pytest.raises(LogError, match=r"(?s)no messages on /cf9/pose.*/cf8/setpoint.*600 mess"):
        read(bag, pose_topic="/cf9/pose")


def test_another_drones_pose_is_not_taken_for_want_of_the_right_one(tmp_path):
    entries = [*ENTRIES[1::2], *flight_entries(ROWS, "/vrpn_mocap/cf8/pose", "/cf8/setpoint")]
    bag = write_bag(tmp_path / "bag", sorted(entries, key=lambda entry: entry[0]))
    with pytest.raises(LogError, match="--pose-topic"):
        read(bag, setpoint_topic=SETPOINT)


def test_a_crazyswarm_bag(tmp_path):
    def entries():
        for t, *values in ROWS.tolist():
            bodies = [
                Fields(name=name, pose=stamped(t, np.add(values[:3], shift)).pose)
                for name, shift in (("cf1", 1), ("cf7", 0))
            ]
            array = Fields(header=stamped(t, values[:3]).header, poses=bodies)
            yield t, "/poses", messages.BODY_ARRAY_TYPES[0], array
            position = blank_message(POSITION)
            messages.fill_setpoint(position, Setpoint(t, values[3:], math.pi / 2))
            yield t, "/cf7/cmd_position", POSITION, position

    bag = write_bag(tmp_path / "bag", entries())
    ticks = read(bag, body="cf7")
    np.testing.assert_array_equal([tick.pose.position for tick in ticks], ROWS[::4, 1:4])
    assert ticks[-1].applied.yaw == pytest.approx(math.pi / 2)
    np.testing.assert_equal(read(bag), ticks)
    with pytest.raises(LogError, match=r"cf1 on /poses, cf7 on /poses.*pose\.body"):
        read(bag, "cf2")


def test_the_applied_setpoint_and_the_phase_are_found_beside_the_setpoint(tmp_path):
    def entries():
        for index, entry in enumerate(flight_entries(flight_rows(1, rate=25))):
            yield entry
            t = entry[0] + 0.002
            if index % 2:
                yield t, "/cf7/applied_setpoint", POSE_STAMPED, stamped(t, (index // 2, 0, 1))
                status = blank_message(messages.BRIDGE_STATUS)
                status.phase = Phase.TAKEOFF if index < 20 else Phase.FLYING
                yield t, "/cf7/bridge_status", messages.BRIDGE_STATUS, status

    ticks = read(write_bag(tmp_path / "bag", entries()))
    assert [tick.applied.position[0] for tick in ticks[1:]] == list(range(24))
    assert [tick.phase for tick in ticks] == [Phase.TAKEOFF] * 10 + [Phase.FLYING] * 15


@pytest.mark.parametrize(
    ("name", "listed"),
    [
        ("talker_mcap", "/topic .* 10 "),
        ("talker_sqlite3", "/topic .* 10 "),
        ("wbag_mcap", "AAA .* 804"),
    ],
)
def test_the_real_recorders_bags_are_listed(data, name, listed):
    with pytest.raises(LogError, match=f"(?s)no pose topic.*no setpoint topic.*{listed}"):
        read(data / "bags" / name)
