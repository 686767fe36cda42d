"""The sequence service's side of delivery, with the test as the agent and its spool."""

import contextlib
import shutil
import signal
import sqlite3
import subprocess
import time
from pathlib import Path

import pytest

from harness.bus import pack
from harness.cli import BIN
from harness.lab import Program, wait_for
from harness.messages import client, first
from harness.meter import KINDS, SECOND, TICK, Meter, with_dip
from harness.sender import Sender, serve_until
from harness.signals import mains, write_csv

# 14 s across a tick of all the clocks, with a dip that lasts from second 4 to second 9.
START = TICK - 7 * SECOND
SAMPLES = with_dip(14, 4, 9)
QUICK = "[replicas]\nlease_s = 1\n"


@pytest.fixture
def meter(lab):
    return Meter(lab)


@pytest.fixture
def sender(lab, meter):
    return Sender(lab, SAMPLES, start_ns=START)


def stored(meter, stream="main"):
    rows = [row for kind in KINDS for row in meter.intervals(kind, stream, include_spectra=True)]
    rows += meter.events(stream)
    for row in rows:
        row.ClearField("stream")
    return rows


def undisturbed(meter, samples=SAMPLES):
    # Only a lone replica hears every frame of a sender without a spool.
    wait_for(lambda: meter.metric("replicas") == 1)
    meter.lab.bus()  # By its echo, the replica's subscription has reached the bus.
    meter.send(samples, START, stream="whole")
    meter.await_store()
    rows = stored(meter, "whole")
    assert len(rows) > len(KINDS)
    return rows


def finish(sender):
    sender.send()
    sender.await_commit()


def of_main(meter, name):
    return meter.metric(f'{name}{{stream="main"}}')


def owned(lab, name):
    """The streams that a replica has analysed frames of."""
    frames = 'evenphase_sequence_frames_total{stream="'
    return {s[len(frames) : -2] for s, n in lab.metrics(name).items() if s.startswith(frames) and n}


def sql(lab, statement):
    with contextlib.closing(sqlite3.connect(lab.folder / "evenphase.db")) as database, database:
        return database.execute(statement).fetchall()


@contextlib.contextmanager
def store_locked(lab):
    """Every write waits, and for the first seconds the store does not count as away."""
    with contextlib.closing(sqlite3.connect(lab.folder / "evenphase.db")) as database:
        database.execute("BEGIN IMMEDIATE")
        yield


def test_lost_frames_fill_the_history_and_give_no_live_window(lab, meter, sender):
    meter.start()
    windows = lab.bus("measurements/main")
    sender.send(2)
    sender.await_commit()
    sender.send(10, lose=range(21, 101))
    sender.await_analysis()
    finish(sender)
    starts = []
    first(windows, lambda item: starts.append(item[1].start_seconds) or starts[-1] > 13.5)
    assert [start for start in starts if 2 <= start < 9.7] == []
    assert starts == sorted(set(starts))
    assert stored(meter) == undisturbed(meter)
    assert of_main(meter, "sequence_replayed_frames_total") >= 80
    assert of_main(meter, "sequence_gaps_total") == 0


def test_live_windows_go_on_while_the_history_is_behind(lab, meter, sender):
    meter.start()
    windows = lab.bus("measurements/main")
    sender.send(2)
    sender.await_commit()
    sender.send(6, lose=[21])  # No replay is served.
    first(windows, lambda item: item[1].start_seconds > 5.4)
    backlog = 'evenphase_sequence_backlog_seconds{stream="main"}'
    wait_for(lambda: lab.metrics("sequence").get(backlog) == pytest.approx(4))
    sender.await_analysis()
    wait_for(lambda: lab.metrics("sequence").get(backlog) == 0)


@pytest.mark.parametrize("end", [signal.SIGKILL, signal.SIGTERM])
def test_a_restart_within_an_event_changes_no_row(meter, sender, end):
    service = meter.start()
    sender.send(5)
    sender.await_commit()
    sender.send(8.5)
    sender.await_analysis()
    meter.await_store()
    service.process.send_signal(end)
    service.wait()
    sender.send(12)
    meter.start()
    finish(sender)
    assert stored(meter) == undisturbed(meter)


