"""What the services do at each limit, at a deadline, with slow clients and with hostile frames."""

import math
import random
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pytest

from harness.bus import pack
from harness.lab import wait_for
from harness.messages import client, first, message, refusal
from harness.meter import KINDS, SECOND, TICK, Meter, with_dip
from harness.signals import FIELDS, NETWORK, mains, write_site

# A client with these takes next to nothing until it reads.
SLOW = [("grpc.http2.bdp_probe", 0), ("grpc.http2.lookahead_bytes", 1024)]
FORMAT = {"sample_rate_hz": 6400, "nominal_frequency_hz": 50}
SERIES = """New Circuit.c basekv=0.4
New Line.l bus1=sourcebus bus2=farm length=0.1
New Load.farm bus1=farm kv=0.4 kw=3
Set mode=daily stepsize=1s number=10000000
"""
# The reader must solve every step to see whether the fuse holds, which would take hours.
ENDLESS = SERIES + "New Fuse.f monitoredobj=line.l ratedcurrent=100\n" + 100 * "Solve\n"


def script(text):
    return {"bundle": {"files": [{"path": "a.dss", "content": text.encode()}]}}


def zeros(count, rate_hz):
    """A request for Analyze with one channel, built without a Python number for each sample."""
    samples = message("Samples")(format={**FORMAT, "sample_rate_hz": rate_hz})
    size = 8 * count
    length = bytes(size >> shift & 0x7F | 0x80 for shift in range(0, 28, 7)) + b"\0"
    samples.MergeFromString(b"\x12" + length + bytes(size))
    return {"samples": samples, "omit_windows": True}


class Service:
    def __init__(self, lab, name):
        self.lab, self.name = lab, name
        self.calls = lab.client(name)
        self.limits = client(lab.channel(name), "AdminService").GetLimits().limits

    def metric(self, series):
        return self.lab.metrics(self.name)[f"evenphase_{series}"]

    def refused(self, reason):
        return self.metric(f'grpc_refused_total{{reason="{reason}"}}')

    def await_calls(self, running, queued=0, kind="solve"):
        names = [f'grpc_{state}_calls{{kind="{kind}"}}' for state in ("running", "queued")]
        wait_for(lambda: [self.metric(name) for name in names] == [running, queued])

    def await_abandoned(self, count):
        wait_for(lambda: self.metric("grpc_abandoned_total") == count)


def serve(lab, name, *flags):
    site = lab.folder / "limits.toml"
    site.write_text("version = 1\n[loadflow]\nmost_solves = 1\n")
    lab.launch(f"evenphase-{name}", "--site", site, *flags)
    return Service(lab, name)


def test_solves_wait_in_a_short_queue_and_are_then_refused(lab):
    flow = serve(lab, "loadflow")
    assert (flow.limits["solves"], flow.limits["waiting_per_slot"]) == (1, 4)
    slow = client(lab.channel("loadflow", options=SLOW), "LoadFlowService")
    batch = slow.SolveBatch(network=script(SERIES))
    flow.await_calls(running=1)
    waiting = [flow.calls.Solve.begin(network_text=NETWORK) for _ in range(4)]
    flow.await_calls(running=1, queued=4)
    for call in (flow.calls.Solve, flow.calls.SolveBatch, flow.calls.StudyFaults):
        text = refusal(call)
        assert text.startswith("RESOURCE_EXHAUSTED")
        assert "the limit is 1" in text
        assert "most_solves" in text
    assert flow.refused("solves") == 3
    assert list(flow.calls.ListNetworks().networks) == []

    waiting.pop().cancel()
    flow.await_calls(running=1, queued=3)
    batch.cancel()
    assert [call.result().solution.worst_bus.name for call in waiting] == 3 * ["farm"]
    flow.await_calls(running=0)
    flow.await_abandoned(2)


