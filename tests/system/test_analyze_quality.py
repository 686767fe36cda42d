"""The tables of `evenphase analyze` that follow IEC 61000-4-30, -4-7 and -4-15."""

import math

import numpy as np
import pytest

from harness.cli import parse_rows, rows, run
from harness.signals import BALANCED, CHANNELS, mains, sinusoids, write_csv

NOMINAL = ("--nominal-voltage", 230)


@pytest.fixture(scope="module")
def distorted(tmp_path_factory):
    """6.5 s at 49.5 Hz. The currents have 30 % of order 3 and 20 % of order 5."""

    def order(h, volts, amperes):
        phasors = [*(volts * BALANCED**h), *(amperes * BALANCED**h)]
        return sinusoids(phasors, 41600, h * 49.5)

    samples = order(1, 230, 10 * np.exp(-1j * math.pi / 6)) + order(3, 0, 3)
    samples += order(5, 11.5 * np.exp(1j * math.radians(40)), 2)
    samples += sinusoids([2.3, 0, 0, 0, 0, 0], 41600, 7.4 * 49.5)
    return write_csv(tmp_path_factory.mktemp("quality") / "distorted.csv", samples)


@pytest.fixture(scope="module")
def twenty_minutes(tmp_path_factory):
    """Pst = 1 and u2 = 1 % throughout, a dip in the second ten minutes, and five seconds more."""
    rate = 500
    seconds = np.arange(1205 * rate) / rate
    volts = sinusoids(230 * BALANCED + 2.3 * BALANCED.conj(), len(seconds), 50, rate)
    volts *= 1 + 0.00894 / 2 * np.sign(np.sin(math.pi * 39 / 60 * seconds + 0.1))[:, None]
    volts[(seconds >= 900) & (seconds < 900.5)] *= 0.5
    path = tmp_path_factory.mktemp("quality") / "long.csv"
    return write_csv(path, volts, rate, CHANNELS[:3])


def test_intervals_are_ten_minutes_from_the_first_sample(twenty_minutes):
    done = run("analyze", twenty_minutes, *NOMINAL, "--show", "intervals", "--format", "csv")
    first, second = parse_rows(done.stdout)
    assert [(row["start_s"], row["flagged"]) for row in (first, second)] == [(0, 0), (600, 1)]
    assert first["va_v"] == pytest.approx(232.3, abs=0.02)
    assert first["va_max_v"] == pytest.approx(232.3 * 1.00447, abs=0.05)
    assert first["u2_pct"] == pytest.approx(1, abs=0.015)
    assert [first[f"v{p}_pst"] for p in "abc"] == pytest.approx([1, 1, 1], abs=0.01)
    assert first["ia_a"] is None
    assert second["va_min_v"] == pytest.approx(232.3 / 2, rel=0.01)
    assert "--partial" in done.stderr


def test_a_short_recording_has_no_interval_unless_asked(distorted):
    done = run("analyze", distorted, "--show", "intervals", "--format", "csv")
    assert parse_rows(done.stdout) == []
    assert done.stdout.startswith("start_s,")
    assert "fills no interval" in done.stderr
    (row,) = rows("analyze", distorted, "--show", "intervals", "--partial")
    assert (row["flagged"], row["complete"], row["va_pst"]) == (1, 0, None)
    assert row["covered_s"] == pytest.approx(320 / 49.5, abs=1e-3)
    (row,) = rows("analyze", distorted, "--show", "frequency", "--partial")
    assert row["frequency_hz"] == pytest.approx(49.5, abs=1e-5)


def test_three_second_intervals_are_150_cycles(distorted):
    table = rows("analyze", distorted, "--show", "intervals", "--interval", "3s")
    assert [row["start_s"] for row in table] == pytest.approx([0, 150 / 49.5], abs=1e-4)
    assert table[1]["in_a"] == pytest.approx(9, abs=1e-3)


def test_windows_have_tdd_k_factor_and_effective_power(distorted):
    row = rows("analyze", distorted, "--demand-current", 40)[3]
    assert row["ia_tdd_pct"] == pytest.approx(100 * math.hypot(3, 2) / 40, abs=1e-3)
    assert row["ia_k_factor"] == pytest.approx((100 + 9 * 9 + 25 * 4) / 113, abs=1e-3)
    assert row["ie_a"] == pytest.approx(math.sqrt(113 + 81 / 3), abs=1e-3)
    assert row["q1_positive_var"] == pytest.approx(3450, abs=0.1)
    assert row["flagged"] == 0
    assert rows("analyze", distorted)[3]["ia_tdd_pct"] is None