def test_rows_of_a_silent_stream_are_provisional(lab, meter, sender):
    meter.start("[sequence]\nsilent_after_s = 0.5")
    sender.send(6)
    serve_until([sender], lambda: sender.committed == 60 and sql(lab, "SELECT * FROM events"))
    (dip,) = meter.events()
    assert (dip.end_unseen, dip.duration_seconds) == (True, pytest.approx(2, abs=0.03))
    (interval,) = meter.intervals("10min")
    assert (interval.flagged, interval.covered_seconds) == (True, pytest.approx(6, abs=0.21))
    finish(sender)
    assert stored(meter) == undisturbed(meter)
    assert meter.metric('events_total{kind="dip",stream="main"}') == 1


def test_frames_that_the_spool_dropped_are_a_flagged_and_counted_gap(meter, sender):
    meter.start()
    sender.dropped = set(range(51, 61))
    sender.send(lose=sender.dropped)
    sender.await_commit()
    before, after = meter.events()
    assert (before.end_unseen, after.start_unseen) == (True, True)
    assert (before.duration_seconds, after.duration_seconds) == pytest.approx((1, 3), abs=0.03)
    interval = meter.intervals("10min")[0]
    assert (interval.complete, interval.covered_seconds) == (False, pytest.approx(6, abs=0.21))
    assert of_main(meter, "sequence_gaps_total") == 1
    assert of_main(meter, "sequence_lost_seconds_total") == pytest.approx(1)


def test_a_frame_that_cannot_be_analysed_holds_nothing_up(meter, sender):
    meter.start()
    sender.frames[10].data = b"odd"
    finish(sender)
    assert meter.metric("messages_rejected_total") >= 1
    assert of_main(meter, "sequence_lost_seconds_total") == pytest.approx(0.1)


def test_an_unusable_checkpoint_is_reported_and_its_rows_stay(lab, meter, sender):
    service = meter.start()
    sender.send(6)
    sender.await_commit()
    assert service.stop() == 0
    sql(lab, "UPDATE checkpoints SET state = substr(state, 1, 1000)")
    meter.start()
    finish(sender)
    assert len(meter.logged("checkpoint unusable")) == 1
    assert meter.metric("sequence_unusable_checkpoints_total") == 1
    assert [dip.duration_seconds for dip in meter.events()] == pytest.approx([2, 3], abs=0.03)
    assert meter.intervals("10min")[0].covered_seconds == pytest.approx(7, abs=0.21)


def test_new_settings_apply_from_the_restart(meter, sender):
    service = meter.start()
    sender.send(6)
    sender.await_commit()
    assert service.stop() == 0
    meter.start("[quality]\ndip_pct = 40")
    finish(sender)
    (dip,) = meter.events(kinds=["EVENT_KIND_DIP"])
    assert (dip.end_unseen, dip.duration_seconds) == (True, pytest.approx(2, abs=0.03))


def test_an_unfinished_checkpoint_is_found_without_its_agent(lab, meter, sender):
    service = meter.start(QUICK)
    sender.send(6)
    sender.await_commit()
    service.process.kill()
    service.wait()
    assert sql(lab, "SELECT * FROM events") == []
    meter.start(QUICK + "[sequence]\nsilent_after_s = 0.2", "--replica=another")
    (dip,) = wait_for(meter.events)
    assert dip.duration_seconds == pytest.approx(2, abs=0.03)


def test_the_history_waits_in_the_spool_for_a_database_that_is_away(lab, meter, sender, postgres):
    location = postgres.new_database()
    postgres.stop()
    try:
        meter.start(EVENPHASE_STORE=location)
        windows = lab.bus("measurements/main")
        sender.send()
        first(windows, lambda item: item[1].start_seconds > 13.5)
        sender.serve()
        assert sender.committed == 0
    finally:
        postgres.start()
    sender.await_commit()
    assert stored(meter) == undisturbed(meter)


def test_an_owner_that_wakes_from_a_freeze_writes_nothing(lab, meter, sender, postgres):
    store = {"EVENPHASE_STORE": postgres.new_database()}
    frozen = meter.start(QUICK, **store)
    sender.send(2.5)
    sender.await_commit()
    frozen.process.send_signal(signal.SIGSTOP)
    try:
        # Only the frozen owner gets this, so that its rows differ from those of the next.
        stale = Sender(lab, with_dip(14, 2.6, 2.8), start_ns=START)
        stale.newest = sender.newest
        stale.send(4)
        other = lab.start(lab.replica("sequence"), "--site", meter.site, **store)
        finish(sender)
    finally:
        frozen.process.send_signal(signal.SIGCONT)
    assert other.stop() == 0
    assert stored(meter) == undisturbed(meter)


