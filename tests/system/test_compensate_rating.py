"""`evenphase compensate` with strategies, ratings, --compare and --size, against closed forms."""

import numpy as np
import pytest

from harness.cli import parse_rows, rows, run
from harness.signals import BALANCED, mains, sinusoids, write_csv

HZ = 49.5
COUNT = 3000
OMEGA = 2 * np.pi * HZ
VOLTS = 230 * BALANCED


def record(folder, amperes, fifth=0.0):
    """A clean supply, these current phasors, and a balanced fifth harmonic."""
    currents = sinusoids(amperes, COUNT, HZ) + sinusoids(fifth * BALANCED**5, COUNT, 5 * HZ)
    return write_csv(folder / "r.csv", np.hstack([sinusoids(VOLTS, COUNT, HZ), currents]))


def filter_samples(path, *flags):
    table = rows("compensate", path, "--show=samples", *flags)
    return np.array([[row[f"filter_{p}_a"] for p in "abc"] for row in table], dtype=float)


def compared(path, *flags):
    return {row["strategy"]: row for row in rows("compensate", path, "--compare", *flags)}


@pytest.mark.parametrize("strategy", ["pq", "fryze", "sinusoidal"])
def test_samples_are_settled_from_the_first(tmp_path, strategy):
    found = filter_samples(record(tmp_path, [30, 0, 0]), "--strategy", strategy)
    expected = sinusoids([30, 0, 0] - 10 * BALANCED, COUNT, HZ)
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_a_cycle_and_a_half_are_enough_off_nominal_frequency(tmp_path):
    path = write_csv(tmp_path / "r.csv", sinusoids([*VOLTS, 30, 0, 0], 200, HZ))
    found = filter_samples(path, "--strategy=sinusoidal", "--frequency=50")
    np.testing.assert_allclose(found, sinusoids([30, 0, 0] - 10 * BALANCED, 200, HZ), atol=1e-3)


def test_a_single_phase_resistor_side_by_side(tmp_path):
    table = compared(record(tmp_path, [30, 0, 0]), "--goals=zero")
    load, best = table["none"], table["sinusoidal"]
    assert (load["source_i2_pct"], load["source_n_a"]) == pytest.approx((100, 30), rel=1e-4)
    assert load["power_factor"] == pytest.approx(1 / np.sqrt(3), rel=1e-4)
    assert max(best["source_thd_pct"], best["source_i2_pct"], best["source_n_a"]) < 0.01
    assert (best["filter_a"], best["filter_n_a"]) == pytest.approx((20, 30), rel=1e-4)
    assert best["rating_kva"] == pytest.approx(3 * 0.23 * 20, rel=1e-4)
    # The power pulsates by P at twice the frequency, so its integral swings by P / omega.
    assert best["energy_j"] == pytest.approx(230 * 30 / OMEGA, rel=2e-3)
    assert table["pseudo"]["energy_j"] == pytest.approx(0, abs=1e-9)
    assert table["single-phase"]["filter_a"] == pytest.approx(0, abs=1e-3)
    assert table["selective"]["filter_a"] == pytest.approx(10, rel=1e-4)
    assert table["steinmetz"]["source_n_a"] == pytest.approx(30, rel=1e-4)


def test_steinmetz_balances_a_resistor_between_two_phases(tmp_path):
    ohms = 10
    current = (VOLTS[0] - VOLTS[1]) / ohms
    path = record(tmp_path, [current, -current, 0])
    ab, bc, ca = rows("compensate", path, "--show=passive")
    assert ab["susceptance_siemens"] == pytest.approx(0, abs=1e-6)
    assert bc["capacitance_uf"] == pytest.approx(1e6 / (np.sqrt(3) * ohms * OMEGA), rel=1e-4)
    assert ca["inductance_mh"] == pytest.approx(1e3 * np.sqrt(3) * ohms / OMEGA, rel=1e-4)
    passive = compared(path)["steinmetz"]
    assert (passive["source_i2_pct"], passive["power_factor"]) == pytest.approx((0, 1), abs=1e-3)