def test_long_solves_stop_at_the_deadline_or_when_cancelled(lab):
    flow = serve(lab, "loadflow")
    assert flow.calls.Solve.begin(1, **script(ENDLESS)).code() == grpc.StatusCode.DEADLINE_EXCEEDED
    flow.await_abandoned(1)
    for count, (call, fields) in enumerate(
        [
            (flow.calls.Solve, script(ENDLESS)),
            (flow.calls.SolveBatch, {"network": script(ENDLESS)}),
            (flow.calls.StudyFaults, {"network": script(ENDLESS), "sweep": True}),
        ],
        start=2,
    ):
        under_way = call.begin(**fields)
        flow.await_calls(running=1)
        under_way.cancel()
        flow.await_abandoned(count)
        flow.await_calls(running=0)
    assert flow.metric("loadflow_failures_total") == 0

    network = {"bundle": {"files": [{"path": "a.toml", "content": NETWORK.encode()}]}}
    (study,) = flow.calls.StudyFaults(network=network, bus="farm", type="FAULT_TYPE_THREE_PHASE")
    assert len(study.faults) == flow.metric("loadflow_solves_total") == 1


def test_analyze_has_a_slot_and_stops_when_cancelled(lab):
    sequence = serve(lab, "sequence")
    under_way = sequence.calls.Analyze.begin(**zeros(2**22, 300))  # Nearly four hours.
    sequence.await_calls(running=1)
    under_way.cancel()
    sequence.await_abandoned(1)
    sequence.await_calls(running=0)


def test_requests_past_a_limit_are_refused_with_it(lab):
    sequence, compensation = serve(lab, "sequence"), serve(lab, "compensation")
    analyze, assess = sequence.calls.Analyze, compensation.calls.Assess
    text = refusal(analyze, **zeros(2**23, 6400))
    assert text.startswith("RESOURCE_EXHAUSTED")
    assert f"the limit is {64 * 2**20}; split it" in text
    text = refusal(analyze, **zeros(2**22 + 1, 6400))
    assert text.startswith("INVALID_ARGUMENT")
    assert f"the limit is {2**22}" in text
    for rate_hz in (299.9, 1.0001e7, math.nan):
        assert "at 300 to 1e+07 S/s" in refusal(analyze, **zeros(1000, rate_hz))
    counts = [sequence.refused(reason) for reason in ("request_size", "samples", "invalid")]
    assert counts == [1, 1, 3]

    def waveforms(points):
        channels = dict(zip(FIELDS, mains(10, points, 50 * points).T, strict=True))
        return {"waveforms": {"cycles": 1, **channels}, "strategy": "STRATEGY_PSEUDO"}

    assert assess(**waveforms(64 * 127)).assessment.load.a.rms_amperes == pytest.approx(10)
    assert "a prime factor over 127" in refusal(assess, **waveforms(64 * 131))
    most = int(compensation.limits["waveform_points"])
    fields = {"waveforms": {"va_volts": [0] * (most + 1)}, "strategy": "STRATEGY_PSEUDO"}
    assert f"the limit is {most}" in refusal(assess, **fields)
    assert compensation.refused("samples") == 2


def test_watchers_are_limited(lab):
    service = serve(lab, "compensation")
    watchers = [service.calls.WatchReports() for _ in range(128)]
    text = refusal(service.calls.WatchReports)
    assert text.startswith("RESOURCE_EXHAUSTED")
    assert "the limit is 128" in text
    assert (service.refused("watchers"), service.metric("grpc_watchers")) == (1, 128)
    watchers.pop().cancel()
    wait_for(lambda: service.metric("grpc_watchers") == 127)
    watchers.append(service.calls.WatchReports())
    assert service.metric("grpc_watchers") == 128


def test_threads_are_limited(lab):
    service = serve(lab, "compensation", "--grpc-threads", 8)
    watchers = [service.calls.WatchReports() for _ in range(20)]
    wait_for(lambda: sum(call.done() for call in watchers) + service.metric("grpc_watchers") == 20)
    assert service.metric("grpc_watchers") == 7
    assert {call.code().name for call in watchers if call.done()} == {"RESOURCE_EXHAUSTED"}
    assert service.refused("threads") >= 1
    for call in watchers:
        call.cancel()
    wait_for(lambda: service.calls.GetReport.begin().code() == grpc.StatusCode.NOT_FOUND)


