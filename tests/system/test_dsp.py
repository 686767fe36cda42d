"""The DSP link: its octets, and the real agent with the example firmware as its board."""

import contextlib
import fcntl
import itertools
import os
import re
import signal
import struct
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from harness import dsp
from harness.bus import unpack
from harness.cli import BIN
from harness.lab import wait_for
from harness.messages import TIMEOUT_S, enum, first, message
from harness.signals import BALANCED, pseudo_filter, sinusoids, write_site

DOC = (Path(__file__).parents[2] / "docs" / "dsp-link.md").read_text()
STEPS = np.repeat([409.6, 102.4], 3) / 2**15
# One cycle, with 2 % of negative sequence, and a load that lags by 30 degrees in phase a.
VOLTS = 230 * BALANCED + 4.6 * BALANCED.conj()
AMPERES = np.array([40 * np.exp(-1j * np.pi / 6), 20, 10]) * BALANCED
CYCLE = np.rint(sinusoids([*VOLTS, *AMPERES], 128) / STEPS).astype(int)
PIPES = "device = 'in'\nreturn_device = 'out'\n"
PORT = "device = 'port'\nbaud = 1234567\n"


@pytest.fixture
def start_board(tmp_path):
    """Starts the example firmware on two descriptors. `log()` tells what its filter did."""
    numbers = itertools.count()

    def start(source, sink, run=1, counter=0, instants=2**31, rows=CYCLE, **changes):
        table = tmp_path / f"board-{next(numbers)}"
        fields = (run, counter, *(dsp.STREAM | changes).values(), instants, *rows.flat)
        table.write_text("".join(f"{field}\n" for field in fields))
        log = table.with_suffix(".log")
        with log.open("w") as errors:
            program = BIN.parent / "tests" / "bin" / "dsp_board"
            process = subprocess.Popen(
                program, stdin=source, stdout=sink, stderr=errors, env={"BOARD": table}
            )
        started.enter_context(process)
        started.callback(process.kill)

        def read_log():
            lines = (line.split() for line in log.read_text().split("\n")[:-1])
            return [(word, *map(int, values)) for word, *values in lines]

        return SimpleNamespace(process=process, log=read_log)

    with contextlib.ExitStack() as started:
        yield start


@pytest.fixture
def plug(tmp_path):
    """Makes the line that a site names, and gives the board's two ends of it."""

    def hold(end):
        return held.enter_context(open(end, "r+b", buffering=0))

    def open_pipe(name):
        os.mkfifo(tmp_path / name)
        return hold(tmp_path / name)

    def make(line):
        if line == PIPES:
            return open_pipe("out"), open_pipe("in")
        near, far = map(hold, os.openpty())
        (tmp_path / "port").symlink_to(os.ttyname(far.fileno()))
        return near, near

    with contextlib.ExitStack() as held:
        yield make
        # The number of a closed pseudo-terminal goes to whoever next opens one.
        (tmp_path / "port").unlink(missing_ok=True)


def start_agent(lab, keys):
    stream = "frequency_hz = 50\nnominal_voltage_v = 230\nfollow_clock = false\n[stream.dsp]\n"
    return lab.start("edge-agent", "--site", write_site(lab.folder, stream + keys))


def discarded(lab, cause):
    series = f'evenphase_edge_input_discarded_total{{cause="{cause}"}}'
    return lab.metrics("edge-agent").get(series, 0)


def send_setpoint(lab, **fields):
    now = time.time_ns()
    setpoint = message("Setpoint")(
        stream="main",
        number=1,
        idle_below_volts=19.919,
        issue_time_unix_ns=now,
        expiry_time_unix_ns=now + 59 * 10**9,
        **{"strategy": "STRATEGY_PSEUDO"} | fields,
    )
    lab.bus().publish("setpoints/main", setpoint)