def test_the_fence_stops_an_owner_that_has_no_other_news(lab, meter, sender):
    meter.start("[replicas]\nlease_s = 600")
    sender.send(4)
    sender.await_commit()
    before = stored(meter)
    sql(lab, "UPDATE leases SET holder = 'another', fence = fence + 1")
    sender.send()
    sender.commit_wanted = True
    serve_until([sender], lambda: meter.metric("leases_lost_total") or sender.committed > 40)
    assert (stored(meter), sender.committed) == (before, 40)
    sql(lab, "UPDATE leases SET expires_ms = 0")
    sender.await_commit()
    assert stored(meter) == undisturbed(meter)


def test_a_replay_does_not_outrun_a_slow_store(lab, meter):
    sender = Sender(lab, mains(10, 60 * 6400))
    meter.start("[store]\nqueue_mb = 0.2")
    sender.send(1)
    sender.await_commit()
    with store_locked(lab):
        sender.commit_wanted = True
        sender.send(lose=range(1000))
        serve_until([sender], lambda: meter.metric("store_queue_bytes") > 0.1e6)
        end = time.monotonic() + 0.5  # In which a replay that went on would overflow the queue.
        serve_until([sender], lambda: time.monotonic() > end)
        assert sender.committed == 10
    sender.await_commit()
    assert len(meter.intervals("3s")) == 20


def test_a_full_disk_under_sqlite_loses_nothing(lab, meter, sender):
    disk = lab.folder / "disk"
    disk.mkdir()
    mount = 'mount -t tmpfs -o size=8m none "$0" && exec "$@"'
    inside = ["unshare", "--user", "--map-root-user", "--mount", "sh", "-c", mount, disk]
    if not shutil.which("unshare") or subprocess.run([*inside, "true"]).returncode != 0:
        pytest.skip("a namespace with a tmpfs is not permitted")
    flags = ["--store", disk / "evenphase.db", f"--port-offset={lab.offset}"]
    service = Program([*inside, BIN / "evenphase-sequence", *flags], lab.folder / "service", {})
    try:
        sender.send(2)
        sender.await_commit()
        filler = Path(f"/proc/{service.process.pid}/root{disk}/filler")
        with pytest.raises(OSError, match="No space left"):
            filler.write_bytes(bytes(9_000_000))
        sender.send()
        sender.commit_wanted = True
        serve_until([sender], lambda: "disk is full" in service.errors)
        sender.await_analysis()
        assert sender.committed < sender.newest
        filler.unlink()
        sender.await_commit()
        assert stored(meter) == undisturbed(meter)
    finally:
        assert service.stop() == 0, service.errors


def test_the_agent_of_a_short_recording_waits_for_a_slow_lease(lab, meter):
    recording = write_csv(lab.folder / "short.csv", mains(10, 2560))
    meter.start()
    with store_locked(lab):
        agent = lab.launch("evenphase-edge-agent", "--recording", recording)
        wait_for(lambda: "stream ended" in agent.errors)
    assert agent.wait() == 0
    assert meter.intervals("3s") != []


def test_a_step_back_while_the_service_is_away_counts_no_time_twice(lab, meter):
    sender = Sender(lab, SAMPLES)
    for frame in sender.frames[90:]:
        frame.epoch += 1
        frame.first_sample_index -= 9 * 6400
        frame.first_sample_time_unix_ns -= 2 * SECOND
    service = meter.start()
    sender.send(6)
    sender.await_commit()
    assert service.stop() == 0
    sender.send()
    meter.start()
    sender.await_commit()
    assert len(meter.logged("time stepped back")) == 1
    (interval,) = meter.intervals("10min")
    assert (interval.flagged, interval.covered_seconds) == (True, pytest.approx(9, abs=0.21))
    parts = sql(lab, "SELECT covered_s FROM intervals WHERE kind = '10min' ORDER BY lead_ns")
    assert [seconds for (seconds,) in parts] == pytest.approx([9, 5], abs=0.21)