@pytest.mark.parametrize(
    ("amperes", "fifth", "limits", "size"),
    [
        (50 * BALANCED, 10, ["--max-thd=5"], 10 - 0.05 * 50),
        (50 * BALANCED + 10 * BALANCED**2, 10, ["--max-i2=2"], 10 - 0.02 * 50),
        (50 * BALANCED + 10, 0, ["--max-neutral=6"], 10 - 6 / 3),
        ((40 - 30j) * BALANCED, 0, ["--min-power-factor=0.95"], 30 - 40 * np.tan(np.arccos(0.95))),
        (50 * BALANCED + 10, 10, ["--max-neutral=6", "--max-thd=5"], None),
        (50 * BALANCED, 1, ["--max-thd=5"], 0),
        (10 * BALANCED**2, 0, ["--max-i2=2"], 10),
    ],
)
def test_the_size_is_what_the_limit_leaves_to_do(tmp_path, amperes, fifth, limits, size):
    if size is None:
        # The source keeps 2 A of zero sequence, which leaves 49 A of fundamental in b and c.
        size = np.hypot(8, 10 - 0.05 * abs(50 * BALANCED[1] + 2))
    (found,) = rows("compensate", record(tmp_path, amperes, fifth), "--size", *limits)
    assert size <= found["rating_a"] <= 1.005 * size


def test_a_limit_that_no_size_meets_fails_and_says_why(tmp_path):
    path = record(tmp_path, [30, 0, 0])
    flags = ["--size", "--max-neutral=1", "--filter-wiring=three-wire"]
    done = run("compensate", path, *flags, status=1)
    assert "at full size the neutral current is 30 A" in done.stderr
    assert "only a four-wire filter" in done.stderr
    assert done.stdout == ""
    done = run("compensate", path, "--size", "--max-i2=1", "--peak=2", status=1)
    assert "ease the filter's limits" in done.stderr


def test_a_dip_does_not_shrink_the_passive_branches(tmp_path):
    current = (VOLTS[0] - VOLTS[1]) / 10
    samples = sinusoids([*VOLTS, current, -current, 0], 5120)
    samples[1536:2304] *= 0.5
    _, bc, _ = rows("compensate", write_csv(tmp_path / "r.csv", samples), "--show=passive")
    assert bc["q_kvar"] == pytest.approx(3 * 230**2 / (np.sqrt(3) * 10) / 1e3, rel=0.01)


@pytest.mark.parametrize("command", [["compensate"], ["advise", "--source-impedance=0.2,0.1"]])
def test_a_reversed_clamp_is_pointed_out(tmp_path, command):
    path = record(tmp_path, (1 - 20j) * BALANCED + 5 * BALANCED * [1, 1, 0])
    assert "clamp" not in run(*command, path).stderr
    assert "supply in phase b;" in run(*command, path, "--current-ratio=1,-1,1").stderr


def test_a_rating_is_shared_by_priority(tmp_path):
    path = record(tmp_path, (40 - 30j) * BALANCED, 12)
    flags = ["--strategy=sinusoidal", "--rating=20", "--priority=harmonics"]
    left = {r["part"]: r["uncorrected_a"] for r in rows("compensate", path, "--show=parts", *flags)}
    assert (left["harmonics"], left["reactive"]) == pytest.approx((0, 30 - 16), abs=0.03)


def test_a_delay_costs_nothing_only_when_it_is_predicted(tmp_path):
    path = record(tmp_path, 50 * BALANCED, 10)
    flags = ["--harmonics=5", "--delay=0.0005"]
    assert rows("compensate", path, *flags)[1]["thd_pct"] < 0.01
    late = rows("compensate", path, *flags, "--no-prediction")[1]["thd_pct"]
    assert late == pytest.approx(20 * 2 * np.sin(5 * OMEGA * 0.0005 / 2), rel=1e-3)


def test_an_interruption_is_left_out_of_a_comparison(tmp_path):
    samples = mains(np.array([30, 0, 0]), 5120)
    samples[1500:1900] = 0
    done = run("compensate", write_csv(tmp_path / "r.csv", samples), "--compare", "--format=csv")
    best = next(row for row in parse_rows(done.stdout) if row["strategy"] == "sinusoidal")
    assert best["source_i2_pct"] < 0.01
    assert "1 of 4 windows" in done.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--size", "--max-thd"),
        ("--rating=-1", "--rating"),
        ("--rating=nan", "--rating"),
        ("--strategy=selective", "--goals"),
        ("--strategy=pq --harmonics=5", "only selective"),
        ("--goals=negativ", "negative"),
        ("--harmonics=2.5", "whole numbers"),
        ("--goals=zero --filter-wiring=three-wire", "three-wire"),
        ("--priority=zero,zero", "twice"),
        ("--delay=100", "0.005"),
    ],
)
def test_bad_flags_are_refused(flags, message):
    path = "examples/recordings/four-wire.csv"
    assert message in run("compensate", path, *flags.split(), status=2).stderr
