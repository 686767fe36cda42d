"""`evenphase check`: its output, its flags applied as printed, and the public records."""

import json

import numpy as np
import pytest

from harness.cli import rows, run
from harness.signals import BALANCED, mains, sinusoids, write_csv

LOAD = 10 * np.exp(-0.4j)


def found(*arguments):
    return [(row["kind"], row["channels"], row["certain"]) for row in rows("check", *arguments)]


def flags_for(*arguments):
    return json.loads(run("check", *arguments, "--format=json").stdout)[0]["flags"].split()


def expect_cured(path, *given):
    flags = flags_for(path, *given)
    assert found(path, *given, *flags) == []
    window = rows("analyze", path, *given, *flags)[0]
    assert window["p_w"] + 1j * window["q_var"] == pytest.approx(3 * 230 * np.conj(LOAD))
    assert (window["u2_pct"], window["i2_pct"]) == pytest.approx((0, 0), abs=1e-4)


def test_sound_wiring_in_each_format(tmp_path):
    path = write_csv(tmp_path / "sound.csv", mains(LOAD, 1400))
    assert run("check", path).stdout == "No wiring error was found.\n"
    assert run("check", path, "--format=csv").stdout == (
        "kind,channels,certain,evidence,remedy,flags\n"
    )
    assert json.loads(run("check", path, "--format=json").stdout) == []
    done = run("check", path, "--current=none")
    assert "what could be checked" in done.stdout
    assert "there are no current channels" in done.stderr


def test_the_flags_cure_four_wires(tmp_path):
    samples = mains(LOAD, 1400)[:, [0, 1, 2, 3, 5, 4]] * [-1, 1, 1, 1, 1, 1]
    names = ("U L1", "U L2", "U L3", "I1", "I2", "I3")
    path = write_csv(tmp_path / "wrong.csv", samples, channels=names)
    assert found(path) == [("swapped_currents", "ib ic", 1), ("reversed_voltage", "va", 1)]
    assert "move the clamp of ib from phase c to phase b" in run("check", path).stdout
    expect_cured(path)


@pytest.mark.parametrize(
    ("names", "given"),
    [(("Vab", "Vcb", "Ia", "Ic"), []), (("U1", "U2", "I1", "I2"), ["--wiring=aron"])],
)
def test_the_flags_cure_three_wires(tmp_path, names, given):
    (va, vb, vc), (ia, _, ic) = 230 * BALANCED, LOAD * BALANCED
    samples = sinusoids([va - vb, vb - vc, ic, ia], 1400)
    path = write_csv(tmp_path / "aron.csv", samples, channels=names)
    assert found(path, *given) == [("swapped_currents", "ia ic", 1), ("reversed_voltage", "vcb", 1)]
    expect_cured(path, *given)


def test_ratios_scale_and_reverse(tmp_path):
    path = write_csv(tmp_path / "probes.csv", mains(1, 1400))
    window = rows("analyze", path, "--voltage-ratio", 2, "--current-ratio", "-10,20,30")[0]
    assert [window[f"p{phase}_w"] for phase in "abc"] == pytest.approx([-4600, 9200, 13800])
    for bad in ("0", "1,-1", "1,0,1", "1,1,1,1"):
        assert (
            "one each for a, b and c" in run("check", path, "--current-ratio", bad, status=2).stderr
        )


def test_a_public_record_with_a_negated_voltage(shared_data):
    path = shared_data / "recordings/drewsilcock-comtrade/real_1999_bin.cfg"
    certain = [finding[:2] for finding in found(path) if finding[2]]
    assert certain == [("reversed_voltage", "vb"), ("reversed_rotation", "vb vc ib ic")]
    assert found(path, *flags_for(path)) == []


@pytest.mark.parametrize(
    "record",
    [
        "go-comtrade/test1.cfg",
        "comtrade-handler/Comtrade1.cfg",
        "ieeecomtrade/keating_1999.CFG",
        "wisp-comtrade/1.cfg",
        "wisp-comtrade/2.cfg --voltage 5,6,7 --current 12,13,14",
        "wisp-comtrade/3.cfg",
        "comtrade-of-python/xtz.cfg --voltage 1,2,3 --current 13,14,15",
        "comtrade-of-python/ymz.cfg --voltage 21,22,23 --current 17,18,19",
        "nazir-comtrade/test.cfg",
        "mhkit/2020224_181521_PowRaw.csv",
    ],
)
def test_faults_and_generation_in_public_records_are_no_wiring_errors(shared_data, record):
    name, *flags = record.split()
    assert found(shared_data / "recordings" / name, *flags) == []
