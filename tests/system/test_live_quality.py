"""The live service and the Analyze call measure as the command line does, and lose no ending."""

import itertools

import grpc
import numpy as np
import pytest

from harness.cli import rows
from harness.lab import wait_for
from harness.messages import first, refusal
from harness.meter import KINDS, SECOND, TICK, Meter, with_dip, word
from harness.signals import BALANCED, CHANNELS, FIELDS, mains, sinusoids

RATE = 2000
START = TICK - 11_500_000_000
SITE = """
[quality]
dip_pct = 60
demand_current_a = 40
"""
FLAGS = ("--nominal-voltage=230", "--dip=85", "--demand-current=40", "--rate=2000")


@pytest.fixture
def meter(lab):
    return Meter(lab)


def eventful_samples():
    """24 s off the nominal frequency, with harmonics and one event of each kind."""
    count = 24 * RATE
    samples = sinusoids([*(230 * BALANCED + 2), 20 - 5j, *(9 * BALANCED[1:])], count, 49.93, RATE)
    samples += sinusoids([6, 5j, 4, 3, 2, 1j], count, 5 * 49.93, RATE)
    samples += sinusoids([0.3, 0, 0, 0.5, 0, 0], count, 175, RATE)
    for from_s, to_s, gains in [
        (2, 2.3, [1, 0.8, 1]),
        (5, 5.1, [1.2, 1, 1]),
        (14, 14.5, [0, 0, 0]),
        (20, 24, [0.95, 0.95, 0.95]),
    ]:
        samples[round(from_s * RATE) : round(to_s * RATE), :3] *= gains
    return samples.astype("f4").astype(float)