def test_queries_are_limited_and_free_their_slots(lab):
    meter = Meter(lab)
    meter.start()
    meter.send(with_dip(1, 0.5, 0.6))
    (event,) = wait_for(lambda: meter.history.ListStoredStreams().streams and meter.events())
    key = {"stream": "main", "kind": event.kind, "start_time_unix_ns": event.start_time_unix_ns}
    sequence = Service(lab, "sequence")
    slow = client(lab.channel("sequence", options=SLOW), "HistoryService")
    calls = [call.begin(**key) for call in 16 * [slow.ReadEvent, slow.ExportEvent]]
    sequence.await_calls(running=32, kind="query")
    calls += [meter.history.ListEvents.begin(stream="main") for _ in range(4 * 32 + 1)]
    text = wait_for(lambda: [call.details() for call in calls if call.done()])[0]
    assert "too many queries are under way, as the limit is 32" in text
    assert sequence.refused("queries") >= 1
    for call in reversed(calls):
        call.cancel()
    sequence.await_calls(running=0, kind="query")
    assert sequence.metric("grpc_abandoned_total") >= 32
    assert len(meter.events()) == 1


def test_a_query_behind_a_lock_stops_when_cancelled_and_no_error_has_the_password(lab, postgres):
    url = postgres.new_database()
    program = lab.launch("evenphase-sequence", "--store", url)
    sequence, streams = Service(lab, "sequence"), lab.history().ListStoredStreams
    wait_for(lambda: streams.begin().exception() is None)
    sleeper = "FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
    with ThreadPoolExecutor() as pool:
        pool.submit(postgres.sql, url, "BEGIN; LOCK streams; SELECT pg_sleep(60)")
        wait_for(lambda: postgres.sql(url, f"SELECT pid {sleeper}"))
        under_way = streams.begin()
        sequence.await_calls(running=1, kind="query")
        under_way.cancel()
        sequence.await_abandoned(1)
        sequence.await_calls(running=0, kind="query")
        postgres.sql(url, f"SELECT pg_cancel_backend(pid) {sleeper}")
    postgres.stop()
    text = refusal(streams)
    assert text.startswith("UNAVAILABLE")
    postgres.start()
    assert program.stop() == 0
    assert postgres.password not in text + program.errors


@pytest.fixture
def pipeline(lab):
    site = write_site(lab.folder)
    names = ("bus", "sequence", "loadflow", "compensation")
    return {name: lab.start(name, "--site", site, EVENPHASE_STORE="none") for name in names}


def test_a_slow_watcher_of_any_kind_is_told_what_it_missed_and_delays_nobody(lab, pipeline):
    watches = [
        ("sequence", "SequenceService", "WatchMeasurements", {}),
        ("sequence", "HistoryService", "WatchEvents", {}),
        ("sequence", "HistoryService", "WatchIntervals", {"kinds": [KINDS["3s"]]}),
        ("loadflow", "LoadFlowService", "WatchStates", {}),
        ("compensation", "CompensationService", "WatchReports", {}),
    ]
    quick, slow = (
        [
            getattr(client(lab.channel(name, options=options), service), method)(**fields)
            for name, service, method, fields in watches
        ]
        for options in ((), SLOW)
    )
    bus = lab.bus()
    # Each of these is a window, a dip and an interval.
    samples = np.multiply(mains(10, 250, 1000), [1, 0.5, 1, 1, 1, 1])
    rounds = []
    for n in range(600):
        fields = {"first_sample_time_unix_ns": 3 * n * SECOND, "end_of_stream": True}
        bus.publish("samples/main", pack("main", samples, epoch=n + 1, rate_hz=1000, **fields))
        rounds.append([next(watcher) for watcher in quick])
    assert not any(result.missed for results in rounds for result in results)

    missed = dict.fromkeys(("sequence", "loadflow", "compensation"), 0)
    for kind, watcher in enumerate(slow):
        place, lost = 0, 0
        while place < len(rounds):
            result = next(watcher)
            place, lost = place + result.missed, lost + result.missed
            result.missed = 0
            assert result == rounds[place][kind]
            place += 1
        assert lost > 0
        missed[watches[kind][0]] += lost
    assert {n: lab.metrics(n)["evenphase_grpc_watch_missed_total"] for n in missed} == missed


