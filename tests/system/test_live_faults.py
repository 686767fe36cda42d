"""What the running services do when data is lost, late, malformed or without a solution."""

import re
import signal
import time

import numpy as np
import pytest

from harness.bus import pack
from harness.lab import wait_for
from harness.messages import enum, first, message
from harness.signals import SIMULATOR, farm_volts, mains, write_csv, write_site

# One window, and enough of the next for the interpolation.
WINDOW = 1280 + 64


def status_of(state):
    (name,) = (n for n, v in enum("MeterStatus").items() if v.number == state.meters[0].status)
    return name.removeprefix("METER_STATUS_")


def remark(name):
    return enum("Remark")[f"REMARK_{name}"].number


@pytest.fixture
def services(lab):
    """Bus and services without an agent, so that the test is the meter."""
    site = write_site(lab.folder, network="stale_after_s = 0.5")
    names = ("bus", "sequence", "loadflow", "compensation")
    programs = {name: lab.start(name, "--site", site) for name in names}
    lab.client("compensation").Arm(stream="main")
    return programs


def test_a_meter_is_waiting_then_fresh_then_stale(lab, services):
    states = (result.state for result in lab.client("loadflow").WatchStates(network="feeder"))
    state = next(states)
    assert (status_of(state), state.stale) == ("WAITING", True)
    assert state.solution.load_power.active_watts == pytest.approx(3000)

    amperes = np.array([40 - 10j, 20, -5])
    lab.bus().publish("samples/main", pack("main", mains(amperes, WINDOW)))
    for expected in [("FRESH", False), ("STALE", True)]:
        state = next(states)
        assert (status_of(state), state.stale) == expected
        volts = [node.voltage.rms for node in state.solution.buses[1].nodes]
        assert volts == pytest.approx(farm_volts(230 * amperes.conj()), rel=1e-7)
    assert state.meters[0].age_seconds >= 0.5
    assert lab.metrics("loadflow")['evenphase_loadflow_stale_meters{network="feeder"}'] == 1


def test_a_load_without_a_solution_is_a_problem_until_the_next_window(lab, services):
    states = (result.state for result in lab.client("loadflow").WatchStates())
    bus = lab.bus()
    bus.publish("samples/main", pack("main", mains(np.array([10, 900, 10]), WINDOW)))
    failed = first(states, lambda state: state.problem)
    assert 'bus "farm", conductor 2' in failed.problem
    assert not failed.HasField("solution")
    bus.publish("samples/main", pack("main", mains(10, WINDOW), epoch=2))
    solved = first(states, lambda state: not state.problem)
    assert solved.solution.load_power.active_watts == pytest.approx(6900, rel=1e-6)


def test_a_burst_ends_on_the_newest_values(lab, services):
    states = (result.state for result in lab.client("loadflow").WatchStates())
    samples = np.vstack([mains(amperes, 1280) for amperes in range(1, 41)] + [mains(40, 64)])
    bus = lab.bus("measurements/")
    services["loadflow"].process.send_signal(signal.SIGSTOP)
    try:
        bus.publish("samples/main", pack("main", samples))
        first(bus, lambda item: item[1].start_seconds > 7.7)
    finally:
        services["loadflow"].process.send_signal(signal.SIGCONT)
    last = first(states, lambda state: state.meters[0].start_seconds > 7.7)
    assert last.solution.load_power.active_watts == pytest.approx(3 * 230 * 40, rel=1e-6)
    assert last.number < 40, "every window of the backlog was solved"


@pytest.mark.parametrize("cause", ["clipped", "after its end"])
def test_a_clipped_or_late_window_drives_nothing(lab, services, cause):
    reports = lab.client("compensation").WatchReports()
    states = lab.client("loadflow").WatchStates()
    late = {"first_sample_time_unix_ns": time.time_ns() - 10 * 10**9}
    fields = {"quality": 1} if cause == "clipped" else late
    lab.bus().publish("samples/main", pack("main", mains(10, WINDOW), **fields))
    report = next(reports).report
    assert cause in report.problem
    assert not report.HasField("setpoint")
    state = first(states, lambda result: result.state.meters[0].problem).state
    assert (status_of(state), cause in state.meters[0].problem) == ("WAITING", True)


def test_a_meter_that_does_not_fit_its_load_is_doubted(lab, services):
    states = (result.state for result in lab.client("loadflow").WatchStates())
    reports = lab.client("compensation").WatchReports()
    backwards = mains(10, WINDOW)[:, [0, 2, 1, 3, 5, 4]]
    lab.bus().publish("samples/main", pack("main", backwards))
    state = first(states, lambda state: state.meters[0].doubts)
    assert "rotate a-c-b" in state.solution.warnings[0]
    assert lab.metrics("loadflow")['evenphase_loadflow_doubtful_meters{network="feeder"}'] == 1
    assert list(next(reports).report.remarks) == [remark("REVERSED_ROTATION")]


