"""The real agent's spool and replays, against a stand-in for the sequence service."""

import os
import resource
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from harness.bus import unpack
from harness.cli import BIN, ROOT
from harness.lab import Program, wait_for
from harness.signals import mains, write_csv, write_site
from harness.spool import Taker, read_records, read_state, segments

START, START_NS = "2026-03-01T12:00", 1_772_366_400 * 10**9
SIMULATOR = """[stream.simulator]
voltage_v = 230
resistance_ohm = 0.2
load = [{ kind = "inductive", phases = "abc", resistance_ohm = 10, inductance_h = 0.01 }]
"""
LIVE = 'frequency_hz = 50\nnominal_voltage_v = 230\ndsp = { device = "absent" }'
# A frame is a cycle: 128 samples of six doubles, and about 6.4 kB in the spool.
SIGNAL = mains(10, 100 * 128)


@pytest.fixture
def taker(lab):
    lab.start("bus")
    return Taker(lab)


@pytest.fixture
def spool(lab):
    return lab.folder / "spool"


@pytest.fixture
def recording(lab):
    return ["--recording", write_csv(lab.folder / "two-seconds.csv", SIGNAL), "--start", START]


def edge(lab, series):
    return lab.metrics("edge-agent")[f"evenphase_edge_{series}"]


def logged(agent, event):
    return [line for line in agent.log() if line["event"].startswith(event)]


def cycles(frames):
    """Which cycle of its run each frame with samples is, by its date."""
    return [round((f.first_sample_time_unix_ns - START_NS) / 2e7) for f in frames if f.data]


def assert_true_samples(frames):
    for frame in frames:
        samples = unpack(frame)
        expected = SIGNAL[frame.first_sample_index :][: len(samples)]
        np.testing.assert_allclose(samples, expected, atol=1e-9)


def play_once(lab, taker, *flags):
    """The agent hears no service, and so leaves everything uncommitted. Returns its last frame."""
    agent = lab.launch("evenphase-edge-agent", *flags, "--speed", 1000)
    assert agent.wait() == 0, agent.errors
    return agent, taker.next("samples", lambda frame: frame.end_of_stream)


def kill(agent):
    agent.process.kill()
    agent.wait()


def test_a_late_service_gets_every_frame_in_batches_and_the_agent_awaits_its_commit(
    lab, taker, recording
):
    agent = lab.launch("evenphase-edge-agent", *recording, "--pace", "full-speed", "--loop")
    status = taker.next("spools")
    assert not status.commit_wanted
    live = taker.next("samples")
    assert (live.follows_position, live.first_sample_time_unix_ns) == (0, START_NS)
    taker.answer(spool_id=status.spool_id + 1, committed_position=2**60, replay_wanted=True)
    taker.answer(frame_number=1)
    newest = taker.next("samples", lambda frame: frame.frame_number == 150)
    assert 30 < len(taker.batch()) < 50, "256 kB are about 40 frames"
    taker.catch_up(newest.spool_position)
    assert cycles(taker.frames)[:150] == list(range(150))
    assert_true_samples(taker.frames)

    # A receiver that lacks only the newest frame must not take the reminder for it.
    reminder = taker.next("samples", lambda frame: not frame.data)
    assert reminder.follows_position == reminder.spool_position
    agent.process.terminate()
    status = taker.next("spools", lambda status: status.commit_wanted)
    taker.catch_up(status.newest_position)
    assert taker.frames[-1].end_of_stream
    taker.commit()
    assert agent.wait() == 0
    assert not logged(agent, "frames stay uncommitted")


def test_full_speed_waits_for_room_and_drops_nothing(lab, taker, recording, spool):
    flags = ["--pace", "full-speed", "--spool", spool, "--spool-mb", 0.1]
    # A source that plays once waits for a listener, so the service is known before the first frame.
    taker.bus.subscriber.unsubscribe("samples/")
    taker.bus.await_echo()
    agent = lab.launch("evenphase-edge-agent", *recording, *flags)
    taker.next("spools")
    taker.answer(analysed_position=2**61)
    wait_for(lambda: read_state(spool).next_position > 2**61)
    taker.bus.subscriber.subscribe("samples/")
    for kind, item in taker.bus:
        if kind == "samples":
            assert taker.take(item)
            taker.answer(frame_number=item.frame_number)
            if item.end_of_stream:
                break
        elif item.commit_wanted:
            taker.commit()
    taker.commit()
    assert agent.wait() == 0
    assert cycles(taker.frames) == list(range(100))
    assert taker.frames[0].spool_position > 2**61
    assert not logged(agent, "spool full")
    assert len(segments(spool)) == 1


