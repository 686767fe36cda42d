"""WAV files as recordings. SciPy reads them too, as a peer."""

import io
import random
import struct

import numpy as np
import pytest
from scipy import signal
from scipy.io import wavfile

from harness.cli import parse_rows, rows, run

RATE = 6400
SHIFTS = np.array([0, 1, 2, 0.25, 1.25, 2.25]) / 3


def waves(peak=0.5, channels=1, count=2700, rate=RATE):
    angle = 2 * np.pi * (50 * np.arange(count)[:, None] / rate - SHIFTS[:channels])
    return peak * np.cos(angle)


def encode(values, kind):
    if kind.startswith("f"):
        return values.astype(f"<f{int(kind[1:]) // 8}").tobytes()
    full = 2 ** (int(kind) - 1)
    whole = np.clip(np.rint(values * full), -full, full - 1).astype("<i8") + 128 * (kind == "8")
    return whole.reshape(-1, 1).view("u1")[:, : int(kind) // 8].tobytes()


def chunk(name, content, size=None, pad=True):
    size = len(content) if size is None else size
    return name + struct.pack("<I", size) + content + bytes(pad * len(content) % 2)


def wav(values, kind="16", extensible=False, before=b"", after=b"", size=None, rate=RATE):
    bits, channels = int(kind.lstrip("f")), values.shape[1]
    tag, row = 3 if kind.startswith("f") else 1, channels * bits // 8
    fmt = struct.pack(
        "<HHIIHH", 0xFFFE if extensible else tag, channels, rate, rate * row, row, bits
    )
    if extensible:
        fmt += struct.pack("<HHII", 22, bits, 0, tag) + bytes.fromhex("00001000800000aa00389b71")
    data = chunk(b"data", encode(values, kind), size)
    return chunk(b"RIFF", b"WAVE" + before + chunk(b"fmt ", fmt) + data + after, pad=False)


@pytest.fixture
def save(tmp_path):
    def write(content):
        (tmp_path / "record.wav").write_bytes(content)
        return tmp_path / "record.wav"

    return write


def table_of(done):
    return np.loadtxt(io.StringIO(done.stdout), delimiter=",", skiprows=1, ndmin=2)


def convert(path, *flags):
    done = run("convert", path, "/dev/stdout", *flags)
    return table_of(done), done.stderr


@pytest.mark.parametrize("extensible", [False, True])
@pytest.mark.parametrize("kind", ["8", "16", "24", "32", "f32", "f64"])
def test_every_encoding_is_read_as_scipy_reads_it(save, kind, extensible):
    path = save(wav(waves(channels=5, count=301), kind, extensible))
    peer = wavfile.read(path)[1]
    if not kind.startswith("f"):
        peer = peer / 2 ** (8 * peer.itemsize - 1) - (kind == "8")
    table, notes = convert(path)
    np.testing.assert_allclose(table[:, 1:], peer, rtol=1e-10, atol=1e-12)
    assert table[:, 0] == pytest.approx(np.arange(301) / RATE)
    assert len(notes.splitlines()) == 1
    assert "full scale is written as 1" in notes


def test_a_big_endian_file(save):
    header = (b"RIFX", 40, b"WAVEfmt ", 16, 1, 1, 400, 800, 2, 16, b"data", 4)
    table, _ = convert(save(struct.pack(">4sI8sIHHIIHH4sI2h", *header, 8192, -16384)))
    assert table.tolist() == [[0, 0.25], [0.0025, -0.5]]


VALUES = waves(count=1001)
TAGS = chunk(b"LIST", b"INFO" + chunk(b"ISFT", b"meter"))
UNSET = 0xFFFFFFFF


@pytest.mark.parametrize(
    ("form", "note"),
    [
        ({"before": chunk(b"note", b"odd"), "after": TAGS}, None),
        ({"before": chunk(b"note", b"odd", pad=False)}, None),
        ({"size": UNSET, "before": chunk(b"ds64", struct.pack("<3QI", 0, 3003, 0, 0))}, None),
        ({"size": UNSET}, "no samples are declared, and 1001 were found"),
        ({"size": 0}, "no samples are declared, and 1001 were found"),
        ({"size": 0, "after": TAGS}, "no samples are declared, and 1001 were found"),
        ({"size": 300}, "100 samples are declared, and 1001 were found"),
        ({"size": 6000}, "2000 samples are declared, and 1001 were found"),
        ({"after": bytes(40)}, "41 bytes after the declared samples are left out"),
        ({"after": bytes(70000)}, "70001 bytes after the declared samples are left out"),
    ],
    ids=lambda value: ",".join(value) if isinstance(value, dict) else "",
)
def test_the_samples_are_found_whatever_the_chunks_say(save, form, note):
    content = wav(VALUES, "24", **form)
    table, notes = convert(save(b"RF64" + content[4:] if b"ds64" in content else content))
    np.testing.assert_allclose(table[:, 1:], VALUES, atol=2**-24)
    assert (note in notes) if note else len(notes.splitlines()) == 1


def test_the_ratios_give_the_value_of_full_scale(save):
    path = save(wav(waves(channels=6), "24"))
    ratios = ("--voltage-ratio", 650, "--current-ratio", 40)
    done = run("analyze", path, *ratios, "--format", "csv")
    assert "assuming --voltage 1,2,3 --current 4,5,6" in done.stderr
    assert "no units" not in done.stderr
    window = parse_rows(done.stdout)[0]
    assert (window["v1_v"], window["i1_a"]) == pytest.approx((325 / 2**0.5, 20 / 2**0.5))
    table, _ = convert(path, *ratios, "--voltage", "4,5,6", "--current", "1,2,3")
    np.testing.assert_allclose(table[:, 1:], waves(channels=6) * np.repeat([40, 650], 3), atol=1e-4)
    assert "--voltage 1,2,3" in run("analyze", save(wav(waves(channels=4))), status=2).stderr


def test_a_quiet_mono_file_is_one_voltage(save):
    done = run("analyze", save(wav(waves(0.002), "f32")), "--format", "csv")
    assert "full scale counts as 1 V" in done.stderr
    window = parse_rows(done.stdout)[0]
    assert (window["va_v"], window["frequency_hz"]) == pytest.approx((0.002 / 2**0.5, 50))


@pytest.mark.parametrize("kind", ["8", "16", "24", "f32"])
@pytest.mark.parametrize("rate", [1000, 48000])
def test_an_overload_is_clipped_and_a_normalised_wave_is_not(save, kind, rate):
    values = waves(1, count=rate * 9 // 20, rate=rate)
    values[rate // 4 :] = np.clip(1.15 * values[rate // 4 :], -1, 1)
    first, second = rows("analyze", save(wav(values, kind, rate=rate)))
    assert "clipped" not in (first["remarks"] or "")
    assert "clipped" in second["remarks"]


def test_damage_to_the_header_changes_no_number_in_silence(save):
    whole = wav(waves(channels=2, count=200))
    truth, usual = convert(save(whole))
    chance = random.Random(3)
    damaged = [whole[:size] for size in (0, 11, 30, 44, 45, 402, 843)]
    for at in range(44):
        damaged.append(whole[:at] + bytes([whole[at] ^ 1 << chance.randrange(8)]) + whole[at + 1 :])
    for case, content in enumerate(damaged):
        done = run("convert", save(content), "/dev/stdout", status=(0, 2))
        if done.returncode == 0 and done.stderr == usual:
            np.testing.assert_array_equal(table_of(done), truth, f"case {case}")


def test_ten_minutes_of_real_mains_agree_with_the_analytic_signal(shared_data):
    path = shared_data / "recordings" / "enf-whu" / "070_ref.wav"
    rate, samples = wavfile.read(path)
    band = signal.butter(4, [45, 55], "bandpass", fs=rate, output="sos")
    turns = np.unwrap(np.angle(signal.hilbert(signal.sosfiltfilt(band, samples)))) / (2 * np.pi)
    expected = np.diff(turns[:: 10 * rate]) / 10
    measured = np.array(
        [row["frequency_hz"] for row in rows("analyze", path, "--show", "frequency")]
    )
    assert len(measured) == len(expected) == 60
    # The estimate's filters ring at the two ends of the file.
    error = np.abs(measured - expected)[1:-1]
    print(f"largest {1e3 * error.max():.3f} mHz, RMS {1e3 * np.sqrt(np.mean(error**2)):.3f} mHz")
    assert error.max() < 5e-5