def test_a_report_turns_stale_and_its_gauges_go_when_the_windows_stop(lab, services):
    reports = lab.client("compensation").WatchReports()
    lab.bus().publish("samples/main", pack("main", mains(-10j, WINDOW)))
    assert [next(reports).report.stale for _ in range(2)] == [False, True]
    assert not [series for series in lab.metrics("compensation") if "amperes" in series]


def test_of_two_agents_with_one_name_only_the_later_is_heard(lab, services):
    windows = lab.client("sequence").WatchMeasurements()
    bus = lab.bus()
    for index in range(0, WINDOW, 128):
        for run, amperes in [(1, 10), (2, 20)]:
            samples = mains(amperes, 128)
            bus.publish("samples/main", pack("main", samples, index, run, run_start_unix_ns=run))
    # The first agent's only frame makes a short window of its own.
    window = first(windows, lambda result: result.measurement.epoch == 2).measurement
    assert (window.cycles, window.phases[0].current.rms) == pytest.approx((10, 20))
    assert "two agents send this stream" in services["sequence"].errors
    assert lab.metrics("sequence")['evenphase_sequence_gaps_total{stream="main"}'] == 0


def test_the_filter_stops_in_a_gap_of_the_recording(lab, services):
    record = write_csv(lab.folder / "gap.csv", mains(10, 2 * 6400))
    text = record.read_text()
    an_hour_later = "".join(f"360{line}\n" for line in text.splitlines()[1:200])
    record.write_text(text + an_hour_later)
    lab.start("edge-agent", "--recording", record)
    wait_for(lambda: lab.metrics("edge-agent")["evenphase_edge_setpoints_expired_total"])
    assert lab.metrics("edge-agent")["evenphase_edge_filter_active"] == 0


def test_nan_gives_no_setpoint_and_no_fresh_meter(lab, services):
    reports = lab.client("compensation").WatchReports()
    states = lab.client("loadflow").WatchStates()
    samples = mains(10, WINDOW)
    samples[600, 4] = np.nan
    lab.bus().publish("samples/main", pack("main", samples))
    report = next(reports).report
    assert "ib" in report.problem
    assert not report.HasField("setpoint")
    state = first(states, lambda result: result.state.meters[0].problem).state
    assert status_of(state) == "WAITING"
    assert "conductor 2" in state.meters[0].problem
    window = lab.client("sequence").GetMeasurement(stream="main", include_waveforms=True)
    assert list(window.measurement.remarks) == [remark("MISSING_SAMPLES")]
    assert not re.search(r": -?(nan|inf)\b", str(window))
    assert np.isfinite(list(lab.metrics("sequence").values())).all()


def test_lost_and_malformed_frames_are_counted_and_the_stream_goes_on(lab, services):
    windows = lab.client("sequence").WatchMeasurements(stream="main")
    bus = lab.bus()
    good = pack("main", mains(10, WINDOW))
    bus.publish("samples/main", good)
    bus.publish("samples/main", good)
    bus.publish("samples/other", good)
    bus.publish("samples/main", b"\xff not a frame")
    bus.publish("samples/main", pack("main", mains(10, WINDOW), index=6400))
    assert list(next(windows).measurement.remarks) == []
    after = next(windows).measurement
    assert (after.start_seconds, list(after.remarks)) == (1, [remark("AFTER_GAP")])
    metrics = lab.metrics("sequence")
    assert metrics["evenphase_messages_rejected_total"] == 3
    assert metrics['evenphase_sequence_gaps_total{stream="main"}'] == 1
    assert "samples lost" in [line["event"] for line in services["sequence"].log()]


def test_the_filter_stops_when_setpoints_do_and_refuses_a_late_one(lab, services):
    lab.start("edge-agent", "--site", write_site(lab.folder, SIMULATOR))

    def edge(series):
        return lab.metrics("edge-agent")[f"evenphase_edge_{series}"]

    wait_for(lambda: edge("filter_active"))
    assert services["compensation"].stop() == 0
    wait_for(lambda: not edge("filter_active"))
    wait_for(lambda: edge("setpoints_expired_total"))

    refused = edge('setpoints_rejected_total{cause="expired"}')
    late = message("Setpoint")(
        stream="main",
        strategy="STRATEGY_PSEUDO",
        issue_time_unix_ns=time.time_ns() - 2 * 10**9,
        expiry_time_unix_ns=time.time_ns() - 10**9,
    )
    lab.bus().publish("setpoints/main", late)
    wait_for(lambda: edge('setpoints_rejected_total{cause="expired"}') == refused + 1)
    assert edge("filter_active") == 0


def test_the_processes_find_a_restarted_bus(lab, services):
    lab.start("edge-agent", "--site", write_site(lab.folder, SIMULATOR))
    assert services["bus"].stop() == 0
    wait_for(lambda: lab.get("sequence", "/readyz")[0] == 503)
    lab.start("bus")
    since = time.time_ns()
    _, setpoint = next(iter(lab.bus("setpoints/")))
    assert setpoint.issue_time_unix_ns > since
    wait_for(lambda: lab.get("sequence", "/readyz")[0] == 200)
