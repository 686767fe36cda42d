"""The real processes drive a simulated filter, and NumPy judges the samples that they publish."""

from types import SimpleNamespace

import numpy as np
import pytest

from harness.bus import unpack
from harness.lab import wait_for
from harness.messages import first
from harness.signals import A, farm_volts, write_site

FREQUENCY_HZ = 49.9
RATE_HZ = 6400
WINDOW = round(10 * RATE_HZ / FREQUENCY_HZ)
STIFF_OHMS = 0.04 + 0.06j
WEAK_OHMS = 0.28 + 1.06j


def rectifiers(source_ohms):
    """A drive and two chargers, on a supply with 1.5 % of u2 and 5 % of THD."""
    return f"""
[stream.filter]
rating_a = 60
delay_s = 0.0003
bandwidth_hz = 5000

[stream.simulator]
voltage_v = 230
frequency_hz = {FREQUENCY_HZ}
u2_pct = 1.5
harmonics = [{{ order = 3, pct = 1.5 }}, {{ order = 5, pct = 4 }}, {{ order = 7, pct = 2.5 }}]
resistance_ohm = {source_ohms.real}
inductance_h = {source_ohms.imag / (2 * np.pi * FREQUENCY_HZ)}
adc = {{ bits = 14, voltage_range_v = 500, current_range_a = 200 }}
load = [
  {{ kind = "rectifier", phases = "abc", resistance_ohm = 27, choke_h = 0.003 }},
  {{ kind = "rectifier", phases = "a", resistance_ohm = 22, capacitance_f = 1e-3, choke_h = 5e-3 }},
  {{ kind = "rectifier", phases = "b", resistance_ohm = 60, capacitance_f = 1e-3, choke_h = 5e-3 }},
]
"""


def harmonics(waves):
    """RMS phasors of orders 1 to 50 in rows, by least squares at the simulator's frequency."""
    angles = 2 * np.pi * FREQUENCY_HZ / RATE_HZ * np.outer(np.arange(len(waves)), np.arange(1, 51))
    basis = np.hstack([np.cos(angles), -np.sin(angles)])
    # Not by BLAS, whose threads would take the cores from the processes under test.
    fit = np.linalg.solve(np.einsum("ni,nj", basis, basis), np.einsum("ni,nj", basis, waves))
    return (fit[:50] + 1j * fit[50:]) / np.sqrt(2)


def figures(amperes):
    phasors = harmonics(amperes)
    return SimpleNamespace(
        neutral=np.sqrt(np.mean(amperes.sum(axis=1) ** 2)),
        i2=abs(phasors[0] @ [1, A**2, A]) / abs(phasors[0] @ [1, A, A**2]),
        thd=max(np.linalg.norm(phasors[1:], axis=0) / abs(phasors[0])),
    )


class Scope:
    """Keeps the stream's samples, and the filter's current at each."""

    def __init__(self, lab):
        self._bus = lab.bus("samples/", "references/")
        self._frames, self._injected = [], {}
        self.first_reference = self.last_reference = None

    def __len__(self):
        return 128 * len(self._frames)

    def take_until(self, done):
        for kind, frame in self._bus:
            if kind == "samples":
                self._frames.append(unpack(frame))
            else:
                currents = frame.injection.currents
                phases = (currents.a_amperes, currents.b_amperes, currents.c_amperes)
                self._injected[len(self._frames) - 1] = np.transpose(phases)
                self.first_reference = self.first_reference or len(self) - 128
                self.last_reference = frame
            if done():
                return

    def window(self, start):
        """The voltages, the source's currents and the filter's."""
        self.take_until(lambda: len(self) > start + WINDOW + 128)
        none = np.zeros((128, 3))
        injected = np.vstack([self._injected.get(n, none) for n in range(len(self._frames))])
        samples = np.hstack([np.vstack(self._frames), injected])
        return np.hsplit(samples[start : start + WINDOW], 3)