def await_window(lab, bus, stream):
    """Sends a sound frame, which is measured only after all before it."""
    windows = lab.client("sequence").WatchMeasurements(stream=stream)
    bus.publish(f"samples/{stream}", pack(stream, mains(10, 1344), end_of_stream=True))
    assert next(windows).measurement.active_watts == pytest.approx(3 * 2300)
    windows.cancel()


def test_frames_past_a_limit_are_dropped_and_counted(lab, pipeline):
    bus = lab.bus()
    frames = [
        pack("main", np.zeros((2**18 + 1, 1)), rate_hz=51200),
        pack("main", np.zeros((6 * 6000 + 1, 1)), rate_hz=300),
        pack("main", np.zeros((10, 7))),
        pack("main", np.zeros((10, 1)), rate_hz=299),
        pack("main", np.zeros((10, 1)), rate_hz=1_000_001),
        pack("main", np.zeros((10, 1)), index=2**52 + 1),
        pack("main", np.zeros((10, 1)), first_sample_time_unix_ns=2**63 - 1),
        pack("main", np.zeros((10, 1)), epoch_start_seconds=1e300),
    ]
    for frame in frames:
        bus.publish("samples/main", frame)
    await_window(lab, bus, "other")
    assert lab.metrics("sequence")["evenphase_messages_rejected_total"] == len(frames)
    assert f"the limit at this rate is {2**18}" in pipeline["sequence"].errors


REALS = (0, -1, 5e-324, 1e-30, 10, 60, 300, 1000, 1e7, 9e14, 1e300, math.inf, math.nan)
WHOLES = (0, 1, -1, 2**31 - 1, 2**52, TICK, 9 * 10**18, -9 * 10**18, 2**63 - 1, -(2**63))


def spoil(item, chance):
    """Gives one field, at any depth, an extreme value."""
    field = chance.choice(item.DESCRIPTOR.fields)
    value = getattr(item, field.name)
    if field.message_type:
        for inner in value[:1] if field.is_repeated else [value]:
            spoil(inner, chance)
    elif field.type == field.TYPE_BYTES:
        setattr(item, field.name, chance.randbytes(chance.choice([0, 5, len(value)])))
    elif field.is_repeated:
        del value[chance.randrange(len(value) + 1) :]
    elif field.type != field.TYPE_STRING:
        is_real = field.type in (field.TYPE_DOUBLE, field.TYPE_FLOAT)
        try:
            setattr(item, field.name, chance.choice(REALS if is_real else WHOLES))
        except ValueError:  # The field is too narrow for it.
            spoil(item, chance)


def spoiled(sound, chance):
    item = type(sound)()
    item.CopyFrom(sound)
    for _ in range(chance.randint(1, 4)):
        spoil(item, chance)
    data = bytearray(item.SerializeToString())
    if chance.random() < 0.2:
        data[chance.randrange(min(len(data), 100))] = chance.randrange(256)
    return bytes(data)


@pytest.mark.parametrize("seed", [1])
def test_seeded_malformed_frames_and_windows_stop_nothing(lab, pipeline, seed):
    chance = random.Random(seed)
    bus = lab.bus()
    await_window(lab, bus, "main")
    sequence = lab.client("sequence")
    window = sequence.GetMeasurement(stream="main", include_waveforms=True).measurement
    samples = with_dip(0.5, 0.2, 0.3, 1000)
    for n in range(400):
        frame = pack("main", samples, index=500 * (n % 4), epoch=2 + n // 4, rate_hz=1000)
        bus.publish("samples/main", spoiled(frame, chance))
        bus.publish("measurements/main", spoiled(window, chance))
        if n % 20 == 19:
            await_window(lab, bus, f"sound-{n}")
    assert 0 < lab.metrics("sequence")["evenphase_messages_rejected_total"] < 400

    reports = lab.client("compensation").WatchReports()
    states = lab.client("loadflow").WatchStates()
    window.epoch = 123456
    bus.publish("measurements/main", window)
    assert first(reports, lambda r: r.report.epoch == window.epoch).report.HasField("assessment")
    state = first(states, lambda r: r.state.meters[0].epoch == window.epoch).state
    assert state.solution.load_power.active_watts == pytest.approx(3 * 2300)
    for name in pipeline:
        assert np.isfinite(list(lab.metrics(name).values())).all()