def test_real_time_waits_for_no_room_but_its_end_waits_for_the_service(lab, taker, recording):
    agent = lab.launch("evenphase-edge-agent", *recording, "--spool-mb", 0.1)
    taker.next("spools")
    taker.answer()
    last = taker.next("samples", lambda frame: frame.end_of_stream)
    assert (last.frame_number, last.first_sample_index) == (100, len(SIGNAL))
    taker.catch_up(last.spool_position)
    kept = cycles(taker.frames)
    assert kept == list(range(100 - len(kept), 100))
    wait_for(lambda: edge(lab, "dropped_frames_total") == 100 - len(kept))
    assert agent.stop() == 0
    (left,) = logged(agent, "frames stay uncommitted")
    assert (left["level"], left["kept_on_disk"], left["lost"]) == ("warning", 0, len(kept) + 1)


def test_a_full_spool_drops_its_oldest_frames_and_the_replay_shows_the_gap(
    lab, taker, recording, spool
):
    flags = [*recording, "--spool", spool, "--spool-mb", 0.2]
    agent, last = play_once(lab, taker, *flags)
    assert sum(path.stat().st_size for path in segments(spool)) <= 200_000
    kept = cycles(record.frame for record in read_records(spool))
    assert kept == list(range(kept[0], 100))
    assert 25 <= len(kept) <= 31
    assert [line["level"] for line in logged(agent, "spool full")] == ["warning"]
    (left,) = logged(agent, "frames stay uncommitted")
    assert (left["kept_on_disk"], left["lost"]) == (len(kept) + 1, 0)

    # With nothing new to send, the next run serves what is left.
    lab.start("edge-agent", *flags, "--loop", "--skip", 1e9)
    status = taker.next("spools", lambda status: status.run_start_unix_ns > last.run_start_unix_ns)
    assert status.commit_wanted
    taker.catch_up(last.spool_position)
    assert cycles(taker.frames) == kept
    wait_for(lambda: edge(lab, "replayed_frames_total") == len(kept) + 1)
    assert edge(lab, "spool_uncommitted_seconds") == pytest.approx(0.02 * len(kept))

    taker.commit()
    wait_for(lambda: edge(lab, "spool_uncommitted_frames") == 0)
    taker.cursor = 0
    (stand_in,) = taker.batch()
    assert (stand_in.data, stand_in.spool_position) == (b"", last.spool_position)
    assert (stand_in.first_sample_index, stand_in.end_of_stream) == (len(SIGNAL), True)


def test_damage_loses_only_the_damaged_frames(lab, taker, recording, spool):
    _, last = play_once(lab, taker, *recording, "--spool", spool)
    (path,) = segments(spool)
    records = read_records(spool)
    data = bytearray(path.read_bytes())
    data[data.index(records[50].payload) + 1000] ^= 1
    path.write_bytes(data[: data.index(records[99].payload) + 1000])

    agent = lab.start("edge-agent", *recording, "--spool", spool, "--loop", "--skip", 2)
    live = taker.next("samples", lambda frame: frame.run_start_unix_ns > last.run_start_unix_ns)
    assert live.follows_position == records[98].position
    assert live.spool_position > last.spool_position
    taker.catch_up(live.spool_position)
    assert cycles(taker.frames)[:99] == [n for n in range(101) if n not in (50, 99)]
    assert_true_samples(taker.frames)
    wait_for(lambda: edge(lab, "spool_damaged_records_total") == 2)
    assert [line["frames"] for line in logged(agent, "spool damaged")] == [1, 1]
    kill(agent)


