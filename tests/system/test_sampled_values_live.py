"""The agent captures Sampled Values on a veth pair, in a network namespace made for the test."""

import itertools
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from harness import sampled_values as sv
from harness.bus import unpack
from harness.cli import BIN
from harness.lab import Lab, Program, wait_for
from harness.messages import TIMEOUT_S

UNSHARE = ["unshare", "--user", "--map-root-user", "--net"]
VETH = ["ip", "link", "add", "unit", "type", "veth", "peer", "name", "agent"]
RATE, EACH = 12800, 8


@pytest.mark.parametrize("scenario", ["receive", "refuse"])
def test_in_a_namespace(scenario, tmp_path):
    if not (shutil.which("unshare") and shutil.which("ip")):
        pytest.skip("unshare or ip is not installed")
    probe = subprocess.run([*UNSHARE, *VETH], capture_output=True, text=True)
    if probe.returncode != 0:
        pytest.skip(f"a namespace with a veth pair is not permitted: {probe.stderr.strip()}")
    outer = os.readlink("/proc/self/ns/net")
    done = subprocess.run(
        [*UNSHARE, sys.executable, __file__, scenario, tmp_path, outer],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    print(done.stdout)


@pytest.mark.parametrize("flag", ["--rate=4800", "--sv-stream=MU02"])
def test_a_flag_that_a_live_input_would_ignore_is_refused(lab, flag):
    site = write_site(lab, "absent")
    arguments = [BIN / "evenphase-edge-agent", "--site", site, f"--port-offset={lab.offset}", flag]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=TIMEOUT_S)
    assert done.returncode == 2
    assert "set up the input in [stream.sampled_values]" in done.stderr


def write_site(lab, interface):
    site = lab.folder / f"{interface}.toml"
    site.write_text(
        'version = 1\n[[stream]]\nname = "bay"\nfrequency_hz = 50\nnominal_voltage_v = 63500\n'
        f'[stream.sampled_values]\ninterface = "{interface}"\nsv_stream = "MU01"\n'
    )
    return site


def traffic(first):
    """Two seconds of a tagged stream, with trouble in the second half of the last."""

    def marks(index):
        return [{first + 23200: 0x4, first + 24000: 0x800}.get(index, 0)] + [0] * 7

    indexes = range(first, first + 2 * RATE)
    packets = sv.stream(indexes, RATE, each=EACH, marks=marks, link={"tags": "81008000"})
    times = [seconds for seconds, _ in packets]
    sent = [[data] for _, data in packets]
    sent[2500] = sent[2501] = []
    sent[2600] *= 3
    sent[2700], sent[2701] = sent[2701], sent[2700]
    sent[2800].append(sent[2800][0][:200])
    sent[2810].append(sv.frame([sv.asdu(7, [0] * 8, name="MU02")]))
    return zip(times, sent, strict=True)


def receive(lab):
    lab.start("bus")
    bus = lab.bus("samples/")
    agent = lab.start("edge-agent", "--site", write_site(lab, "agent"))
    wait_for(promiscuous)
    first = RATE // 4
    packets = list(traffic(first))
    second = int(time.time() + 0.8)
    with open_unit() as unit:
        for seconds, frames in packets:
            time.sleep(max(0, second + seconds - time.time()))
            for data in frames:
                unit.send(data)

    indexes, flags = [], {}
    for _, frame in bus:
        samples = unpack(frame)
        start = (frame.first_sample_time_unix_ns - second * 10**9) * RATE / 1e9
        assert start == pytest.approx(round(start), abs=0.01)
        held = range(round(start), round(start) + len(samples))
        truth = (sv.counts(held, RATE) / sv.COUNTS_PER_UNIT)[:, [4, 5, 6, 0, 1, 2]]
        np.testing.assert_allclose(samples, truth, rtol=1e-6)
        indexes += held
        flags |= dict.fromkeys(held, frame.quality)
        if held[-1] >= first + 25000:
            break
    gaps = [(a + 1, b) for a, b in itertools.pairwise(indexes) if b != a + 1]
    assert gaps == [(first + 20000, first + 20016)], gaps
    # Overrun, clipped and suspect, with a clean frame between.
    assert [flags[first + k] for k in (20016, 22000, 23200, 24000)] == [2, 0, 1, 8]

    metrics = lab.metrics("edge-agent")
    counted = {name: value for name, value in metrics.items() if "input_discarded" in name}
    assert counted == {
        'evenphase_edge_input_discarded_total{cause="duplicate"}': 16,
        'evenphase_edge_input_discarded_total{cause="malformed"}': 1,
    }, counted
    assert metrics["evenphase_edge_input_lost_samples_total"] == 16
    overflow(lab, agent, packets[-1][1][0])
    status = Path(f"/proc/{agent.process.pid}/status").read_text()
    print(*(line for line in status.splitlines() if line.startswith("VmHWM")))


def overflow(lab, agent, data):
    """A stopped agent's buffer cannot hold this many frames."""
    agent.process.send_signal(signal.SIGSTOP)
    try:
        with open_unit() as unit:
            for _ in range(6000):
                unit.send(data)
    finally:
        agent.process.send_signal(signal.SIGCONT)
    series = 'evenphase_edge_input_discarded_total{cause="overflow"}'
    wait_for(lambda: lab.metrics("edge-agent").get(series))


def open_unit():
    unit = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    unit.bind(("unit", 0))
    return unit


def promiscuous():
    return b"promiscuity 1" in subprocess.check_output(["ip", "-details", "link", "show", "agent"])


def refuse(lab):
    lab.start("bus")
    for prefix, interface, message in [
        # A further user namespace has no rights over this network.
        (["unshare", "--user"], "agent", "give it CAP_NET_RAW"),
        ([], "absent", "there is no such interface"),
    ]:
        site = write_site(lab, interface)
        arguments = [BIN / "evenphase-edge-agent", "--site", site, f"--port-offset={lab.offset}"]
        agent = Program([*prefix, *arguments], lab.folder / interface, {})
        try:
            wait_for(lambda agent=agent, message=message: message in agent.errors)
        finally:
            assert agent.stop() == 0, agent.errors


def main(scenario, folder, outer):
    assert os.readlink("/proc/self/ns/net") != outer, "this runs only in a namespace of its own"
    subprocess.run(VETH, check=True)
    for name in ("lo", "unit", "agent"):
        subprocess.run(["ip", "link", "set", name, "up"], check=True)
    lab = Lab(Path(folder))
    try:
        {"receive": receive, "refuse": refuse}[scenario](lab)
    finally:
        lab.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