def write_dated_csv(path, samples):
    times = np.datetime64(START, "ns") + np.arange(len(samples)) * (SECOND // RATE)
    lines = (
        ",".join([time, *map(repr, row)])
        for time, row in zip(np.datetime_as_string(times, "us"), samples.tolist(), strict=True)
    )
    path.write_text("\n".join([",".join(["time", *CHANNELS]), *lines, ""]))
    return path


def field(message, name, scale=1):
    return scale * getattr(message, name) if message.HasField(name) else None


def window_cells(window):
    a, power = window.phases[0], window.effective_power
    cells = {
        "start_s": window.start_seconds,
        "frequency_hz": field(window, "frequency_hz"),
        "va_v": a.voltage.rms,
        "va_thd_pct": field(a.voltage, "thd_ratio", 100),
        "va_pinst": field(a, "highest_pinst"),
        "ia_tdd_pct": field(a.current, "tdd_ratio", 100),
        "ia_k_factor": field(a.current, "k_factor"),
        "in_a": window.neutral_current.rms,
        "q1_var": field(window, "fundamental_reactive_vars"),
        "pfe": field(power, "power_factor"),
        "pf1_positive": field(power, "positive_power_factor"),
        "ve_thd_pct": field(power, "voltage_thd_ratio", 100),
        "ie_thd_pct": field(power, "current_thd_ratio", 100),
    }
    names = {
        "ve_v": "effective_volts",
        "ie_a": "effective_amperes",
        "ve1_v": "fundamental_volts",
        "ie1_a": "fundamental_amperes",
        "se_va": "apparent_va",
        "se1_va": "fundamental_va",
        "sen_va": "nonfundamental_va",
        "dei_va": "current_distortion_va",
        "dev_va": "voltage_distortion_va",
        "seh_va": "harmonic_va",
        "p1_positive_w": "positive_active_watts",
        "q1_positive_var": "positive_reactive_vars",
        "su1_va": "unbalance_va",
    }
    has_power = window.HasField("effective_power")
    return cells | {column: getattr(power, n) if has_power else None for column, n in names.items()}


def interval_cells(interval):
    cells = {
        "start_s": interval.start_seconds,
        "covered_s": interval.covered_seconds,
        "flagged": int(interval.flagged),
        "disturbed": int(interval.disturbed),
        "complete": int(interval.complete),
        "remarks": " ".join(interval.remarks) or None,
    }
    cells |= {name: statistic.value for name, statistic in interval.quantities.items()}
    if "vb_v" in interval.quantities:
        volts = interval.quantities["vb_v"]
        cells |= {"vb_min_v": volts.lowest, "vb_max_v": volts.highest}
    return cells


def event_cells(event):
    return {
        "kind": word("EventKind", event.kind).replace("rapid_voltage_change", "rvc"),
        "start_s": event.start_seconds,
        "duration_s": event.duration_seconds,
        "extreme_v": field(event, "extreme_volts"),
        "channels": " ".join(event.crossed_channels),
        "cause": word("EventCause", event.diagnosis.cause).replace("unspecified", "unknown"),
        "phases": event.diagnosis.phases or None,
        "earth": field(event.diagnosis, "earth"),
        "open_conductors": event.open_conductors or None,
        "largest_change_v": field(event, "largest_change_volts"),
        "lasting_change_v": field(event, "lasting_change_volts"),
        "highest_a": field(event, "highest_amperes"),
    }


def about(cell):
    return pytest.approx(cell, rel=1e-8, abs=1e-8) if isinstance(cell, float) else cell


def assert_printed(messages, cells_of, printed):
    assert len(messages) == len(printed) > 0
    for cells, row in zip(map(cells_of, messages), printed, strict=True):
        assert cells == {column: about(row[column]) for column in cells}


def in_order(events):
    return sorted(events, key=lambda event: (event.start_seconds, event.kind))


def unnamed(messages):
    for message in messages:
        message.ClearField("stream")
    return messages


def test_every_frame_size_and_the_call_give_what_the_command_line_prints(lab, meter):
    samples = eventful_samples()
    command = ("analyze", write_dated_csv(lab.folder / "record.csv", samples), *FLAGS)
    windows = rows(*command)
    events = sorted(rows(*command, "--show=events"), key=lambda row: row["start_s"])
    assert [row["kind"] for row in events] == ["dip", "swell", "interruption", "rvc"]
    views = {kind: ["--show=intervals", f"--interval={kind}"] for kind in KINDS}
    views["10s"] = ["--show=frequency"]
    intervals = {kind: rows(*command, *view, "--partial") for kind, view in views.items()}

    sizes = (37, 1000, len(samples))
    stream = '[[stream]]\nname = "s{}"\nquality = {{ dip_pct = 85 }}\n'
    meter.start(SITE + "".join(map(stream.format, sizes)))
    answer = lab.client("sequence").Analyze(
        samples={
            "format": {"sample_rate_hz": RATE, "nominal_frequency_hz": 50, "nominal_volts": 230},
            **dict(zip(FIELDS, samples.T, strict=True)),
        },
        start_time_unix_ns=START,
        settings={"dip_pct": 85, "demand_current_a": 40},
        include_spectra=True,
    )
    assert_printed(answer.measurements, window_cells, windows)
    assert [w.disturbed for w in answer.measurements] == [row["flagged"] == 1 for row in windows]
    assert sum(window.overlap_seconds > 0 for window in answer.measurements) == 1
    assert_printed(in_order(answer.events), event_cells, events)

    for size in sizes:
        name = f"s{size}"
        watch = lab.client("sequence").WatchMeasurements(stream=name)
        watched_events = meter.history.WatchEvents(stream=name)
        watched = meter.history.WatchIntervals(stream=name, include_spectra=True)
        bus = lab.bus(f"intervals/{name}", f"events/{name}")
        meter.send(samples, START, name, size, rate_hz=RATE)
        assert_printed([next(watch).measurement for _ in windows], window_cells, windows)
        assert unnamed([next(watched_events).event for _ in events]) == list(answer.events)
        live = [next(watched).interval for _ in answer.intervals]
        assert unnamed(live) == list(answer.intervals)
        published = list(itertools.islice(bus, len(live) + len(events)))
        assert unnamed([m for topic, m in published if topic == "intervals"]) == live
        assert unnamed([m for topic, m in published if topic == "events"]) == list(answer.events)

        meter.await_store()
        assert in_order(unnamed(meter.events(name))) == in_order(answer.events)
        for interval in live:
            if word("IntervalKind", interval.kind) == "three_seconds":
                interval.ClearField("spectra")  # The store rounds them.
        for kind, printed in intervals.items():
            stored = unnamed(meter.intervals(kind, name, include_spectra=kind != "3s"))
            assert_printed(stored, interval_cells, printed)
            assert stored == [interval for interval in live if interval.kind == stored[0].kind]
        counts = [
            meter.metric(f'events_total{{kind="{kind}",stream="{name}"}}')
            for kind in ("dip", "swell", "interruption", "rvc", "overcurrent")
        ]
        assert counts == [1, 1, 1, 1, 0]


def test_spectra_have_their_angles_and_come_on_request(lab):
    lab.launch("evenphase-sequence")
    analyze = lab.client("sequence").Analyze
    volts = sinusoids(230 * BALANCED, 1344) + sinusoids([5j, 0, 0], 1344, 250)
    volts += sinusoids([2, 0, 0], 1344, 175)
    request = {"format": {"sample_rate_hz": 6400, "nominal_frequency_hz": 50}}
    request |= dict(zip(FIELDS, volts.T, strict=False))

    answer = analyze(samples=request, include_spectra=True, settings={"line_to_line": True})
    a = answer.measurements[0].phases[0]
    assert a.voltage.harmonic_angle_degrees[4] == pytest.approx(90, abs=0.1)
    assert a.voltage.interharmonic_rms[3] == pytest.approx(2, abs=0.01)
    assert a.line_voltage.harmonic_rms[0] == pytest.approx(230 * 3**0.5, abs=0.01)
    spectrum = first(answer.intervals, lambda interval: interval.spectra).spectra["vab"]
    assert spectrum.harmonics.value[4] == pytest.approx(5, abs=0.01)
    assert spectrum.interharmonics.highest[3] == pytest.approx(2, abs=0.01)

    answer = analyze(samples=request)
    assert not answer.measurements[0].phases[0].voltage.interharmonic_rms
    assert not any(interval.spectra for interval in answer.intervals)
    assert not analyze(samples=request, omit_windows=True).measurements
    assert "dip_pct: 0.9 is out" in refusal(analyze, samples=request, settings={"dip_pct": 0.9})
    assert "out of range" in refusal(analyze, samples=request, start_time_unix_ns=-(2**63))


def test_pst_is_a_gauge_until_a_flagged_interval_follows(lab, meter):
    """IEC 61000-4-15 gives Pst = 1 for 110 steps of 0.722 % a minute."""
    meter.start()
    watch = meter.history.WatchIntervals(kinds=[KINDS["10min"]], quantities=["va_pst"])
    rate = 1000
    time = np.arange(602 * rate) / rate
    steps = 1 + 0.00361 * np.sign(np.sin(2 * np.pi * 110 / 120 * (time + 0.1)))
    volts = sinusoids([230], len(time), rate_hz=rate) * steps[:, None]
    meter.send(volts, TICK - SECOND, size=100 * rate, end=False, rate_hz=rate)
    before, whole = next(watch).interval, next(watch).interval
    assert (before.flagged, whole.flagged, list(whole.quantities)) == (True, False, ["va_pst"])
    gauge = 'evenphase_flicker_pst_ratio{phase="a",stream="main"}'
    assert lab.metrics("sequence")[gauge] == pytest.approx(1, abs=0.01)
    meter.send(volts[:rate], TICK + 700 * SECOND, rate_hz=rate)
    assert gauge not in lab.metrics("sequence")


def test_a_window_is_sent_before_the_next_is_measured(lab, meter):
    meter.start()
    meter.send(mains(10, 1280 + 64), end=False)
    assert meter.metric('sequence_windows_total{stream="main"}') == 1


def test_a_silent_stream_gives_out_what_is_under_way(meter):
    meter.start("[sequence]\nsilent_after_s = 0.1")
    events = meter.history.WatchEvents()
    meter.send(with_dip(2, 1, 2), end=False)
    dip = next(events).event
    assert (dip.end_unseen, dip.duration_seconds) == (True, pytest.approx(1, abs=0.02))
    (interval,) = wait_for(lambda: meter.await_store() or meter.intervals("2h"))
    assert (interval.complete, interval.covered_seconds) == (False, pytest.approx(2))
    assert meter.events() == [dip]
    assert len(meter.logged("stream silent")) == 1


def test_a_stop_gives_out_what_is_under_way_and_a_restart_keeps_it(lab, meter):
    site = "[sequence]\nsilent_after_s = 60"
    service = meter.start(site)
    events, bus = meter.history.WatchEvents(), lab.bus("events/")
    meter.send(with_dip(2, 1, 2), end=False)
    assert service.stop() == 0
    dip = next(events).event
    assert dip.end_unseen
    assert next(iter(bus))[1] == dip
    assert events.code() == grpc.StatusCode.UNAVAILABLE
    assert (lab.folder / "evenphase.db").is_file()

    meter.start(site)
    meter.send(mains(10, 6400), TICK + 60 * SECOND)
    meter.send(mains(10, 6400), TICK + 120 * SECOND)
    meter.send(mains(10, 6400), TICK + 600 * SECOND)
    meter.await_store()
    assert meter.events() == [dip]
    covered = [interval.covered_seconds for interval in meter.intervals("10min")]
    assert covered == pytest.approx([2 + 1 + 1, 1])


def test_a_replay_doubles_nothing_and_a_loop_adds_up(meter):
    meter.start()
    samples = with_dip(3, 1, 1.2)
    watt_hours = np.sum(samples[:, :3] * samples[:, 3:]) / 6400 / 3600
    for start_s, passes, stream in [(0, 1, "replay"), (3, 2, "loop")]:
        meter.send(samples, TICK, stream, end=False)
        meter.send(samples, TICK + start_s * SECOND, stream)
        meter.await_store()
        (interval,) = meter.intervals("10min", stream)
        assert interval.covered_seconds == pytest.approx(3 * passes, abs=1e-3)
        energy = interval.quantities["import_wh"].value
        assert energy == pytest.approx(passes * watt_hours, rel=1e-3)
        assert len(meter.events(stream)) == passes
    assert [line["stream"] for line in meter.logged("time stepped back")] == ["replay"]


def test_doubtful_dates_are_logged_once(lab, meter):
    meter.start()
    for second in (0, 1):
        meter.send(mains(10, 1344), second * SECOND, "undated")
        meter.send(mains(10, 1344), 3 * TICK + second * SECOND, "ahead")
    warnings = [line for line in meter.service.log() if line["level"] == "warning"]
    assert [(line["stream"], line["event"]) for line in warnings] == [
        ("undated", "samples undated"),
        ("ahead", "time is ahead"),
    ]


def test_a_wiring_finding_is_logged_once_and_clears_when_it_is_mended(lab, meter):
    meter.start()
    sequence = lab.client("sequence")
    assert refusal(sequence.GetWiring, stream="main").startswith("NOT_FOUND")
    right = mains(10, 61 * 1000, 1000)
    meter.send(right[:7000, [0, 2, 1, 3, 5, 4]], end=False, rate_hz=1000)
    (finding,) = sequence.GetWiring(stream="main").wiring.findings
    assert finding.kind == "reversed_rotation"
    assert meter.metric('wiring_findings{stream="main"}') == 1

    meter.send(right, TICK + 7 * SECOND, end=False, rate_hz=1000)
    assert not sequence.GetWiring(stream="main").wiring.findings
    assert meter.metric('wiring_findings{stream="main"}') == 0
    (line,) = meter.logged("wiring")
    assert (line["kind"], line["remedy"]) == (finding.kind, finding.remedy)
