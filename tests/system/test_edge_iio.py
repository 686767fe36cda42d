"""The agent's real libiio client against a stand-in for iiod, and the agent as a package."""

import shutil
import signal
import subprocess

import numpy as np
import pytest

from harness.bus import unpack
from harness.cli import BIN, ROOT
from harness.iiod import ADC, Iiod
from harness.lab import listen, wait_for
from harness.messages import enum, first
from harness.signals import mains, write_site
from harness.spool import Taker

OVERRUN, UNSETTLED = 2, 16
PERIOD_NS = 156_250
TIMESTAMP = {"timestamp": ("le:s64/64>>0", {})}
# 0.02 V and 1 mA a count.
PLAIN = {
    f"{kind}{n}": ("le:s16/16>>0", {"scale": scale})
    for kind, scale in [("voltage", 20), ("current", 1)]
    for n in range(3)
}
STEPS = np.array([0.02] * 3 + [0.001] * 3)
CHOICE = "voltage = [1, 2, 3]\ncurrent = [4, 5, 6]"


@pytest.fixture
def serve(lab):
    """Starts a stand-in on a port that the lab has reserved."""
    servers = []

    def start(channels, **options):
        servers.append(Iiod(channels, port=9465 + lab.offset, **options))
        return servers[-1]

    yield start
    for server in servers:
        server.close()


def start_agent(lab, stream=CHOICE, iio='device = "adc"'):
    site = write_site(
        lab.folder,
        f"frequency_hz = 50\nnominal_voltage_v = 230\n{stream}\n"
        f'[stream.iio]\nuri = "ip:127.0.0.1:{9465 + lab.offset}"\n{iio}',
    )
    return lab.start("edge-agent", "--site", site)


def stamped(counts, indexes=None):
    indexes = np.arange(len(counts)) if indexes is None else indexes
    return np.column_stack([counts, 10**12 + np.round(PERIOD_NS * indexes)])


def counts_of(count):
    return np.round(mains(10, count) / STEPS)


def frames_of(bus, count):
    """Frames until they hold so many samples."""
    frames = []
    for _, frame in bus:
        frames.append(frame)
        count -= len(unpack(frame))
        if count <= 0:
            return frames


def test_layouts_scales_and_calibration_give_the_true_samples(lab, serve):
    iiod = serve(
        {
            "voltage0": ("le:s12/16>>4", {"scale": 2}),
            "voltage1": ("be:u12/16>>2", {"scale": 2, "offset": -2048}),
            "voltage2": ("be:s24/32>>8", {"scale": 0.0005}),
            "voltage3": ("le:u8/8>>0", {"scale": 1}),
            "voltage4": ("le:s18/32>>0", {}),
            "current0": ("be:s16/16>>0", {"scale": 0.5, "label": "clamp"}),
            "temp0": ("le:s16/16>>0", {}),
        }
        | TIMESTAMP,
        timer=True,
    )
    lab.start("bus")
    bus = lab.bus("samples/")
    agent = start_agent(
        lab,
        """voltage = "va=voltage0,vb=voltage1,vc=voltage2"
current = ["voltage4", "clamp"]
wiring = "three-wire"
voltage_ratio = 100
channel = [{ name = "voltage4", gain = 0.001, offset = 70 }]""",
        """device = "adc"
channels = ["voltage0", "voltage1", "voltage2", "voltage4", "clamp"]
trigger = "timer"
rate_hz = 3200""",
    )
    true = mains(10, 640, rate_hz=3200)
    steps = np.array([0.2, 0.2, 0.00005, 0.001, 0.0005])
    counts = np.round(true[:, [0, 1, 2, 3, 5]] / steps) + np.array([0, 2048, 0, 70, 0])
    iiod.feed(stamped(np.insert(counts, [3, 5], 1, axis=1), 2 * np.arange(640)))
    frames = frames_of(bus, 640)

    errors = np.abs(np.vstack([unpack(frame) for frame in frames]) - true).max(axis=0)
    assert (errors <= np.array([0.2, 0.2, 0.00005, 0.001, 0.0015, 0.0005]) / 2 + 1e-9).all()
    assert {(frame.format.sample_rate_hz, frame.quality) for frame in frames} == {(3200, UNSETTLED)}
    assert frames[0].format.third_current_derived
    assert frames[0].format.resolution_amperes == pytest.approx(0.0005)
    assert {f"SETTRIG {ADC} trigger0", f"OPEN {ADC} 64 000000b7"} <= set(iiod.commands)
    assert iiod.attributes["trigger0", "sampling_frequency"] == "3200"
    assert iiod.attributes[ADC, "sampling_frequency"] == "6400"
    assert iiod.attributes[ADC, "current_timestamp_clock"] == "monotonic"
    assert "voltage4 has no scale" in agent.errors


