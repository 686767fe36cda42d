"""`evenphase import`, `history` and `prune`, on SQLite and on PostgreSQL."""

import contextlib
import json
import sqlite3
import struct
import zlib

import comtrade
import numpy as np
import pytest

from harness.cli import rows, run
from harness.signals import BALANCED, mains, sinusoids, write_csv

RATE_HZ = 1600
NOMINAL = ("--nominal-voltage", 230)


def supply(seconds, volts=230):
    """With 4 % of the fifth harmonic, 1 % at 175 Hz, and 10 A."""
    count = seconds * RATE_HZ
    return sum(
        sinusoids([*(volts * share * BALANCED), *(amperes * BALANCED)], count, hz, RATE_HZ)
        for hz, share, amperes in [(50, 1, 10), (250, 0.04, 0), (175, 0.01, 0)]
    )


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    """24 s without a date, in which phase b falls to a half from 13 s to 13.2 s."""
    samples = supply(24)
    samples[13 * RATE_HZ : int(13.2 * RATE_HZ), 1] *= 0.5
    return write_csv(tmp_path_factory.mktemp("history") / "feeder 7.csv", samples, RATE_HZ)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "history.db"


@pytest.fixture(params=["sqlite", "postgres"])
def store(request, file):
    return file if request.param == "sqlite" else request.getfixturevalue("postgres").new_database()


def starts(store, *flags):
    return [row["start_time"][11:19] for row in rows("history", store, *flags)]


def test_history_after_import_equals_analyze(record, store):
    (summary,) = rows("import", record, store, *NOMINAL)
    assert (summary["stream"], summary["intervals_10min"], summary["events"]) == ("feeder_7", 1, 1)
    for view in [
        "intervals",
        "intervals --interval 3s",
        "intervals --interval 2h",
        "frequency",
        "harmonics --interval 10min --channels all",
        "interharmonics --interval 2h",
        "events",
    ]:
        flags = ["--show", *view.split(), "--format", "csv"]
        partial = [] if view == "events" else ["--partial"]
        stored = run("history", store, *flags).stdout
        assert stored.count("\n") > 1, view
        assert stored == run("analyze", record, *NOMINAL, *flags, *partial).stdout, view


def test_three_second_spectra_are_within_half_a_millionth_of_the_fundamental(record, file):
    run("import", record, file, *NOMINAL)
    flags = ["--show", "harmonics", "--interval", "3s", "--channels", "va"]
    stored = rows("history", file, *flags)
    measured = rows("analyze", record, *NOMINAL, *flags, "--partial")
    for column in ("start_s", "order", "rms", "min_rms", "max_rms"):
        expected = pytest.approx([row[column] for row in measured], abs=230 * 0.5e-6)
        assert [row[column] for row in stored] == expected
    fifths = [row["rms"] for row in stored if row["order"] == 5 and not row["flagged"]]
    assert len(fifths) >= 6
    assert fifths == pytest.approx([9.2] * len(fifths), rel=1e-3)


def test_a_start_time_sets_the_ticks_and_a_range_selects_by_start(record, store):
    done = run("import", record, store, *NOMINAL, "--start", "2026-03-01T13:09:50+01:00")
    assert "no date" not in done.stderr
    assert starts(store, "--show", "intervals") == ["12:00:00", "12:10:00"]
    span = ["--from", "2026-03-01T12:09:50", "--to", "2026-03-01 12:10:10"]
    assert starts(store, "--show", "frequency", *span) == ["12:09:50", "12:10:00"]
    empty = run("history", store, "--from", "2026-03-02", "--format", "csv")
    assert empty.stdout.startswith("start_s,")
    assert empty.stdout.count("\n") == 1
    assert "runs from 2026-03-01T12:00:00Z" in empty.stderr


def test_a_long_export_has_every_row_once(tmp_path, file):
    """More rows than a batch of the import or a page of the export holds."""
    samples = sinusoids([230], 630 * 400, rate_hz=400)
    run("import", write_csv(tmp_path / "long.csv", samples, 400, ["va"]), file, *NOMINAL)
    found = rows("history", file, "--interval", "3s", "--columns", "start_s")
    assert [row["start_s"] for row in found] == pytest.approx(range(0, 630, 3), abs=0.03)


def test_a_second_import_is_refused_or_replaces_the_first(record, store, tmp_path):
    assert "stored on 1970-01-01" in run("import", record, store, *NOMINAL, "--stream", "a").stderr
    before = rows("history", store, "--interval", "3s")
    other = write_csv(tmp_path / "a.csv", supply(24, volts=235), RATE_HZ)
    assert "--replace" in run("import", other, store, *NOMINAL, status=2).stderr
    broken = tmp_path / "broken.csv"
    broken.write_text("time_s,va\n")
    run("import", broken, store, "--stream", "a", "--replace", status=2)
    assert rows("history", store, "--interval", "3s") == before

    run("import", other, store, *NOMINAL, "--replace")
    assert rows("history", store, "--show", "events") == []
    for length, count in [("3s", len(before)), ("10min", 1), ("2h", 1)]:
        found = [row["v1_v"] for row in rows("history", store, "--interval", length)]
        assert found == pytest.approx([235] * count, abs=0.1)