@pytest.mark.parametrize("store", ["evenphase.db", "scratch", "none"])
def test_a_drained_replica_hands_over_within_an_event(lab, meter, sender, store):
    is_shared = store == "evenphase.db"
    flag = f"--store={lab.folder / store if is_shared else store}"
    meter.start(QUICK, flag)
    events = lab.bus("events/main")
    sender.send(6)
    sender.await_commit()
    other = lab.replica("sequence")
    lab.start(other, "--site", meter.site, flag)
    wait_for(lambda: lab.metrics(other)["evenphase_replicas"] == 2)
    client(lab.channel("sequence"), "AdminService").SetDraining(draining=True)
    shares = {"sequence": 0, other: 1}
    serve_until(
        [sender], lambda: {n: lab.metrics(n)["evenphase_owned_names"] for n in shares} == shares
    )
    finish(sender)
    dips = []
    first(events, lambda item: dips.append(item[1].duration_seconds) or not item[1].end_unseen)
    assert dips == pytest.approx([5] if is_shared else [2, 3], abs=0.03)


def test_replicas_share_the_streams_and_any_of_them_answers(lab, meter):
    meter.start()
    senders = [Sender(lab, SAMPLES, f"feeder-{n}", START) for n in range(6)]
    for sender in senders:
        sender.send(5)
    serve_until(senders, lambda: all(sender.analysed == 50 for sender in senders))
    names = ["sequence", lab.replica("sequence"), lab.replica("sequence")]
    others = [lab.start(name, "--site", meter.site) for name in names[1:]]
    share = "evenphase_leased_names"
    serve_until(senders, lambda: [lab.metrics(name).get(share) for name in names] == [2, 2, 2])

    events = lab.history().WatchEvents()
    for sender in senders:
        sender.send(11)
    serve_until(senders, lambda: all(sender.analysed == 110 for sender in senders))
    streams = sorted(sender.stream for sender in senders)
    assert sorted(stream for name in names for stream in owned(lab, name)) == streams
    assert sorted(next(events).event.stream for _ in streams) == streams
    for name in names:
        client = lab.client(name)
        wait_for(lambda client=client: client.ListStreams().streams == streams)
        assert all(client.GetMeasurement(stream=s).measurement.stream == s for s in streams)
        assert all(client.GetWiring(stream=s).wiring.stream == s for s in streams)

    assert [other.stop() for other in others] == [0, 0]
    for sender in senders:
        sender.send()
        sender.commit_wanted = True
    serve_until(senders, lambda: all(sender.committed == sender.newest for sender in senders))
    assert [stored(meter, stream) for stream in streams] == [undisturbed(meter)] * len(streams)


def test_a_replica_that_cannot_use_its_store_takes_no_share(lab, meter):
    meter.start(QUICK)
    expected = undisturbed(meter)
    (lab.folder / "other" / "evenphase.db").mkdir(parents=True)
    site, other = lab.folder / "other" / "site.toml", lab.replica("sequence")
    site.write_text(meter.site.read_text())
    lab.start(other, "--site", site)
    wait_for(lambda: all(lab.metrics(n)["evenphase_replicas"] == 2 for n in ("sequence", other)))
    senders = [Sender(lab, SAMPLES, f"feeder-{n}", START) for n in range(2)]
    for sender in senders:
        finish(sender)
    assert [stored(meter, sender.stream) for sender in senders] == [expected] * 2


def test_a_sender_without_a_spool_gets_one_owner_among_several_replicas(lab, meter):
    meter.start()
    names = ["sequence", lab.replica("sequence")]
    lab.start(names[1], "--site", meter.site)
    wait_for(lambda: all(lab.metrics(n)["evenphase_replicas"] == 2 for n in names))
    bus, cycle, indexes = lab.bus("measurements/"), mains(10, 128), iter(range(0, 10**9, 128))

    def is_measured():
        bus.publish("samples/plain", pack("plain", cycle, next(indexes)))
        return bus.subscriber.poll(0)

    wait_for(is_measured)
    assert sorted(len(owned(lab, name)) for name in names) == [0, 1]


def test_a_stream_beyond_the_limit_is_refused_and_counted(lab, meter):
    meter.start("[sequence]\nmost_streams = 1")
    meter.send(mains(10, 6400))
    lab.bus().publish("samples/extra", pack("extra", mains(10, 6400)))
    (line,) = wait_for(lambda: meter.logged("message rejected"))
    assert "most_streams" in line["cause"]
    assert meter.metric("sequence_streams_refused_total") == 1
    assert lab.client("sequence").ListStreams().streams == ["main"]
