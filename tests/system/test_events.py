"""`evenphase analyze --show events` on closed forms and on real faults, and its COMTRADE export."""

import datetime

import comtrade
import numpy as np
import pytest

from harness.cli import rows, run
from harness.signals import BALANCED, sinusoids, write_csv

GENERATOR = "mitdev-eletrica/FAULT_GER_ZN_009_TYPE_ABCG_POSEXL000_ACT1000_REA1000_INC000.csv"


def supply(steps, seconds, frequency_hz=50, rate_hz=6400):
    """230 V on 23 ohms. Each step is (from, to, the three shares of the voltage)."""
    count = round(seconds * rate_hz)
    time = np.arange(count) / rate_hz
    volts = sinusoids(230 * BALANCED, count, frequency_hz, rate_hz)
    for start, end, shares in steps:
        changed = sinusoids(230 * BALANCED * shares, count, frequency_hz, rate_hz)
        during = (time >= start) & (time < end)
        volts[during] = changed[during]
    return np.column_stack([volts, volts / 23])


def events(path, *flags):
    return rows("analyze", path, "--show", "events", *flags)


@pytest.mark.parametrize(("nominal_hz", "hz"), [(50, 42.5), (50, 50), (50, 57.5), (60, 69)])
def test_each_kind_is_one_row_of_the_right_size(tmp_path, nominal_hz, hz):
    expected = [
        ("dip", 0.3013, 0.1, [1, 0.4, 1], "vb"),
        ("swell", 0.7077, 0.25, [1.2, 1, 1.2], "va vc"),
        ("interruption", 1.2041, 0.5, [0, 0, 0], "va vb vc"),
        ("dip", 2.0, 0.06, [0.7 * np.exp(-0.5j)] * 3, "va vb vc"),
        ("rvc", 3.5, 0.3, [0.95, 0.95, 0.95], "va vb vc"),
    ]
    steps = [(start, start + length, shares) for _, start, length, shares, _ in expected]
    path = write_csv(tmp_path / "r.csv", supply(steps, 5.5, hz))
    found = events(path, "--frequency", nominal_hz, "--nominal-voltage", 230)
    assert [row["kind"] for row in found] == [kind for kind, *_ in expected]
    for row, (kind, start, length, shares, channels) in zip(found, expected, strict=True):
        extreme = 230 * (max if kind == "swell" else min)(np.abs(shares))
        assert row["start_s"] == pytest.approx(start, abs=1 / hz)
        assert row["duration_s"] == pytest.approx(length, abs=1 / hz)
        assert row["extreme_v"] == pytest.approx(extreme, abs=0.002 * 230)
        assert row["channels"] == channels
        for phase, share in zip("abc", shares, strict=True):
            assert row[f"extreme_{phase}_v"] == pytest.approx(230 * abs(share), abs=0.002 * 230)


def test_a_peer_reads_the_exported_waveform(tmp_path):
    samples = supply([(0.5, 0.6, [0.3, 1, 1])], 1)
    (row,) = events(write_csv(tmp_path / "r.csv", samples), "--export", tmp_path / "out")
    (cfg,) = (tmp_path / "out").glob("*.cfg")
    record = comtrade.load(str(cfg), use_double_precision=True)
    assert (record.rev_year, record.frequency) == ("2013", 50)
    assert record.analog_channel_ids == ["VA", "VB", "VC", "IA", "IB", "IC"]
    start = (record.start_timestamp - datetime.datetime(1970, 1, 1)).total_seconds()
    assert start == pytest.approx(0.3, abs=0.005)
    assert start + record.trigger_time == pytest.approx(row["start_s"], abs=2e-6)
    assert record.time[-1] == pytest.approx(0.5, abs=0.005)
    first = round(start * 6400)
    original = samples[first : first + record.total_samples]
    np.testing.assert_allclose(np.transpose(record.analog), original, atol=1e-6)
    assert sum(record.status[0]) / 6400 == pytest.approx(row["duration_s"], abs=1 / 6400)

    (again,) = events(cfg)
    assert again["duration_s"] == pytest.approx(row["duration_s"], abs=1e-3)
    assert (again["cause"], again["phases"]) == ("phase_to_earth", "a")


def test_the_store_keeps_an_open_conductor(tmp_path):
    path = write_csv(tmp_path / "r.csv", supply([(0.5, 0.8, [1, 0, 1])], 1))
    store = tmp_path / "history.db"
    run("import", path, store, "--start", "2026-03-01T12:00:00Z")
    (row,) = rows("history", store, "--show", "events")
    assert (row["cause"], row["open_conductors"]) == ("open_conductor", "b")


def test_only_the_notes_that_bear_on_events_are_printed(tmp_path):
    samples = supply([(0.5, 0.8, [0, 0, 0])], 1.1, rate_hz=1000)
    samples[100, 0] = np.nan
    path = write_csv(tmp_path / "r.csv", samples, 1000)
    of_windows = run("analyze", path).stderr
    of_events = run("analyze", path, "--show", "events").stderr
    for note in ("THD", "fill no window", "zero_voltage"):
        assert note in of_windows
        assert note not in of_events
    assert "missing_samples" in of_events