def test_timestamps_show_each_loss_and_jitter_shows_none(lab, serve):
    iiod = serve(PLAIN | TIMESTAMP)
    lab.start("bus")
    bus = lab.bus("samples/")
    start_agent(lab)
    # One is lost within a buffer, and 300 just before the last row of one.
    kept = np.r_[0:200, 201:384, 684:1069]
    late = np.random.default_rng(1).uniform(0, 0.3, len(kept))
    late[[50, 127, 511]] = 0.9
    counts = counts_of(1069)[kept]
    iiod.feed(stamped(counts, kept + late))
    frames = frames_of(bus, len(kept) - 1)  # The last sample waits for its frame to fill.

    assert np.vstack([unpack(frame) for frame in frames]) == pytest.approx(counts[:-1] * STEPS)
    starts = [frame for frame in frames if frame.first_sample_index == 0]
    assert [frame for frame in frames if frame.quality & OVERRUN] == starts[1:]
    since = [f.first_sample_time_unix_ns - frames[0].first_sample_time_unix_ns for f in starts]
    assert since == pytest.approx(PERIOD_NS * np.array([0, 201, 684]), abs=2)
    assert lab.metrics("edge-agent")["evenphase_edge_input_lost_samples_total"] == 301


def test_clipping_and_an_overrun_reach_the_stored_intervals(lab, serve):
    iiod = serve(PLAIN | TIMESTAMP)
    lab.start("bus")
    sequence = lab.start("sequence", "--store", lab.folder / "history.db")
    bus = lab.bus("measurements/")
    agent = start_agent(lab)
    kept = np.r_[0:2688, 3000:4536]
    counts = counts_of(4536)[kept]
    counts[1500, 4] = -32768
    iiod.feed(stamped(counts, kept))
    names = {value.number: name[7:].lower() for name, value in enum("Remark").items()}
    seen = set()
    for _, window in bus:
        seen |= (remarks := {names[remark] for remark in window.remarks})
        if "after_gap" in remarks:
            break
    assert remarks == {"after_gap", "overrun", "clock_unsettled"}
    assert "clipped" in seen
    assert window.active_watts == pytest.approx(6900, rel=1e-4)

    assert (agent.stop(), sequence.stop()) == (0, 0)
    lab.start("sequence", "--store", lab.folder / "history.db")
    intervals = lab.history().ListIntervals(stream="main").intervals
    assert {"clipped", "overrun"} <= {name for interval in intervals for name in interval.remarks}
    assert all(interval.flagged for interval in intervals)


def test_a_board_that_is_absent_or_goes_away_is_tried_again(lab, serve):
    lab.start("bus")
    bus = lab.bus("samples/")
    agent = start_agent(lab)
    wait_for(lambda: lab.metrics("edge-agent")["evenphase_edge_input_failures_total"] >= 2)
    assert agent.errors.count("cannot connect: Connection refused") == 1
    frames = []
    for _ in range(2):
        iiod = serve(PLAIN | TIMESTAMP)
        iiod.feed(stamped(counts_of(128)))
        frames += frames_of(bus, 128)
        wait_for(lambda: lab.metrics("edge-agent")["evenphase_edge_input_connected"] == 1)
        iiod.close()
        wait_for(lambda: lab.metrics("edge-agent")["evenphase_edge_input_connected"] == 0)
    assert [frame.quality & OVERRUN for frame in frames] == [0, OVERRUN]
    assert frames[1].epoch > frames[0].epoch
    assert "cannot read samples" in agent.errors