def test_harmonics_have_angles_and_reach_the_neutral(distorted):
    table = rows("analyze", distorted, "--show", "harmonics", "--channels", "va,vb,in")
    last = {(row["channel"], row["order"]): row for row in table}
    assert len(last) == 150
    assert last["va", 5]["angle_deg"] == pytest.approx(40, abs=0.01)
    assert last["vb", 5]["angle_deg"] == pytest.approx(160, abs=0.01)
    assert last["in", 3]["rms"] == pytest.approx(9, abs=1e-3)
    assert last["in", 5]["rms"] == pytest.approx(0, abs=1e-3)
    by_default = rows("analyze", distorted, "--show", "harmonics")
    assert {row["channel"] for row in by_default} == set(CHANNELS)


@pytest.mark.parametrize("interval", [(), ("--interval", "3s")])
def test_an_interharmonic_is_in_the_subgroup_between_its_orders(distorted, interval):
    table = rows("analyze", distorted, "--show", "interharmonics", "--channels", "va", *interval)
    first = {row["order"]: row["rms"] for row in table if row["start_s"] == 0}
    assert first.pop(7.5) == pytest.approx(2.3, rel=0.005)
    assert max(first.values()) < 0.02
    assert (min(first), max(first)) == (0.5, 50.5)


def test_energy_sums_the_recording(tmp_path):
    path = write_csv(tmp_path / "export.csv", mains(-10 - 5j, 12800))
    (row,) = rows("analyze", path, "--show", "energy")
    expected = dict.fromkeys(row, 0) | {
        "covered_s": 2,
        "export_wh": 6900 / 1800,
        "quadrant2_varh": 3450 / 1800,
    }
    assert row == pytest.approx(expected, abs=1e-6)


def test_pinst_peaks_at_one_for_the_reference_flicker(tmp_path):
    samples = mains(10, 6400 * 8)
    samples[:, :3] *= 1 + 0.00125 * np.sin(2 * math.pi * 8.8 * np.arange(51200) / 6400)[:, None]
    path = write_csv(tmp_path / "flicker.csv", samples)
    points = rows("analyze", path, "--show", "flicker")
    assert max(p["vb_pinst"] for p in points if p["time_s"] > 4) == pytest.approx(1, abs=0.02)
    assert rows("analyze", path)[-1]["vb_pinst"] == pytest.approx(1, abs=0.02)
    by_lines = rows("analyze", path, "--line-to-line")[-1]
    assert (by_lines["vb_pinst"], by_lines["vbc_pinst"]) == (None, pytest.approx(1, abs=0.02))
    # The 120 V lamp needs 0.321 % for the same.
    dimmer = rows("analyze", path, "--lamp", 120)[-1]["vb_pinst"]
    assert dimmer == pytest.approx((0.25 / 0.321) ** 2, rel=0.02)


def test_half_cycles_span_a_cycle_each(distorted):
    table = rows("analyze", distorted, "--show", "half-cycles")
    values = [row for row in table if row["channel"] == "vb"][5:-5]
    assert np.diff([row["start_s"] for row in values]) == pytest.approx(0.5 / 49.5, abs=1e-4)
    assert [row["rms"] for row in values] == pytest.approx(
        [math.hypot(230, 11.5)] * len(values), abs=0.05
    )


def test_a_sure_error_of_wiring_gets_a_note(tmp_path):
    samples = mains(10, 6400)
    assert "wiring:" not in run("analyze", write_csv(tmp_path / "sound.csv", samples)).stderr
    samples[:, 1] *= -1
    assert "evenphase check" in run("analyze", write_csv(tmp_path / "lead.csv", samples)).stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--interval", "3s"), "--interval"),
        (("--partial",), "--partial"),
        (("--channels", "va"), "--channels"),
        (("--export", "x"), "--show events"),
        (("--show", "harmonics", "--channels", "vn"), 'unknown channel "vn"'),
        (("--show", "events", "--dip", 120), "--dip"),
    ],
)
def test_flags_that_cannot_apply_are_refused(distorted, flags, message):
    done = run("analyze", distorted, *flags, "--format", "csv", status=2)
    assert message in done.stderr
    assert done.stdout == ""
