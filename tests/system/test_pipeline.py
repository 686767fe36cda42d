"""All five processes, from samples to a filter's reference, on a recording and on the simulator."""

from types import SimpleNamespace

import numpy as np
import pytest

from harness.bus import unpack
from harness.cli import rows, run
from harness.messages import first, message
from harness.signals import SIMULATOR, pseudo_filter, write_csv, write_site


def record_simulator(lab, site):
    """One pass of the site's stream, as a plain subscriber gets it, in a CSV file."""
    processes = [lab.start("bus")]
    bus = lab.bus("samples/")
    processes.append(lab.launch("evenphase-edge-agent", "--site", site, "--pace=full-speed"))
    blocks = []
    for _, frame in bus:
        if frame.end_of_stream:
            break
        blocks.append(unpack(frame))
    bus.close()
    assert [process.stop() for process in reversed(processes)] == [0, 0]
    return write_csv(lab.folder / "simulated.csv", np.vstack(blocks))


@pytest.fixture(params=["recording", "simulator"])
def case(request, lab):
    """Both sources have a healthy first 0.8 s, and phase c open from 1.4 s to 2.2 s."""
    if request.param == "recording":
        record = request.getfixturevalue("open_phase_record")
        run(
            "demo",
            "--recording",
            record,
            "--save-site",
            lab.folder / "site",
            "--for=0",
            "--port-offset",
            lab.offset,
        )
        command = ["up", lab.folder / "site" / "site.toml"]
    else:
        source = SIMULATOR + "duration_s = 2.3\nopen_phase = [{ phase = 'c', from_s = 1 }]"
        record = record_simulator(lab, write_site(lab.folder, source))
        command = ["up", write_site(lab.folder, "loop = true" + source)]
    printed = {round(row["start_s"], 6): row for row in rows("analyze", record)}
    return SimpleNamespace(command=command, printed=printed)


def collect(results, start_of, printed):
    """Results by their window's start, until those of both conditions have come.

    A 10-minute tick of the clock shifts the windows for the rest of that pass of the loop.
    """
    seen = {}
    for result in results:
        assert result.missed == 0
        if (start := round(start_of(result), 6)) in printed:
            seen[start] = result
        if len([s for s in seen if s < 0.7]) > 0 and len([s for s in seen if 1.4 < s < 2.1]) >= 2:
            return seen
    raise AssertionError("the stream ended")


def check_window(window, row):
    live = {
        "frequency_hz": window.frequency_hz,
        "u2_pct": 100 * window.voltage_sequence.negative_factor.ratio,
        "u0_pct": 100 * window.voltage_sequence.zero_factor.ratio,
        "i2_pct": 100 * window.current_sequence.negative_factor.ratio,
        "in_a": window.neutral_current.rms,
        "p_w": window.active_watts,
        "ia_reactive_a": window.phases[0].power.coordinates.reactive_amperes,
        "ia_height_deg": window.phases[0].power.coordinates.height_degrees,
    }
    for name, phase in zip("abc", window.phases, strict=True):
        live |= {f"v{name}_v": phase.voltage.rms, f"i{name}_a": phase.current.rms}
    assert live == pytest.approx({column: row[column] for column in live}, rel=1e-9, abs=1e-9)


def fundamental_watts(row, phase):
    lag = (row[f"v{phase}_angle_deg"] or 0) - (row[f"i{phase}_angle_deg"] or 0)
    return row[f"v{phase}_fundamental_v"] * row[f"i{phase}_fundamental_a"] * np.cos(np.radians(lag))


def load_watts(state):
    (load,) = (element for element in state.solution.elements if element.kind == "load")
    return [flow.power.active_watts for flow in load.terminals[0].conductors[:3]]