def test_the_examples_of_version_1_are_frozen():
    frozen = [
        "000701010d0c0b0a021901050102090c02190102010101010340060103900104e8f3ff0208050fc4759c00",
        "000701020d0c0b0a02190103400601050201cf4d0103e8030105dc0524fa010559b2899600",
    ]
    rows = [[1000, -1], [-2048, 0]]
    bodies = [
        dsp.samples_body(0x0A0B0C0D, 6400, rows, flags=1, channels=9, bits=12),
        dsp.command_body(0x0A0B0C0D, 6400, 1600, 2, 19919, 1000, [[1500, -1500, 0]]),
    ]
    assert dsp.crc(b"123456789") == struct.pack("<I", 0xE3069283)
    assert [dsp.to_line(body).hex() for body in bodies] == frozen
    assert [bytes.fromhex(text).hex() for text in re.findall(r"```\n(00 [^`]*)```", DOC)] == frozen


@pytest.mark.parametrize(("channels", "bits"), [(63, 16), (63, 24), (7, 13), (9, 8)])
def test_the_firmware_sends_the_documented_octets(start_board, channels, bits):
    half = 2 ** (bits - 1)
    rows = np.random.default_rng(bits).integers(-half, half, (96, channels.bit_count()))
    rows[32:64] = -1  # No zero, so the stuffing has groups of full length.
    rows[70, 0] = half
    stream = {"channels": channels, "bits": bits, "clock_hz": 150_000_000, "divisor": 23_437}
    board = start_board(subprocess.DEVNULL, subprocess.PIPE, 7, 2**32 - 32, 96, rows, **stream)
    frames = zip((2**32 - 32, 0, 32), np.split(rows.clip(max=half - 1), 3), (0, 0, 1), strict=True)
    expected = b"".join(dsp.to_line(dsp.samples_body(7, *frame, **stream)) for frame in frames)
    assert board.process.communicate(timeout=TIMEOUT_S)[0] == expected


def test_the_firmware_obeys_the_documented_octets_until_they_expire(start_board, tmp_path):
    commands = [
        dsp.command_body(7, 1000, 600, step_microamperes=1000, rows=[[1500, -32768, 0]]),
        dsp.command_body(6, 1000, 5000),  # For another run.
        dsp.command_body(7, 1001, 5000),  # For an instant that is yet to come.
    ]
    setpoint = dsp.command_body(7, 990, 110, strategy=1, idle_millivolts=19919)
    for bodies, expected in (
        (commands, [("inject", 1512, 1_500_000, -32_768_000, 0), ("stop", 1513)]),
        ([setpoint], [("follow", 1001, 1, 19919), ("stop", 1100)]),
    ):
        (tmp_path / "line").write_bytes(b"\0\7\1\2" + b"".join(map(dsp.to_line, bodies)))
        with (tmp_path / "line").open() as line:
            board = start_board(line, subprocess.DEVNULL, 7, 1000, 700)
        assert board.process.wait(TIMEOUT_S) == 0
        assert board.log() == expected


def test_the_firmware_flags_what_a_full_line_made_it_drop(start_board):
    near, far = os.pipe()
    fcntl.fcntl(far, fcntl.F_SETPIPE_SZ, 4096)
    with open(near, "rb") as line:
        board = start_board(subprocess.PIPE, far)
        os.close(far)
        board.process.stdin.write(dsp.to_line(dsp.command_body(1, 0, 3200)))
        wait_for(lambda: board.process.stdin.flush() or board.log())
        wait_for(lambda: board.log()[-1][0] == "stop")  # By now it has taken 100 frames.
        heads = [struct.unpack_from("<IB", body, 6) for body in dsp.from_line(line.read(12000))]
    steps = [(b[0] - a[0] > 32, b[1] == 2) for a, b in itertools.pairwise(heads)]
    assert set(steps) == {(False, False), (True, True)}


def check_window(window):
    """Each sample is within half a count of the closed form."""
    assert window.frequency_hz == pytest.approx(50, abs=1e-4)
    assert window.voltage_sequence.negative_factor.ratio == pytest.approx(0.02, abs=3e-5)
    assert [p.voltage.rms for p in window.phases] == pytest.approx(abs(VOLTS), abs=STEPS[0] / 2)
    assert [p.current.rms for p in window.phases] == pytest.approx([40, 20, 10], abs=STEPS[3] / 2)
    assert window.active_watts == pytest.approx((VOLTS @ AMPERES.conj()).real, rel=1e-4)