def test_a_killed_agent_keeps_what_it_published_and_goes_on_in_the_same_epoch(lab, taker, spool):
    flags = ["--site", write_site(lab.folder, SIMULATOR), "--start", START]
    agent = lab.launch("evenphase-edge-agent", *flags, "--spool", spool, "--speed", 2)
    seen = taker.next("samples", lambda frame: frame.frame_number >= 10)
    kill(agent)
    stored = [record.frame for record in read_records(spool)]
    assert seen in stored

    resumed = len(stored) + 5
    flags += ["--speed", 10]
    agent = lab.launch("evenphase-edge-agent", *flags, "--spool", spool, "--skip", resumed / 50)
    live = taker.next("samples", lambda frame: frame.run_start_unix_ns > seen.run_start_unix_ns)
    assert (live.spool_id, live.epoch) == (seen.spool_id, seen.epoch)
    taker.catch_up(live.spool_position)
    kill(agent)
    frames = taker.frames[: len(stored) + 1]
    assert cycles(frames) == [*range(len(stored)), resumed]

    agent = lab.launch("evenphase-edge-agent", *flags, "--spool", lab.folder / "unbroken")
    taker.next("samples", lambda f: f.spool_id != seen.spool_id and f.frame_number > resumed)
    kill(agent)
    unbroken = [record.frame for record in read_records(lab.folder / "unbroken")]
    for frame, cycle in zip(frames, cycles(frames), strict=True):
        for field in ("epoch", "first_sample_index", "first_sample_time_unix_ns", "data"):
            assert getattr(frame, field) == getattr(unbroken[cycle], field)


def test_a_clock_that_steps_back_repeats_no_position_and_no_run(lab, taker, recording, spool):
    shift = lab.folder / "shift"

    def set_clock(text):
        shift.with_suffix(".new").write_text(text)
        shift.with_suffix(".new").replace(shift)

    environment = {
        "LD_PRELOAD": str(BIN.parent / "tests" / "bin" / "libshifted_clock.so"),
        "EVENPHASE_TEST_SHIFT": str(shift),
        "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0",
    }
    flags = [*recording[:2], "--loop", "--spool", spool]
    agent = lab.start("edge-agent", *flags, **environment)
    before = taker.next("samples")
    hour_ns = 3600 * 10**9
    set_clock("-7200")
    limit_ns = before.first_sample_time_unix_ns - hour_ns
    after = taker.next("samples", lambda frame: frame.first_sample_time_unix_ns < limit_ns)
    assert (after.epoch > before.epoch, after.first_sample_index) == (True, 0)
    kill(agent)

    set_clock("-14400")
    agent = lab.start("edge-agent", *flags, **environment)
    limit_ns = after.first_sample_time_unix_ns - hour_ns
    later = taker.next("samples", lambda frame: frame.first_sample_time_unix_ns < limit_ns)
    assert later.run_start_unix_ns > before.run_start_unix_ns
    assert later.spool_position >= after.spool_position + 2**24
    taker.catch_up(later.spool_position)
    kill(agent)
    first_run = [f for f in taker.frames if f.run_start_unix_ns == before.run_start_unix_ns]
    assert [f.frame_number for f in first_run] == list(range(1, len(first_run) + 1))
    assert len(first_run) >= after.frame_number


def test_a_disk_that_refuses_writes_loses_nothing_and_is_used_again(lab, taker, recording, spool):
    agent = lab.start("edge-agent", *recording, "--loop", "--spool", spool)
    _, hard = resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE, (6000, hard))
    wait_for(lambda: edge(lab, "spool_write_errors_total") and not edge(lab, "spool_on_disk"))
    newest = edge(lab, "frames_total")
    live = taker.next("samples", lambda frame: frame.frame_number > newest)
    taker.catch_up(live.spool_position)
    assert cycles(taker.frames) == list(range(len(taker.frames)))

    resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE, (hard, hard))
    wait_for(lambda: "spool writes again" in agent.errors)
    kill(agent)
    assert [line["cause"] for line in logged(agent, "spool cannot write")] == ["File too large"]
    stored = cycles(record.frame for record in read_records(spool))
    assert stored == list(range(max(len(stored), len(taker.frames))))