def check_reference_at_the_edge(lab):
    frames = {}
    for kind, frame in lab.bus("samples/", "references/"):
        key = (frame.epoch, frame.first_sample_index)
        if kind == "samples":
            frames[key] = unpack(frame)
        elif key in frames and frame.settled:
            if frame.HasField("injection"):
                # The stream's own currents are then those of the source.
                assert abs(frames[key][:, 3:].sum(axis=1)).mean() < 0.2
                return frame.setpoint_number
            currents = frame.currents
            injected = np.array([currents.a_amperes, currents.b_amperes, currents.c_amperes]).T
            np.testing.assert_allclose(injected, pseudo_filter(frames[key]), atol=1e-8)
            return frame.setpoint_number
    raise AssertionError("no reference came")


def test_the_pipeline_follows_an_open_phase(lab, case):
    pipeline = lab.launch("evenphase", *case.command)
    live_windows = lab.client("sequence").WatchMeasurements()
    live_states = lab.client("loadflow").WatchStates()
    live_reports = lab.client("compensation").WatchReports()

    windows = collect(live_windows, lambda result: result.measurement.start_seconds, case.printed)
    for start, result in windows.items():
        check_window(result.measurement, case.printed[start])

    fresh = (result for result in live_states if not result.state.stale)
    states = collect(fresh, lambda result: result.state.meters[0].start_seconds, case.printed)
    for start, result in states.items():
        watts = [fundamental_watts(case.printed[start], phase) for phase in "abc"]
        assert load_watts(result.state) == pytest.approx(watts, abs=1e-7 * watts[0])
    healthy = states[min(states)].state
    opened = first(states.values(), lambda r: 1.4 < r.state.meters[0].start_seconds < 2.1).state
    assert abs(load_watts(opened)[2]) < 0.01 * load_watts(healthy)[2]
    before, after = (s.solution.worst_bus.negative_factor.ratio for s in (healthy, opened))
    assert after > 5 * before

    lab.client("compensation").Arm(stream=windows[min(windows)].measurement.stream)
    applied = check_reference_at_the_edge(lab)
    report = first(live_reports, lambda result: result.report.setpoint.number == applied).report
    assert report.assessment.load.neutral.rms_amperes > 0.5
    assert report.assessment.source.neutral.rms_amperes < 1e-6
    assert lab.metrics("edge-agent")["evenphase_edge_setpoints_applied_total"] >= 1
    assert lab.metrics("loadflow")["evenphase_loadflow_solves_total"] >= len(states)
    assert pipeline.stop() == 0, pipeline.errors


def start_full_speed(lab):
    """An agent with 3,000 frames, which are more than ZeroMQ queues."""
    angles = 2 * np.pi * (49.9 * np.arange(60_000) / 1000)[:, None] - [0, 2.1, 4.2]
    record = write_csv(lab.folder / "long.csv", 325 * np.cos(angles), 1000, ["va", "vb", "vc"])
    lab.start("bus")
    return lab.launch("evenphase-edge-agent", "--recording", record, "--pace=full-speed")


def test_full_speed_waits_for_receipts_and_asks_again_for_lost_ones(lab):
    start_full_speed(lab)
    bus = lab.bus("samples/")
    frames = (frame for _, frame in bus)
    next(frames)
    for confirmed in (1, 150):
        bus.publish("receipts/main", message("FrameReceipt")(stream="main", frame_number=confirmed))
        first(frames, lambda frame, most=confirmed + 201: frame.frame_number == most)
        question = next(frames)
        assert (question.frame_number, question.data) == (confirmed + 201, b"")


def test_full_speed_loses_no_window_of_a_long_stream(lab):
    agent = start_full_speed(lab)
    bus = lab.bus("measurements/")
    lab.start("sequence")
    assert agent.wait() == 0
    windows = iter(bus)
    start = 0
    for _ in range(299):
        _, window = next(windows)
        assert window.start_seconds == pytest.approx(start, abs=1e-5)
        start += 10 / 49.9 - window.overlap_seconds
    assert lab.metrics("sequence")['evenphase_sequence_gaps_total{stream="main"}'] == 0
