"""The sequence service's store: its pages, its outages, and where it lies."""

import contextlib
import sqlite3
from pathlib import Path

import comtrade
import numpy as np
import pytest

from harness.cli import ROOT
from harness.lab import wait_for
from harness.messages import is_serving, refusal
from harness.meter import KINDS, SECOND, TICK, Meter, pages, with_dip
from harness.signals import FIELDS, SIMULATOR, mains, write_site

PASSWORD = "never-shown"


@pytest.fixture
def meter(lab):
    return Meter(lab)


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, lab):
    if request.param == "sqlite":
        return str(lab.folder / "history.db")
    return request.getfixturevalue("postgres").new_database()


def seconds_of(rows):
    return [round((row.start_time_unix_ns - TICK) / SECOND) for row in rows]


def key_of(event):
    return {name: getattr(event, name) for name in ("stream", "kind", "start_time_unix_ns")}


def absent_server(lab):
    """On a port that the lab has reserved, and on which nothing listens."""
    return f"postgresql://meter:{PASSWORD}@127.0.0.1:{9465 + lab.offset}/power"


def test_pages_hold_every_row_once_and_stay_under_the_clients_limit(meter, location):
    count = 170
    meter.start("[quality]\nline_to_line = true", EVENPHASE_STORE=location)
    meter.send_fragments(count)
    meter.await_store()
    call = meter.history.ListIntervals
    full = list(pages(call, stream="main", kind=KINDS["3s"], include_spectra=True))
    assert sum(page.ByteSize() for page in full) > 4 * 2**20
    intervals = [interval for page in full for interval in page.intervals]
    assert [i.spectra["ia"].harmonics.value[0] for i in intervals] == pytest.approx(
        np.arange(1, count + 1), rel=1e-5
    )

    part = {"from_unix_ns": TICK + 10 * SECOND, "to_unix_ns": TICK + 30 * SECOND}
    query = {"stream": "main", "range": part, "page_size": 7}
    small = list(pages(call, **query, kind=KINDS["3s"], quantities=["ia_a"]))
    assert [seconds_of(page.intervals) for page in small] == [
        list(range(start, min(start + 7, 30))) for start in (10, 17, 24)
    ]
    assert (list(small[0].intervals[0].quantities), small[0].intervals[0].spectra) == (["ia_a"], {})
    assert seconds_of(call(stream="main").intervals) == [0]

    assert seconds_of(meter.events(page_size=50)) == list(range(count))
    assert seconds_of(meter.events(range=part, kinds=["EVENT_KIND_DIP"])) == list(range(10, 30))
    assert meter.events(kinds=["EVENT_KIND_SWELL"]) == []
    (stream,) = meter.history.ListStoredStreams().streams
    assert (stream.name, stream.first_time_unix_ns) == ("main", TICK)


def test_a_large_waveform_comes_in_parts_and_as_comtrade(lab, meter):
    rate = 51200
    samples = with_dip(3, 0.5, 2.5, rate)
    meter.start()
    meter.send(samples, rate_hz=rate)
    meter.await_store()
    (dip,) = meter.events()
    assert dict(dip.channel_extreme_volts) == pytest.approx({"va": 230, "vb": 115, "vc": 230}, 1e-3)

    head, *rest = meter.history.ReadEvent(**key_of(dip))
    assert head.event == dip
    assert sum(reply.ByteSize() for reply in rest) > 4 * 2**20
    starts = [round((r.waveform.start_time_unix_ns - TICK) * rate / SECOND) for r in rest]
    for start, reply in zip(starts, rest, strict=True):
        part = np.array([getattr(reply.waveform.samples, name) for name in FIELDS]).T
        np.testing.assert_allclose(part, samples[start : start + len(part)], atol=0.01)
    assert (starts[0] / rate, (starts[-1] + len(part)) / rate) == pytest.approx(
        (0.3, 2.7), abs=0.03
    )

    for reply in meter.history.ExportEvent(**key_of(dip)):
        with (lab.folder / reply.file_name).open("ab") as file:
            file.write(reply.data)
    (config,) = lab.folder.glob("*.cfg")
    record = comtrade.load(str(config), str(config.with_suffix(".dat")))
    assert record.rev_year == "2013"
    kept = samples[starts[0] : starts[-1] + len(part)]
    np.testing.assert_allclose(np.array(record.analog).T, kept, atol=0.02)