@pytest.mark.parametrize("source_ohms", [STIFF_OHMS, WEAK_OHMS], ids=["stiff", "weak"])
def test_arming_cleans_the_source_within_a_second_until_the_service_dies(lab, source_ohms):
    site = write_site(lab.folder, rectifiers(source_ohms))
    site.write_text(site.read_text().replace('"pseudo"', '"sinusoidal", expiry_s = 1.5'))
    programs = {
        name: lab.start(name, "--site", site) for name in ("bus", "sequence", "compensation")
    }
    scope = Scope(lab)
    lab.start("edge-agent", "--site", site)
    service = lab.client("compensation")
    reports = (result.report for result in service.WatchReports())
    advice = next(reports)
    volts_before, source, _ = scope.window(0)
    before = figures(source)
    assert (before.neutral > 15, before.i2 > 0.1, before.thd > 0.2) == (True, True, True)
    assert not advice.HasField("setpoint")
    assert advice.assessment.source.negative_ratio < 0.01
    assert scope.first_reference is None
    if source_ohms == WEAK_OHMS:
        load_va = np.linalg.norm(volts_before) * np.linalg.norm(source) / WINDOW
        assert 3 * 230**2 / abs(source_ohms) / load_va < 10, "the short-circuit ratio"

    service.Arm(stream="main")
    scope.take_until(lambda: scope.first_reference)
    # The setpoint follows the next window, 0.2 s at most. That leaves 0.8 s, with the window's own.
    for seconds in (0.6, 1.0, 1.4):
        volts, source, injected = scope.window(scope.first_reference + round(seconds * RATE_HZ))
        after = figures(source)
        print(f"{seconds} s after the first setpoint: {after}, from {before}")
        assert after.neutral < 0.05 * before.neutral
        assert after.i2 < 0.01
        assert after.thd < 0.05

    # What the source no longer carries no longer drops across its impedance: only its own u2 stays.
    fundamental = harmonics(volts)[0]
    assert abs(fundamental @ [1, A**2, A]) / 3 == pytest.approx(0.015 * 230, rel=0.03)

    report = service.GetReport(stream="main").report
    load = figures(source + injected)
    assert report.measured.load.neutral.rms_amperes == pytest.approx(load.neutral, rel=0.01)
    assert report.assessment.load.negative_ratio == pytest.approx(load.i2, rel=0.01)
    assert report.measured.source.neutral.rms_amperes == pytest.approx(after.neutral, abs=0.1)
    series = 'evenphase_compensation_measured_current_thd_ratio{side="source",stream="main"}'
    assert lab.metrics("compensation")[series] == pytest.approx(after.thd, abs=0.005)

    programs["compensation"].process.kill()
    scope.take_until(lambda: scope.last_reference.injection.ends)
    end = len(scope)
    _, _, ramp = scope.window(end - WINDOW)
    peaks = abs(ramp[-640:]).max(axis=1)
    last = np.flatnonzero(peaks > 1e-6)[-1]
    assert peaks[last - 12 : last].max() < 0.15 * peaks.max(), "the current fell without a ramp"
    _, source, injected = scope.window(end + WINDOW)
    assert not injected.any()
    assert vars(figures(source)) == pytest.approx(vars(before), rel=0.01)
    assert lab.metrics("edge-agent")['evenphase_edge_filter_stops_total{cause="expired"}'] == 1


def test_a_report_has_the_load_flows_answer_or_says_that_it_is_away(lab):
    stream = """[stream.simulator]
voltage_v = 230
load = [{ kind = "resistive", phases = "abc", resistance_ohm = [5, 10, 20] }]
"""
    site = write_site(lab.folder, stream)
    site.write_text(site.read_text().replace("pseudo", "sinusoidal"))
    names = ("bus", "sequence", "loadflow", "compensation", "edge-agent")
    programs = {name: lab.start(name, "--site", site) for name in names}
    service = lab.client("compensation")
    reports = (result.report for result in service.WatchReports())

    def volts(figures):
        return [node.voltage.rms for node in figures.bus.nodes]

    watts = 230**2 / np.array([5, 10, 20])
    report = first(reports, lambda report: report.network.HasField("flow"))
    assert not report.state.armed
    assert volts(report.network.flow.before) == pytest.approx(farm_volts(watts), rel=1e-5)
    assert volts(report.network.flow.after) == pytest.approx(
        [farm_volts(watts.mean())] * 3, rel=1e-5
    )

    # This plan moves no power, so an answer for the last one would show.
    service.SetPlan(stream="main", plan={"strategy": "STRATEGY_SINGLE_PHASE"})
    report = first(reports, lambda r: r.state.revision == 1 and r.network.HasField("flow"))
    assert volts(report.network.flow.after) == pytest.approx(farm_volts(watts), rel=1e-5)

    programs["loadflow"].process.kill()
    service.Arm(stream="main")
    report = first(
        reports, lambda report: report.state.armed and "is away" in report.network.problem
    )
    assert (report.HasField("setpoint"), report.network.HasField("flow")) == (True, False)
    wait_for(lambda: lab.metrics("edge-agent")["evenphase_edge_filter_active"])
    lab.start("loadflow", "--site", site)
    first(reports, lambda report: report.network.HasField("flow"))