def test_on_a_full_disk_the_oldest_frames_make_way(lab, taker, recording, spool):
    spool.mkdir()
    mount = 'mount -t tmpfs -o size=2m none "$0" && exec "$@"'
    inside = ["unshare", "--user", "--map-root-user", "--mount", "sh", "-c", mount, spool]
    if not shutil.which("unshare") or subprocess.run([*inside, "true"]).returncode != 0:
        pytest.skip("a namespace with a tmpfs is not permitted")
    flags = [*recording, "--loop", "--speed=25", "--spool", spool]
    command = [*inside, BIN / "evenphase-edge-agent", *flags, f"--port-offset={lab.offset}"]
    agent = Program(command, lab.folder / "agent", {})
    try:
        live = taker.next("samples")
        taker.bus.subscriber.unsubscribe("samples/")
        # More than the disk can hold, so what waited in memory has been on it too.
        dropped = wait_for(lambda: (count := edge(lab, "dropped_frames_total")) > 400 and count)
        assert 5e6 < edge(lab, "spool_bytes") < 8.1e6
        assert logged(agent, "spool cannot write")[0]["cause"] == "No space left on device"
        folder = Path(f"/proc/{agent.process.pid}/root{spool}")
        wait_for(lambda: any(int(p.stem) > live.spool_position + 400 for p in segments(folder)))
        assert cycles(taker.batch())[0] >= dropped, "a newer frame went before an older one"
    finally:
        kill(agent)


def test_a_spool_of_format_1_is_replayed(lab, taker, recording, spool):
    """It holds 60 ms of 100 V at 400 S/s and the stream's end. The first frame is committed."""
    spool.mkdir()
    for part in (ROOT / "tests/edge-agent/spool/format1.txt").read_text().split("\n\n")[1:]:
        name, digits = part.split("\n", 1)
        (spool / name).write_bytes(bytes.fromhex(digits))
    state, records = read_state(spool), read_records(spool)
    assert (state.stream, state.position) == ("main", records[0].position)
    assert [(r.number, r.signal_ns / 1e6) for r in records] == [(1, 20), (2, 40), (3, 60), (4, 60)]
    agent = lab.start("edge-agent", *recording, "--spool", spool)
    assert taker.next("spools").spool_id == state.spool_id
    frames = taker.batch()[:3]
    kill(agent)
    assert (cycles(frames), frames[2].end_of_stream) == ([1, 2], True)
    volts = 100 * np.sqrt(2) * np.cos(np.pi * np.arange(8) / 4)
    np.testing.assert_allclose(unpack(frames[1])[:, 0], volts, atol=1e-9)


def test_a_live_input_spools_beside_its_site_file_or_says_that_it_cannot(lab):
    site = write_site(lab.folder, LIVE)
    folder = lab.folder / "evenphase-spool"
    folder.write_text("in the way")
    for blocked in (True, False):
        agent = lab.launch("evenphase-edge-agent", "--site", site)
        wait_for(lambda agent=agent: "input failed" in agent.errors)
        assert len(logged(agent, "no spool on disk")) == blocked
        assert edge(lab, "spool_limit_bytes") == (6e6 if blocked else 1e9)
        if blocked:
            assert agent.stop() == 0
            folder.unlink()
    assert read_state(folder / "main").stream == "main"
    address = f"127.0.0.1:{9465 + lab.offset}"
    second = lab.launch("evenphase-edge-agent", "--site", site, "--metrics-address", address)
    assert second.wait() == 2
    assert "another agent is using this spool" in second.errors


@pytest.mark.parametrize(
    ("stream", "flags", "words"),
    [
        (SIMULATOR, ["--spool", "{}/site.toml/spool"], "cannot keep a spool here"),
        (SIMULATOR, ["--spool-mb", 0], "--spool-mb: 0 is out of range"),
        (SIMULATOR, ["--speed", 0], "--speed: 0 is out of range"),
        (SIMULATOR, ["--speed", 2, "--pace", "full-speed"], "sent at full speed"),
        (SIMULATOR, ["--skip", 1], "the same --start"),
        (SIMULATOR, ["--start", "noon"], "is not a date"),
        (LIVE, ["--start", START], "a live input sets its own pace"),
    ],
    ids=lambda value: value[-2] if isinstance(value, list) else "",
)
def test_bad_flags_are_refused(lab, stream, flags, words):
    flags = [str(flag).format(lab.folder) for flag in flags]
    agent = lab.launch("evenphase-edge-agent", "--site", write_site(lab.folder, stream), *flags)
    assert agent.wait() == 2
    assert words in agent.errors