def test_bad_queries_name_their_cause(meter):
    meter.start()
    meter.send_fragments(1)
    meter.await_store()
    history, main = meter.history, {"stream": "main"}
    backwards = {"from_unix_ns": 2, "to_unix_ns": 1}
    dip = {**main, "kind": "EVENT_KIND_DIP"}
    for status, words, call, fields in [
        ("INVALID_ARGUMENT", "stream: it is not set", history.ListIntervals, {}),
        ("INVALID_ARGUMENT", "kind", history.ListIntervals, {**main, "kind": 9}),
        ("INVALID_ARGUMENT", '"va_v"', history.ListIntervals, {**main, "quantities": ["va_vv"]}),
        ("INVALID_ARGUMENT", "negative", history.ListIntervals, {**main, "page_size": -1}),
        ("INVALID_ARGUMENT", "token", history.ListIntervals, {**main, "page_token": "next"}),
        ("INVALID_ARGUMENT", "ends before", history.ListEvents, {**main, "range": backwards}),
        ("INVALID_ARGUMENT", "kinds", history.ListEvents, {**main, "kinds": [0]}),
        ("INVALID_ARGUMENT", "kind", history.ReadEvent, main),
        ("INVALID_ARGUMENT", "no quantity", history.WatchIntervals, {"quantities": ["volts"]}),
        ("NOT_FOUND", 'did you mean "main"', history.ListIntervals, {"stream": "mian"}),
        ("NOT_FOUND", 'did you mean "main"', history.ListEvents, {"stream": "mian"}),
        ("NOT_FOUND", "no such event", history.ReadEvent, {**dip, "start_time_unix_ns": 2**63 - 1}),
        ("NOT_FOUND", "no such event", history.ExportEvent, dip),
    ]:
        text = refusal(call, **fields)
        assert text.startswith(status)
        assert words in text


def test_a_database_that_goes_away_and_returns_loses_nothing(lab, meter, postgres):
    meter.start(EVENPHASE_STORE=postgres.new_database())
    meter.send_fragments(2)
    meter.await_store()
    assert is_serving(lab.channel("sequence"), "store")

    postgres.stop()
    try:
        meter.send_fragments(3, first_second=2)
        assert meter.metric('sequence_windows_total{stream="main"}') == 5
        wait_for(lambda: meter.metric("store_failures_total") >= 2)
        wait_for(lambda: not is_serving(lab.channel("sequence"), "store"))
        assert (meter.metric("store_up"), meter.metric("store_queue_rows") > 0) == (0, True)
        assert refusal(meter.history.ListEvents, stream="main").startswith("UNAVAILABLE")
    finally:
        postgres.start()
    meter.await_store()
    assert seconds_of(meter.intervals("3s")) == seconds_of(meter.events()) == list(range(5))
    wait_for(lambda: is_serving(lab.channel("sequence"), "store"))
    assert (len(meter.logged("store failed")), meter.logged("history dropped")) == (1, [])


def test_a_full_queue_drops_what_matters_least_and_counts_it(lab, meter):
    count = 30
    meter.start("[store]\nqueue_mb = 0.3")
    wait_for(lambda: meter.metric("store_up"))
    with contextlib.closing(sqlite3.connect(lab.folder / "evenphase.db")) as other:
        other.execute("BEGIN IMMEDIATE")
        meter.send_fragments(count)
        assert meter.metric("store_writes_total") == 0
    meter.await_store()
    dropped = {
        kind: meter.metric(f'store_dropped_total{{kind="{kind}"}}')
        for kind in (*KINDS, "waveform", "event")
    }
    assert dropped["3s"] == count - len(meter.intervals("3s")) > 0
    events = meter.events()
    bare = [event for event in events if len(list(meter.history.ReadEvent(**key_of(event)))) == 1]
    assert dropped["waveform"] == len(bare) > 0
    assert (len(events), len(meter.intervals("10min"))) == (count, 1)
    assert refusal(meter.history.ExportEvent, **key_of(bare[0])).startswith("FAILED_PRECONDITION")
    logged = meter.logged("history dropped")
    assert {
        k: sum(line["count"] for line in logged if line["kind"] == k) for k in dropped
    } == dropped