def test_files_that_follow_each_other_fill_one_stream(record, store):
    def load(second, *more, status=0):
        start = ["--start", f"2026-03-01T12:00:{second:02}"]
        return run("import", record, store, *NOMINAL, *start, *more, status=status).stderr

    load(0)
    (first,) = rows("history", store, "--show", "intervals")
    assert "are joined" in load(24)
    load(47, status=2)
    load(24, "--replace")
    assert len(rows("history", store, "--show", "events")) == 2
    for length in ("10min", "2h"):
        (both,) = rows("history", store, "--interval", length)
        assert (both["flagged"], both["covered_s"]) == (1, pytest.approx(48, abs=0.5))
        assert both["import_wh"] == pytest.approx(2 * first["import_wh"])
    assert "not joined" in load(48, "--line-to-line")


def test_an_exported_event_holds_the_samples_of_the_recording(record, store, tmp_path):
    run("import", record, store, *NOMINAL)
    assert "1 of 1 events" in run("history", store, "--export", tmp_path / "events").stderr
    (config,) = (tmp_path / "events").glob("*.cfg")
    exported = comtrade.load(str(config))
    start = exported.start_timestamp
    first = round((start.second + start.microsecond / 1e6) * RATE_HZ)
    recorded = np.loadtxt(record, delimiter=",", skiprows=1)[first : first + exported.total_samples]
    assert recorded[0, 0] < 12.9
    assert recorded[-1, 0] > 13.3
    assert pytest.approx(recorded[:, 1:], abs=1e-4) == np.array(exported.analog[:6]).T


def test_prune_deletes_only_what_its_flags_name(record, store, tmp_path):
    for day in ("01", "31"):
        run("import", record, store, *NOMINAL, "--stream", "a", "--start", f"2020-01-{day}")
    run("import", record, store, *NOMINAL, "--stream", "b")
    count = len(starts(store, "--stream", "a", "--interval", "3s"))
    assert rows("prune", store, "--keep-waveforms-days", 20) == [{"deleted_rows": 1}]
    assert "1 of 2 events" in run("history", store, "--stream", "a", "--export", tmp_path).stderr
    assert rows("prune", store, "--keep-3s-days", 20) == [{"deleted_rows": count / 2}]
    assert len(starts(store, "--stream", "a", "--show", "intervals")) == 2

    assert "name one of a, b" in run("history", store, "--show", "events", status=2).stderr
    run("prune", store, "--drop-stream", "a")
    assert json.loads(run("history", store, "--format", "json").stdout) == [
        {"stream": "b", "start_time": "1970-01-01T00:00:00Z", "end_time": "1970-01-01T02:00:00Z"}
    ]


def test_a_dump_of_postgres_restores_whole(record, postgres):
    url = postgres.new_database()
    run("import", record, url, *NOMINAL)
    assert rows("history", postgres.copy(url), "--channels", "va") == rows(
        "history", url, "--channels", "va"
    )
    postgres.stop()
    away = run("history", url, status=1).stderr
    assert f"evenphase@127.0.0.1:{postgres.port}" in away
    assert postgres.password not in away


def test_a_summary_can_be_read_from_the_manual_alone(record, file):
    run("import", record, file, *NOMINAL)
    with contextlib.closing(sqlite3.connect(file)) as database:
        query = "SELECT summary FROM intervals WHERE kind = '10s' AND start_ns = 0"
        ((blob,),) = database.execute(query)
    assert blob[-4:] == struct.pack("<I", zlib.crc32(blob[:-4]))
    # Version 1, from 0 to 10^10 ns: twice that in LEB128.
    assert blob[:7] == bytes([1, 0, 0x80, 0x90, 0xDF, 0xC0, 0x4A])
    # The nominal values, not line to line, and one quantity: number 0, without extremes.
    assert struct.unpack("<dBdBBBd", blob[-32:-4]) == pytest.approx(
        (50, 1, 230, 0, 1, 0, 50), abs=1e-3
    )


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("history absent.db", "no such store"),
        ("prune absent.db --keep-3s-days 1", "no such store"),
        ("import absent.csv absent.db", "absent.csv"),
        ("import r.csv absent.db --dip 200", "--dip"),
        ("import r.csv absent.db --stream a/b", "cannot be the name"),
        ("import r.csv absent.db --start 01.03.2026", "--start"),
        ("import r.csv r.csv", "not an evenphase store"),
        ("history h.db --stream rr", '"r"'),
        ("history h.db --from yesterday", "--from"),
        ("history h.db --from 2026-03-01 --to 2026-03-01", "not later"),
        ("history h.db --show events --interval 3s", "does not apply"),
        ("history h.db --show intervals --export out", "does not apply"),
        ("prune h.db", "what to delete"),
        ("prune h.db --keep-events-days 0", "above 0"),
        ("prune h.db --drop-stream rr", "no stream"),
    ],
)
def test_bad_input_is_explained_and_changes_no_file(tmp_path, command, message):
    run("import", write_csv(tmp_path / "r.csv", mains(10, 3200)), tmp_path / "h.db")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = run(*command.split(), status=2, cwd=tmp_path)
    assert message in done.stderr
    assert done.stdout == ""
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
