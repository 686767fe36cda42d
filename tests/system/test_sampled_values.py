"""Captures of IEC 61850-9-2LE Sampled Values as recordings."""

import io
import random
import re
import struct

import numpy as np
import pytest

from harness import sampled_values as sv
from harness.cli import parse_rows, rows, run


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "bus.cap"
        path.write_bytes(content if isinstance(content, bytes) else sv.pcap(content))
        return path

    return write


def convert(path, *flags):
    done = run("convert", path, "/dev/stdout", *flags)
    assert done.stdout.splitlines()[0].split(",") == ["time_s", *sv.NAMES]
    text = re.sub(r",(?=[,\n])", ",nan", done.stdout)
    return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1), done.stderr


def expect(path, indexes, *flags, rate=4000, **signal):
    """Requires exactly these samples at their times, and returns the notes."""
    table, notes = convert(path, *flags)
    indexes = np.array(indexes)
    np.testing.assert_allclose(table[:, 0], (indexes - indexes[0]) / rate, rtol=0, atol=1e-9)
    np.testing.assert_array_equal(
        table[:, 1:], sv.counts(indexes, rate, **signal) / sv.COUNTS_PER_UNIT
    )
    return notes


def refusal(path, *flags):
    return run("analyze", path, *flags, status=2).stderr