@pytest.fixture
def real(shared_data):
    def find(name, voltage, current, *flags):
        path = shared_data / "recordings" / name
        return events(path, "--voltage", voltage, "--current", current, *flags)

    return find


# The expected values below are those of the recordings' SOURCES.md.
def test_a_fault_on_c_and_its_open_pole(real):
    (dip,) = real("go-comtrade/test1.cfg", "9,10,11", "1,2,3")
    assert (dip["kind"], dip["channels"]) == ("dip", "vc")
    assert (dip["cause"], dip["phases"], dip["earth"]) == ("phase_to_earth", "c", 1)
    assert dip["open_conductors"] == "c"
    assert dip["start_s"] == pytest.approx(0.98, abs=0.02)
    assert dip["start_s"] + dip["duration_s"] == pytest.approx(6.07, abs=0.02)
    assert dip["highest_a"] == pytest.approx(2300, rel=0.05)


@pytest.mark.parametrize(
    ("name", "voltage", "current", "volts", "amperes"),
    [("xtz", "1,2,3", "13,14,15", 88e3, 5100), ("ymz", "21,22,23", "17,18,19", 93e3, 5000)],
)
def test_a_fault_on_a_and_the_reclose_onto_it(real, name, voltage, current, volts, amperes):
    found = real(f"comtrade-of-python/{name}.cfg", voltage, current)
    assert [(row["kind"], row["channels"], row["cause"], row["phases"]) for row in found] == [
        ("dip", "va", "phase_to_earth", "a")
    ] * 2
    assert {row["open_conductors"] for row in found} == {None}
    assert min(row["extreme_v"] for row in found) == pytest.approx(volts, rel=0.02)
    assert max(row["highest_a"] for row in found) == pytest.approx(amperes, rel=0.05)


def test_an_arcing_earth_fault_on_b_in_an_isolated_network(real):
    found = real("wisp-comtrade/1.cfg", "1,2,3", "none")
    assert {(row["cause"], row["phases"]) for row in found if row["phases"]} == {
        ("phase_to_earth", "b")
    }
    deep = [row for row in found if row["extreme_pct"] < 80]
    assert {row["channels"] for row in deep} == {"vb"}
    assert min(row["extreme_v"] for row in deep) == pytest.approx(3700, rel=0.1)
    swells = [row for row in found if row["kind"] == "swell"]
    assert max(row["extreme_a_v"] for row in swells) == pytest.approx(7700, rel=0.05)
    assert max(row["extreme_c_v"] for row in swells) == pytest.approx(8400, rel=0.05)


@pytest.mark.parametrize("flags", [(), ("--nominal-voltage", 63509)])
def test_a_power_swing_is_on_all_phases(real, flags):
    found = real("wisp-comtrade/2.cfg", "5,6,7", "12,13,14", *flags)
    assert {row["phases"] for row in found} == {"abc", None}
    assert min(row["extreme_v"] for row in found) < 5e3
    assert max(row["extreme_v"] for row in found) == pytest.approx(74e3, rel=0.02)


def test_a_fault_on_b_and_then_a_dead_line(real):
    found = {row["kind"]: row for row in real("wisp-comtrade/3.cfg", "5,6,7", "1,2,3")}
    assert (found["dip"]["cause"], found["dip"]["phases"]) == ("phase_to_earth", "b")
    assert found["dip"]["open_conductors"] == "b"
    assert found["dip"]["highest_a"] == pytest.approx(837, rel=0.1)
    assert found["dip"]["remarks"] == "end_unseen holds_interruption"
    assert found["interruption"]["remarks"] == "end_unseen"


def test_a_three_phase_fault_on_a_generator(real):
    (dip,) = real(GENERATOR, "1,2,3", "8,9,10")
    assert (dip["kind"], dip["cause"], dip["phases"]) == ("dip", "three_phase", "abc")
    # The file flags the command at 0.133 s. Its samples collapse between 0.169 and 0.172 s.
    assert dip["start_s"] == pytest.approx(0.17, abs=1 / 120)


@pytest.mark.parametrize(
    ("name", "voltage", "current"),
    [
        ("comtrade-handler/Comtrade1.cfg", "6,7,8", "1,2,3"),
        ("drewsilcock-comtrade/real_1999_bin.cfg", "6,7,8", "1,2,3"),
        ("ieeecomtrade/keating_1999.CFG", "5,6,7", "1,2,3"),
        ("mhkit/2020224_181521_PowRaw.csv", "1,2,3", "4,5,6"),
        ("nazir-comtrade/test.cfg", "none", "1,2,3"),
        ("wisp-comtrade/5.cfg", "7,8,9", "1,2,3"),
    ],
)
def test_a_steady_or_idle_voltage_has_no_event(real, name, voltage, current):
    assert real(name, voltage, current) == []