@pytest.mark.parametrize("line", [PORT, PIPES], ids=["port", "pipes"])
def test_a_board_is_measured_whenever_it_is_plugged_in(lab, plug, start_board, line):
    lab.start("bus")
    lab.start("sequence")
    windows = (window for _, window in lab.bus("measurements/"))
    agent = start_agent(lab, line)
    wait_for(lambda: "No such file" in agent.errors)
    ends = plug(line)
    board = start_board(*ends)
    before = next(windows)
    check_window(before)
    if line == PORT:
        tcgets2 = 0x802C542A
        assert struct.unpack("36xII", fcntl.ioctl(ends[0], tcgets2, bytes(44))) == (1234567,) * 2

    for name in ("port", "in", "out"):
        (lab.folder / name).unlink(missing_ok=True)
    board.process.kill()
    for end in ends:
        end.close()
    wait_for(lambda: re.search("other end has gone|cannot be read", agent.errors))
    start_board(*plug(line), run=2, rows=CYCLE * [1, 1, 1, 2, 1, 1])
    after = first(windows, lambda window: window.phases[0].current.rms > 50)
    assert after.epoch != before.epoch
    clipped = enum("Remark")["REMARK_CLIPPED"].number
    assert (clipped in before.remarks, clipped in after.remarks) == (False, True)


@pytest.mark.parametrize("line", [PORT, PIPES], ids=["port", "pipes"])
def test_faults_on_the_line_cost_only_the_frames_that_they_hit(lab, plug, line):
    lab.start("bus")
    bus = lab.bus("samples/")
    _, sink = plug(line)
    agent = start_agent(lab, line)

    def frame(number, run=1):
        """Each instant carries its own number in ic. The counter wraps at the start of frame 4."""
        rows = np.roll(CYCLE, -32 * number, axis=0)[:32]
        rows[:, 5] = 32 * number + np.arange(32)
        return dsp.to_line(dsp.samples_body(run, 32 * (number - 4) % 2**32, rows))

    def put(octets):
        while octets:
            octets = octets[sink.write(octets) :]

    def is_listening():
        put(dsp.to_line(b"\1\x63"))
        return discarded(lab, "other_kind")

    wait_for(is_listening)
    damaged = discarded(lab, "damaged")
    noise = bytes(np.random.default_rng(1).integers(1, 256, 1500).tolist())
    too_short = dsp.to_line(dsp.samples_body(1, 0, CYCLE[:32])[:-1])
    put(b"".join(map(frame, range(6))) + noise + frame(6) + frame(7)[:40] + frame(7) + frame(6))
    put(frame(8)[:200] + too_short + b"".join(map(frame, range(9, 16))))
    put(b"".join(frame(number, run=2) for number in range(16, 28)))

    places = {}
    for _, sent in bus:
        for offset, row in enumerate(unpack(sent) if sent.data else []):
            number = round(row[5] / STEPS[5])
            assert number not in places
            assert row[:5] == pytest.approx((CYCLE[number % 128] * STEPS)[:5], abs=1e-4)
            start_ns = sent.first_sample_time_unix_ns + (offset - number) * 156_250
            places[number] = (sent.epoch, start_ns)
        if 24 * 32 in places:
            break
    assert [n for n in range(24 * 32) if n not in places] == list(range(8 * 32, 9 * 32))
    # Only the gap and the restart begin an epoch, and the gap leaves each instant at its date.
    assert [b for a, b in itertools.pairwise(places) if places[a][0] != places[b][0]] == [288, 512]
    assert len({places[n][1] for n in places if n < 512}) == 1
    assert lab.metrics("edge-agent")["evenphase_edge_input_lost_samples_total"] == 32
    assert "the firmware restarted" in agent.errors
    assert discarded(lab, "damaged") - damaged == 3
    assert (discarded(lab, "repeated"), discarded(lab, "malformed")) == (1, 1)


