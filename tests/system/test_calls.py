"""The one-shot gRPC calls, which need no bus."""

import cmath
import math

import numpy as np
import pytest

from harness.messages import refusal
from harness.signals import BALANCED, FIELDS, NETWORK, farm_volts, mains, pseudo_filter, write_site

FORMAT = {"sample_rate_hz": 6400, "nominal_frequency_hz": 50}


def channels(samples):
    return dict(zip(FIELDS, samples.T, strict=False))


def phasor(value):
    return {"rms": abs(value), "angle_degrees": math.degrees(cmath.phase(value))}


@pytest.fixture
def serve(lab):
    def start(name):
        lab.launch(f"evenphase-{name}", "--site", write_site(lab.folder))
        return lab.client(name)

    return start


def test_unbalance_its_inverse_its_locus_and_its_chart(serve):
    sequence = serve("sequence")
    lines = {"ab_volts": 100, "bc_volts": 60, "ca_volts": 80}
    answer = sequence.ComputeUnbalance(lines=lines)
    assert answer.factor.ratio == pytest.approx(0.3034304, abs=1e-7)
    assert answer.factor.angle_degrees == pytest.approx(-25.8722, abs=1e-4)
    assert answer.phase_factor.angle_degrees == pytest.approx(60 - 25.8722, abs=1e-4)
    assert (answer.positive_volts, answer.negative_volts) == pytest.approx(
        (78.13203, 23.70764), abs=1e-5
    )
    assert answer.magnitude_unbalance.nema_ratio == pytest.approx(20 / 80)
    assert not answer.magnitude_unbalance.HasField("motor_derating_ratio")

    inverse = sequence.InvertUnbalance(ab_volts=100, factor=answer.factor)
    assert (inverse.ab.rms, inverse.bc.rms, inverse.ca.rms) == pytest.approx((100, 60, 80))
    # The 3-4-5 triangle has its apex at (0.64, 0.48).
    locus = sequence.GetLocus(unbalance_ratio=answer.factor.ratio)
    assert math.dist((locus.centre_x, locus.centre_y), (0.64, 0.48)) == pytest.approx(locus.radius)
    assert "unbalance 30.34 %" in sequence.DrawChart(lines=lines).svg
    assert sequence.DrawChart().svg.startswith("<svg")


def test_decompose_and_analyze(serve):
    sequence = serve("sequence")
    a, b, c = 10 * BALANCED + 2j * BALANCED.conj() + 1
    parts = sequence.Decompose(a=phasor(a), b=phasor(b), c=phasor(c)).components
    assert (parts.positive.rms, parts.negative.rms, parts.zero.rms) == pytest.approx((10, 2, 1))
    assert parts.negative_factor.angle_degrees == pytest.approx(90)

    samples = mains(np.array([8 - 6j, 0, 0]), 2600)
    answer = sequence.Analyze(
        samples={"format": FORMAT, **channels(samples)}, include_waveforms=True
    )
    assert answer.seconds_left_out == pytest.approx(40 / 6400)
    _, window = answer.measurements
    assert (window.active_watts, window.reactive_vars) == pytest.approx((230 * 8, 230 * 6))
    assert window.current_sequence.negative_factor.ratio == pytest.approx(1)
    coordinates = window.phases[0].power.coordinates
    assert coordinates.active_wave_amperes == pytest.approx(mains(8, 1280)[:, 3], abs=1e-4)
    assert coordinates.reactive_wave_amperes == pytest.approx(mains(-6j, 1280)[:, 3], abs=1e-4)


def test_sequence_refusals_name_their_cause(serve):
    sequence = serve("sequence")
    flat = {"ab_volts": 400, "bc_volts": 100, "ca_volts": 100}
    uneven = {"format": FORMAT, "va_volts": [1, 2], "vb_volts": [1]}
    for words, call, fields in [
        ("cannot form a voltage triangle", sequence.ComputeUnbalance, {"lines": flat}),
        ("Vab: the voltage is zero", sequence.ComputeUnbalance, {}),
        ("not a finite number", sequence.Decompose, {"a": {"rms": math.nan}}),
        ("under 100 %", sequence.GetLocus, {"unbalance_ratio": math.nan}),
        ("nominal frequency", sequence.Analyze, {}),
        ("the same length", sequence.Analyze, {"samples": uneven}),
        ("one whole cycle", sequence.Analyze, {"samples": {"format": FORMAT, "va_volts": [1]}}),
    ]:
        text = refusal(call, **fields)
        assert text.startswith("INVALID_ARGUMENT")
        assert words in text
    assert refusal(sequence.GetMeasurement, stream="main").startswith("NOT_FOUND")


@pytest.mark.parametrize("network", [{"network_text": NETWORK}, {"network_name": "feeder"}])
def test_solve_gives_the_closed_form(serve, network):
    powers = np.array([9000 + 2000j, 1000, -4000])
    branches = [{"active_watts": s.real, "reactive_vars": s.imag} for s in powers]
    solution = (
        serve("loadflow")
        .Solve(
            **network, loads=[{"load": "farm", "branches": branches}], method="FLOW_METHOD_NEWTON"
        )
        .solution
    )
    assert [node.voltage.rms for node in solution.buses[1].nodes] == pytest.approx(
        farm_volts(powers)
    )
    assert solution.loss.active_watts == pytest.approx(
        0.2 * sum(abs(powers / farm_volts(powers)) ** 2)
    )
    assert solution.worst_bus.name == "farm"


def test_solve_refusals_name_their_cause(serve):
    solve = serve("loadflow").Solve
    text = refusal(solve, network_text=NETWORK.replace('to = "farm"', 'to = "fram"'))
    assert text.startswith("INVALID_ARGUMENT: network_text:7")
    assert 'did you mean "farm"' in text
    text = refusal(solve, network_text=NETWORK.replace("p_kw = 3", "p_kw = 3000"))
    assert text.startswith("FAILED_PRECONDITION")
    assert 'bus "farm"' in text
    assert refusal(solve, network_name="feder").startswith("NOT_FOUND")
    assert refusal(solve).startswith("INVALID_ARGUMENT")
    for branches in ([{}], [{"active_watts": math.nan}] * 3):
        loads = [{"load": "farm", "branches": branches}]
        assert refusal(solve, network_name="feeder", loads=loads).startswith("INVALID_ARGUMENT")


def test_reference_and_assessment(serve):
    compensation = serve("compensation")
    samples = mains(127 / np.array([3.87, 4.84, 4.84]), 1280) * [*[127 / 230] * 3, 1, 1, 1]
    request = {"format": FORMAT, **channels(samples)}
    currents = compensation.ComputeReference(samples=request, strategy="STRATEGY_PSEUDO").filter
    assert currents.b_amperes == pytest.approx(pseudo_filter(samples)[:, 1], abs=1e-9)

    # Case 1 of Kim and Choi.
    waveforms = {"cycles": 10, **channels(samples)}
    result = compensation.Assess(waveforms=waveforms, strategy="STRATEGY_MAPPING").assessment
    assert result.source.a.peak_amperes == pytest.approx(43.31, abs=0.01)
    assert result.rating.phase_peak_amperes == pytest.approx(4.38, abs=0.01)
    assert result.filter.neutral.peak_amperes == pytest.approx(9.30, abs=0.01)

    assert "strategy" in refusal(compensation.ComputeReference, samples=request)
    del request["ic_amperes"]
    text = refusal(compensation.ComputeReference, samples=request, strategy="STRATEGY_PSEUDO")
    assert "there is no ic" in text
    assert refusal(compensation.GetReport, stream="main").startswith("NOT_FOUND")