def test_a_stop_without_the_database_says_what_is_lost(lab, meter):
    service = meter.start(f'[store]\nlocation = "{absent_server(lab)}"')
    meter.send_fragments(2)
    answer = refusal(meter.history.ListStoredStreams)
    assert service.stop() == 0
    lost = {line["kind"]: line["count"] for line in meter.logged("history dropped")}
    assert lost == {"3s": 2, "10s": 1, "10min": 1, "2h": 1, "event": 2}
    assert answer.startswith("UNAVAILABLE")
    assert PASSWORD not in service.errors + answer


def test_retention_goes_on_while_the_service_runs(meter):
    meter.start(f"[store]\nkeep_3s_days = {5 / 86400}")
    meter.send_fragments(12)
    # The newest starts at 11 s, and that of second 5 is the last to end over 5 s before it.
    wait_for(lambda: meter.metric("store_pruned_rows_total") == 6)
    assert seconds_of(meter.intervals("3s")) == list(range(6, 12))
    assert len(meter.events()) == 12


def test_without_its_default_store_the_service_says_so_and_measures(lab, meter):
    (lab.folder / "evenphase.db").mkdir()
    meter.start()
    (line,) = meter.logged("the store beside the site file cannot be used")
    assert (line["level"], "evenphase.db" in line["cause"]) == ("error", True)
    intervals = meter.history.WatchIntervals(kinds=[KINDS["3s"]])
    meter.send(mains(10, 6400))
    assert next(intervals).interval.quantities["ia_a"].value == pytest.approx(10)
    assert refusal(meter.history.ListStoredStreams).startswith("FAILED_PRECONDITION")
    assert not is_serving(lab.channel("sequence"), "store")


@pytest.mark.parametrize(
    ("location", "words"),
    [
        ("absent/history.db", "folder does not exist"),
        ("site.toml", "not an evenphase store"),
        (f"postgres:/meter:{PASSWORD}@127.0.0.1/power", "postgresql://"),
    ],
)
def test_a_chosen_store_that_cannot_be_one_stops_the_start(lab, location, words):
    site = lab.folder / "site.toml"
    site.write_text(f'version = 1\n[store]\nlocation = "{location}"')
    service = lab.launch("evenphase-sequence", "--site", site)
    assert service.wait() == 2
    assert words in service.errors
    assert PASSWORD not in service.errors


def test_up_hands_over_its_store_and_shows_no_password(lab):
    site = write_site(lab.folder, SIMULATOR)
    outranked = str(lab.folder / "variable.db")
    up = lab.launch(
        "evenphase", "up", site, "--store", absent_server(lab), EVENPHASE_STORE=outranked
    )
    for pid in up.children().values():
        assert PASSWORD not in Path(f"/proc/{pid}/cmdline").read_text()
    wait_for(lambda: f"meter@127.0.0.1:{9465 + lab.offset}" in up.errors)
    assert up.stop() == 0
    assert PASSWORD not in up.errors
    assert not list(lab.folder.glob("*.db"))


def test_the_demo_and_the_example_leave_no_store_unless_told(lab):
    example, saved, scratch = (
        ROOT / "examples" / "workshop",
        lab.folder / "saved",
        lab.folder / "tmp",
    )
    scratch.mkdir()

    def stores_after(*command, **environment):
        program = lab.launch("evenphase", *command, "--for=0", TMPDIR=str(scratch), **environment)
        assert program.wait() == 0, program.errors
        return sorted(
            path.name for folder in (lab.folder, example) for path in folder.rglob("*.db")
        )

    elsewhere = str(lab.folder / "variable.db")
    assert stores_after("demo", "--save-site", saved, EVENPHASE_STORE=elsewhere) == []
    assert stores_after("up", example / "site.toml") == []
    assert stores_after("demo", "--store", lab.folder / "demo.db") == ["demo.db"]
    assert stores_after("up", saved / "site.toml") == ["demo.db", "evenphase.db"]