def test_the_filter_follows_a_setpoint_and_stops_when_the_agent_does(lab, plug, start_board):
    lab.start("bus")
    board = start_board(*plug(PORT))
    agent = start_agent(lab, PORT)
    send_setpoint(lab)
    assert wait_for(board.log)[0][::2] == ("follow", 2)
    assert board.log()[0][3] == 19919
    agent.process.send_signal(signal.SIGSTOP)
    try:
        wait_for(lambda: board.log()[-1][0] == "stop")
    finally:
        agent.process.send_signal(signal.SIGCONT)
    wait_for(lambda: board.log()[-1][0] == "follow")


def test_firmware_gets_no_setpoint_that_it_cannot_follow(lab, plug, start_board):
    lab.start("bus")
    board = start_board(*plug(PIPES))
    start_agent(lab, PIPES)
    send_setpoint(lab, strategy="STRATEGY_SINUSOIDAL")
    send_setpoint(lab, plan={"strategy": "STRATEGY_PSEUDO", "limits": {"phase_rms_amperes": 5}})
    series = 'evenphase_edge_setpoints_rejected_total{cause="unsupported"}'
    wait_for(lambda: lab.metrics("edge-agent")[series] == 2)
    send_setpoint(lab, strategy="STRATEGY_MAPPING")
    assert wait_for(board.log)[0][::2] == ("follow", 1)


def test_references_keep_the_edges_limit_and_ramp_out(lab, plug, start_board):
    lab.start("bus")
    board = start_board(*plug(PIPES))
    start_agent(lab, PIPES + "send = 'references'\n[stream.filter]\npeak_a = 5\nramp_s = 0.2")
    send_setpoint(lab, strategy="STRATEGY_SINUSOIDAL")

    def peaks():
        rows = (values[1:] for word, *values in board.log() if word == "inject")
        return [max(map(abs, row)) / 1e6 for row in rows]

    wait_for(lambda: max(peaks(), default=0) > 4.5)
    send_setpoint(lab, withdrawn=True)
    wait_for(lambda: board.log()[-1][0] == "stop" and peaks()[-1] == 0)
    assert max(peaks()) < 5.001
    assert max(np.trim_zeros(peaks())[-128:]) < 0.51


@pytest.mark.parametrize("line", [PORT, PIPES], ids=["port", "pipes"])
def test_the_board_injects_the_references_of_its_own_samples(lab, plug, start_board, line):
    lab.start("bus")
    board = start_board(*plug(line), counter=2**32 - 1280)
    start_agent(lab, line + "send = 'references'")
    send_setpoint(lab)

    def injected():
        rows = [values for word, *values in board.log() if word == "inject"]
        return rows if len(rows) > 1500 else None

    rows = np.array(wait_for(injected))[128:]  # After the ramp.
    expected = pseudo_filter(CYCLE * STEPS)
    half_step = abs(expected).max() / 65000
    np.testing.assert_allclose(rows[:, 1:] / 1e6, expected[rows[:, 0] % 128], atol=half_step)


@pytest.mark.parametrize("line", [PORT, PIPES], ids=["port", "pipes"])
def test_a_board_that_does_not_read_holds_nothing_up(lab, plug, start_board, line):
    lab.start("bus")
    lab.start("sequence")
    source, sink = plug(line)
    if line == PIPES:
        fcntl.fcntl(source, fcntl.F_SETPIPE_SZ, 4096)
    start_board(subprocess.DEVNULL, sink)
    agent = start_agent(lab, line + "send = 'references'")
    send_setpoint(lab)
    wait_for(lambda: discarded(lab, "unsent") > 3)
    check_window(next(iter(lab.bus("measurements/")))[1])
    assert "does not take its commands" in agent.errors
    assert agent.stop() == 0


def test_the_agent_says_why_it_cannot_take_a_stream(lab, plug, start_board):
    lab.start("bus")
    ends = plug(PORT)
    board = start_board(*ends)
    agent = start_agent(lab, "device = 'port'\nbaud = 115200")
    wait_for(lambda: "need 844000 baud, and the line has 115200" in agent.errors)
    assert "| 6,400 | 362,000 | 652,000 | 844,000 |" in DOC
    assert lab.metrics("edge-agent")["evenphase_edge_samples_total"] == 0
    board.process.kill()

    def is_refused():
        ends[1].write(dsp.to_line(b"\2\1"))
        return "a version of the link other than 1" in agent.errors

    wait_for(is_refused)