def test_without_timestamps_a_reader_that_fell_behind_assumes_a_loss(lab, serve):
    iiod = serve(PLAIN)
    lab.start("bus")
    bus = lab.bus("samples/")
    agent = start_agent(lab, iio='device = "adc"\nbuffer_samples = 8')
    # The kernel holds 64 such buffers, which is 80 ms. Here each takes 10 ms or more.
    wait_for(lambda: iiod.feed(counts_of(8)) or "overrun: reading fell behind" in agent.errors)
    iiod.feed(counts_of(1280))
    assert first(bus, lambda item: item[1].quality & OVERRUN)[1].first_sample_index == 0


def test_samples_taken_without_a_bus_wait_in_the_spool(lab, serve):
    serve(PLAIN | TIMESTAMP).feed(stamped(counts_of(12_800)))
    uri = f"ip:127.0.0.1:{9465 + lab.offset}"
    stream = f"frequency_hz = 50\nnominal_voltage_v = 230\n{CHOICE}\n[stream.iio]\n"
    site = write_site(lab.folder, f'{stream}uri = "{uri}"\ndevice = "adc"')
    agent = lab.launch("evenphase-edge-agent", "--site", site)
    wait_for(lambda: "input started" in agent.errors)
    wait_for(lambda: lab.metrics("edge-agent")["evenphase_edge_samples_total"] == 12_800)
    lab.start("bus")
    taker = Taker(lab)
    taker.catch_up(taker.next("spools").newest_position)
    samples = np.vstack([unpack(frame) for frame in taker.frames])
    np.testing.assert_allclose(samples, counts_of(12_800) * STEPS, atol=1e-9)
    agent.process.kill()
    agent.wait()


@pytest.mark.parametrize(
    ("iio", "change", "words"),
    [
        ('device = "acd"', {}, 'there is no device "acd"'),
        ('device = "adc"\ntrigger = "timr"', {}, 'did you mean "timer"'),
        ('device = "adc"\nchannels = ["voltage9"]', {}, 'there is no channel "voltage9"'),
        ('device = "adc"', {"voltage1": ("le:s16/16>>0", {"scale": "EIO"})}, "scale of voltage1"),
        ('device = "adc"', {"voltage1": ("le:s16/16X3>>0", {})}, "one whole number"),
        ('device = "adc"', {}, "give it as `rate_hz`"),
    ],
)
def test_settings_that_do_not_fit_are_logged_with_a_remedy(lab, serve, iio, change, words):
    serve(PLAIN | change, rate_hz=None)
    lab.start("bus")
    agent = start_agent(lab, iio=iio)
    wait_for(lambda: "input failed" in agent.errors)
    assert words in next(line["cause"] for line in agent.log() if "cause" in line)


def test_a_daemon_that_never_answers_holds_up_no_stop(lab):
    lab.start("bus")
    with listen(9465 + lab.offset) as server:
        server.settimeout(60)
        agent = start_agent(lab)
        link, _ = server.accept()
        with link:
            agent.process.send_signal(signal.SIGTERM)
            assert agent.wait() == 0
    # Had the agent waited for libiio's timeout, libiio would have complained.
    assert [line["level"] for line in agent.log()] == ["info"] * len(agent.log())


def test_the_agent_links_no_grpc():
    def mentions(name):
        libraries = subprocess.check_output(["ldd", BIN / name])
        return b"libgrpc" in libraries, b"_ZN4grpc" in (BIN / name).read_bytes()

    assert mentions("evenphase-sequence") == (True, True)
    assert mentions("evenphase-edge-agent") == (False, False)


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_the_systemd_unit_is_valid_and_hardened(tmp_path):
    text = (ROOT / "edge-agent" / "evenphase-edge-agent@.service").read_text()
    unit = tmp_path / "evenphase-edge-agent@main.service"
    unit.write_text(text.replace("/usr/local/bin", str(BIN)))
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (done.returncode, unit.name in done.stderr) == (0, False), done.stderr
    rating = ["systemd-analyze", "security", "--offline=true", "--threshold=20", unit]
    done = subprocess.run(rating, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