@pytest.mark.parametrize(
    ("rate", "hz", "each"),
    [(4000, 50, 1), (4800, 60, 1), (4800, 50, 2), (12800, 50, 8), (14400, 60, 6), (15360, 60, 8)],
)
@pytest.mark.parametrize("start", [0.25, 0.9])
def test_a_short_capture_gives_its_rate_and_closed_forms(save, rate, hz, each, start):
    indexes = range(int(start * rate), int(start * rate) + rate * 9 // 20 // each * each)
    jitter = random.Random(rate)
    packets = sv.stream(indexes, rate, hz, each)
    path = save([(seconds + jitter.uniform(0, 0.002), data) for seconds, data in packets])
    assert ("inferred --rate" in expect(path, indexes, rate=rate, hz=hz)) == (start == 0.25)
    windows = rows("analyze", path)
    assert len(windows) == 2
    for window in windows:
        assert window["frequency_hz"] == pytest.approx(hz, abs=1e-4)
        assert window["v1_v"] == pytest.approx(63500, rel=1e-6)
        assert window["i1_a"] == pytest.approx(100, rel=1e-5)
        assert not window["remarks"]


SHORT = range(3900, 4100)


def relinked(header):
    return [(seconds, header + data[14:]) for seconds, data in sv.stream(SHORT)]


FORMS = {
    "big-endian nanoseconds": lambda: sv.pcap(sv.stream(SHORT), order=">", ticks=10**9),
    "pcapng": lambda: sv.pcapng(sv.stream(SHORT)),
    "sections": lambda: sv.pcapng(sv.stream(SHORT[:50])) + sv.pcapng(sv.stream(SHORT[50:]), ">"),
    "no times": lambda: sv.pcapng(sv.stream(SHORT), simple=True),
    "vlan": lambda: sv.stream(SHORT, link={"tags": "81008000"}),
    "stacked": lambda: sv.stream(SHORT, link={"tags": "88a80005 81008000"}),
    "cooked": lambda: sv.pcap(relinked(bytes(6) + sv.SENDER + bytes.fromhex("0000 88ba")), 113),
    "cooked 2": lambda: sv.pcap(relinked(b"\x88\xba" + bytes(10) + sv.SENDER + bytes(2)), 276),
    "optional": lambda: sv.stream(SHORT, each=4, fields={"rate": 80, "mode": 0}),
    "long lengths": lambda: sv.stream(SHORT, fields={"digits": 3, "name": "x" * 129}),
    "other traffic": lambda: [
        packet
        for seconds, data in sv.stream(SHORT)
        for packet in [(seconds, data), (seconds, data[:12] + b"\x88\xb8" + data[14:]), (0, b"x")]
    ],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_samples(save, form):
    assert "left out" not in expect(save(FORMS[form]()), SHORT)


def test_redundant_networks_fill_each_others_losses(save):
    indexes = range(3000, 6000)
    lan_a = sv.stream([i for i in indexes if i % 7], link={"tags": "81008000 892f00000001"})
    lan_b = sv.stream([i for i in indexes if i % 7 != 3])
    lan_b = [(seconds, data + bytes.fromhex("0001b06c88fb")) for seconds, data in lan_b]
    # Stored as they came, and in batches of a quarter of a second from each interface.
    for order in (lambda packet: packet[0], lambda packet: packet[0] // 0.25):
        notes = expect(save(sorted(lan_a + lan_b, key=order)), indexes)
        assert f"duplicate samples, left out: {len(lan_a) + len(lan_b) - 3000}" in notes
        assert "lost" not in notes


def test_frames_out_of_order_find_their_place(save):
    indexes = range(3000, 5000)
    times, frames = zip(*sv.stream(indexes), strict=True)
    delay = random.Random(1)
    order = sorted(range(2000), key=lambda k: k + (600 if k == 700 else delay.uniform(0, 9)))
    notes = expect(save(zip(times, [frames[k] for k in order], strict=True)), indexes)
    assert "out of order" in notes
    assert "left out" not in notes


@pytest.mark.parametrize("lost", [1, 15, 2500, 3999, 4000, 4001, 3 * 4000 + 700, 3600 * 4000])
def test_a_loss_of_any_length_is_a_gap_of_that_length(save, lost):
    indexes = [*range(3100, 3990), *range(3990 + lost, 4900 + lost)]
    path = save(sv.stream(indexes))
    assert f"lost, and leave gaps: {lost}\n" in expect(path, indexes)
    before, after = rows("analyze", path)
    assert (before["remarks"], after["remarks"]) == (None, "after_gap")
    assert after["v1_v"] == pytest.approx(63500, rel=1e-6)


@pytest.mark.parametrize("step", [-3.0, -0.7, 0.7, 86400.5])
def test_a_step_of_the_captures_clock_moves_no_sample(save, step):
    packets = sv.stream(SHORT)
    path = save(packets[:50] + [(seconds + step, data) for seconds, data in packets[50:]])
    assert "steps of the capture's clock" in expect(path, SHORT)


def test_a_counter_that_restarts_is_not_taken_for_duplicates(save):
    again = [(seconds + 0.25, data) for seconds, data in sv.stream(range(1000), volts=1000)]
    table, notes = convert(save(sv.stream(range(1000)) + again), "--rate", 4000)
    assert table[:, 0] == pytest.approx(np.tile(np.arange(1000) / 4000, 2))
    assert table[[0, 1000], 5] == pytest.approx(np.sqrt(2) * np.array([63500, 1000]), abs=0.01)
    assert "jumps of the counter" in notes


@pytest.mark.parametrize("offset", [-0.4, 0.4])
def test_the_counter_gives_the_fraction_of_the_second(save, tmp_path, offset):
    packets = [(seconds + offset, data) for seconds, data in sv.stream(range(7000, 9000))]
    (summary,) = rows("import", save(sv.pcapng(packets)), tmp_path / "store.db")
    assert summary["start_time"] == "2026-03-01T12:00:01.750Z"


def test_other_counters_and_clocks(save):
    free = range(65000, 66000)
    expect(save(sv.stream(free, wrap=65536)), free)
    expect(save(sv.stream(range(9000, 10000), 9600)), range(9000, 10000), rate=9600)
    stopped = [(0, data) for _, data in sv.stream(range(100))]
    assert "give --rate" in refusal(save(stopped))
    assert "cannot confirm" in expect(save(stopped), range(100), "--rate", 4000)
    lossy = [*range(3900, 4100), *range(7100, 7200)]
    expect(save([(0, data) for _, data in sv.stream(lossy)]), lossy)
    declared = sv.stream(range(100), 4800, fields={"rate": 4800, "mode": 1})
    expect(save([(0, data) for _, data in declared]), range(100), rate=4800)


def test_a_capture_with_two_rates_is_refused(save):
    """At the one rate, the other part's 50 Hz would read as 60 Hz."""
    path = save(sv.stream(range(4800), each=8) + sv.stream(range(5760, 14400), 4800, each=8))
    assert re.search(r"at 4000 S/s before packet \d+, and at 4800 S/s elsewhere", refusal(path))


def test_several_streams_are_listed_and_chosen(save):
    other = {"app_id": 0x4001, "sender": bytes.fromhex("0200000000ab")}
    first = sv.stream(SHORT)
    second = sv.stream(SHORT, volts=1000, fields={"name": "MU02"}, link=other)
    test_set = sv.stream(SHORT, volts=2000, link={"simulated": True})
    path = save(sorted(first + second + test_set))
    assert '"MU02" (APPID 0x4001, from 02:00:00:00:00:ab)' in refusal(path)
    assert "there are 2 streams" in refusal(path, "--sv-stream", "MU01")
    assert 'no stream matches "MU03"; choose from "MU0' in refusal(path, "--sv-stream", "MU03")
    for word in ("MU02", "0x4001", "16385", "02-00-00-00-00-AB"):
        expect(path, SHORT, "--sv-stream", word, volts=1000)
    expect(path, SHORT, "--sv-stream", "MU01,real")
    assert "marked as simulated" in expect(path, SHORT, "--sv-stream", "simulated", volts=2000)


def test_a_site_file_chooses_the_stream_to_replay(save, lab):
    path = save(sorted(sv.stream(SHORT) + sv.stream(SHORT, volts=1000, fields={"name": "MU02"})))
    site = lab.folder / "site.toml"
    site.write_text(
        f'version = 1\n[[stream]]\nname = "bay"\nrecording = "{path.name}"\n'
        'sv_stream = "MU02"\nloop = true\n'
    )
    lab.start("bus")
    bus = lab.bus("samples/")
    lab.start("edge-agent", "--site", site)
    _, frame = next(iter(bus))
    assert frame.format.nominal_volts == pytest.approx(1000, rel=1e-4)


def test_quality_bits_reach_the_windows(save):
    special = {400: (5, 0x1), 1200: (0, 0x7), 2000: (4, 0x803), 2800: (3, 0x2)}

    def marks(index):
        channel, bits = special.get(index, (0, 0))
        return [bits * (c == channel) for c in range(8)]

    path = save(sv.stream(range(3300), marks=marks, fields={"synch": 0}))
    table, notes = convert(path)
    assert np.argwhere(np.isnan(table[:, 1:])).tolist() == [[400, 5], [2800, 3]]
    assert "at 0.500000 s, Ua is first marked as test data" in notes
    assert "not synchronised" in notes
    windows = rows("analyze", path)
    assert [w["remarks"] for w in windows] == ["missing_samples", "clipped", "suspect", None]
    assert windows[0]["v1_v"] is None


@pytest.mark.parametrize(
    ("channel", "bits", "remark"),
    [
        (0, 0x3, "suspect"),
        (6, 0x400, "suspect"),
        (5, 0x1000, "suspect"),
        (7, 0x803, None),
        (1, 0x2000, None),
    ],
)
def test_a_doubted_phase_makes_its_window_suspect(save, channel, bits, remark):
    def marks(index):
        return [bits * (c == channel and index == 2800) for c in range(8)]

    windows = rows("analyze", save(sv.stream(range(4100), marks=marks)))
    assert [w["remarks"] for w in windows] == [None, None, None, remark, None]


def test_a_test_sets_frames_are_suspect_throughout(save):
    windows = rows("analyze", save(sv.stream(range(1700), link={"simulated": True})))
    assert [w["remarks"] for w in windows] == ["suspect", "suspect"]


def test_inputs_that_are_not_connected_are_left_out(save):
    path = save(sv.stream(range(1700), marks=lambda _: [0] * 4 + [1] * 4))
    done = run("analyze", path, "--format", "csv")
    assert 'invalid throughout: 5 "Ua", 6 "Ub", 7 "Uc"' in done.stderr
    window = parse_rows(done.stdout)[0]
    assert (window["v1_v"], window["i1_a"]) == (None, pytest.approx(100, rel=1e-5))
    assert "missing_samples" not in (window["remarks"] or "")


def test_what_cannot_be_read_is_explained(save):
    six = [(i / 4000, sv.frame([sv.asdu(i, [0] * 6)])) for i in range(50)]
    for content, message in [
        ([], "none of its 0 packets holds Sampled Values"),
        (sv.pcap(sv.stream(SHORT), 105), "link type 105"),
        ([(t, data[:60]) for t, data in sv.stream(SHORT)], "all 200 frames"),
        (six, "has 48 bytes, so its channels and units are unknown"),
        (sv.stream(i for i in range(3000, 5000) if i % 5 != 2), "so many samples are lost"),
    ]:
        assert message in refusal(save(content))


@pytest.mark.parametrize("container", [sv.pcap, sv.pcapng])
def test_damage_never_moves_a_sample_in_silence(save, container):
    """The values themselves carry no checksum, so they are spared."""
    whole = container(sv.stream(SHORT))
    truth = sv.counts(SHORT) / sv.COUNTS_PER_UNIT
    usual = convert(save(whole))[1]
    values = {
        k
        for m in re.finditer(b"\x87\x40(?=....\0\0\0\0)", whole, re.S)
        for k in range(m.end(), m.end() + 64)
    }
    places = [k for k in range(len(whole)) if k not in values]
    chance = random.Random(5)
    for case in range(60):
        data = bytearray(whole)
        if case < 10:
            del data[chance.randrange(len(data)) :]
        else:
            data[chance.choice(places[: 300 if case < 25 else None])] ^= 1 << chance.randrange(8)
        done = run("convert", save(bytes(data)), "/dev/stdout", status=(0, 2))
        if done.returncode == 2:
            continue
        table = np.loadtxt(io.StringIO(done.stdout), delimiter=",", skiprows=1)
        if done.stderr != usual:
            # A wrong count at either end has no second neighbour, and is noted as a loss.
            table = table[1:-1]
        first = np.flatnonzero((truth == table[0, 1:]).all(axis=1))[0]
        indexes = first + np.rint((table[:, 0] - table[0, 0]) * 4000).astype(int)
        np.testing.assert_array_equal(table[:, 1:], truth[indexes], f"case {case}")
        assert np.ptp(indexes) + 1 == len(table) or "lost" in done.stderr, case


def test_the_public_capture_equals_an_independent_decode(shared_data, tmp_path):
    path = shared_data / "recordings" / "epm-digital-it" / "E_pcap.pcapng"
    # Every frame of this sender has the same layout.
    found = re.findall(b"A1MU0101\x82\x02(..).{9}\x87\x40(.{64})", path.read_bytes(), re.S)
    values = np.array([struct.unpack(">16i", data)[::2] for _, data in found])
    table, notes = convert(path)
    assert len(table) == 25609
    np.testing.assert_array_equal(table[:, 1:], values / sv.COUNTS_PER_UNIT)
    assert table[:, 0] == pytest.approx(np.arange(25609) / 4000, abs=1e-9)
    assert len(notes.splitlines()) == 1

    windows = rows("analyze", path)
    names = ["ia_a", "ib_a", "ic_a", "va_v", "vb_v", "vc_v"]
    measured = [np.mean([window[name] for window in windows]) for name in names]
    assert measured == pytest.approx(table[:25600, [1, 2, 3, 5, 6, 7]].std(axis=0), rel=1e-4)
    assert measured == pytest.approx([507] * 3 + [400.4e3, 400.4e3, 400.6e3], rel=1e-3)
    assert "No wiring error" in run("check", path).stdout
    assert rows("compensate", path)
    (summary,) = rows("import", path, tmp_path / "store.db")
    assert summary["start_time"].startswith("2023-11-06T09:52:29.99")
