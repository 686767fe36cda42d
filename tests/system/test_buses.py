"""Several buses, and the limits of one."""

import signal

import pytest
import zmq

from harness.cli import ROOT
from harness.keys import Sockets, next_topic, send
from harness.lab import wait_for
from harness.messages import message
from harness.signals import SIMULATOR

BUSES = "[bus]\nin_address = [5555, 5557]\nout_address = [5556, 5558]\n"


@pytest.fixture
def sockets(lab):
    with Sockets(lab) as opened:
        yield opened


@pytest.fixture
def site(lab):
    """FNV-1a is even for "a" and odd for "b", so their agents start on the first and second bus."""
    path = lab.folder / "site.toml"
    streams = "".join(
        f'[[stream]]\nname = "{name}"\nmetrics_address = {port}\n{SIMULATOR}'
        for name, port in (("a", 9464), ("b", 9465))
    )
    path.write_text(f'version = 1\n{BUSES}[store]\nlocation = "none"\n{streams}')
    return path


def start_bus(lab, site, instance):
    metrics = f"--metrics-address={(9460, 9466)[instance - 1] + lab.offset}"
    bus = lab.launch("evenphase-bus", "--site", site, f"--instance={instance}", metrics)
    wait_for(lambda: '"serving"' in bus.errors)
    return bus


def windows(socket, stream, count):
    """The start times of that stream's next windows."""
    starts = []
    while len(starts) < count:
        topic, payload = socket.recv_multipart()
        if topic.decode() == f"measurements/{stream}":
            starts.append(message("Measurement").FromString(payload).start_seconds)
    return starts


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_two_buses_share_the_agents_and_an_agent_leaves_one_that_fails(lab, site, sockets, fault):
    buses = [start_bus(lab, site, instance) for instance in (1, 2)]
    samples = [sockets.subscriber(None, "samples/", shift=shift) for shift in (0, 2)]
    results = [sockets.subscriber(None, "measurements/", shift=shift) for shift in (0, 2)]
    sequence = lab.start("sequence", "--site", site)
    wait_for(lambda: sequence.errors.count('"on a bus"') == 2)
    for stream in "ab":
        lab.launch("evenphase-edge-agent", "--site", site, "--stream", stream)
    # Each bus carries one agent, and the results of both, once.
    for socket, stream in zip(results, "ba", strict=True):
        starts = windows(socket, stream, 3)
        assert [later - starts[0] for later in starts] == pytest.approx(
            [0, 10 / 49.9, 20 / 49.9], abs=0.01
        )
    for socket, stream in zip(samples, "ab", strict=True):
        assert {next_topic(socket) for _ in range(20)} == {f"samples/{stream}"}

    buses[0].process.send_signal(fault)
    try:
        wait_for(lambda: "samples/a" in [next_topic(samples[1]) for _ in range(10)])
        wait_for(lambda: '"off a bus"' in sequence.errors)
        after = sockets.subscriber(None, "measurements/", shift=2)
        assert windows(after, "a", 1)[0] > starts[-1]
        assert '"bus lost"' not in sequence.errors
    finally:
        buses[0].process.kill()
        buses[0].wait()


def test_a_bus_must_be_told_which_it_is_and_lists_must_match(lab, site):
    for arguments, said in (
        (["--site", site], "--instance: several buses are listed"),
        (["--site", site, "--instance=3"], "from 1 to 2"),
        (["--bus-in=5555,5557"], "2 addresses for --bus-in and 1 for --bus-out"),
        (["--bus-in=5555,5555"], "listed twice"),
    ):
        bus = lab.launch("evenphase-bus", *arguments)
        assert bus.wait() == 2
        assert said in bus.errors


def test_up_starts_the_first_bus_and_says_so(lab):
    workshop = ROOT / "examples" / "workshop"
    site = lab.folder / "site.toml"
    site.write_text((workshop / "site.toml").read_text() + BUSES)
    (lab.folder / "network.toml").write_text((workshop / "network.toml").read_text())
    up = lab.launch("evenphase", "up", site, "--for=0")
    assert up.wait() == 0, up.errors
    assert "only the first is started" in up.errors


def test_a_subscription_lasts_until_its_last_subscriber_has_gone(lab, sockets):
    lab.start("bus")
    publisher = sockets.publisher(None)
    first, second = (sockets.subscriber(None, "samples/", mark) for mark in "12")
    assert {publisher.recv() for _ in range(3)} == {b"\1samples/", b"\0011", b"\0012"}
    first.close()
    assert publisher.recv() == b"\0001"
    send(publisher, "samples/a")
    assert next_topic(second) == "samples/a"
    second.close()
    assert {publisher.recv() for _ in range(2)} == {b"\0samples/", b"\0002"}


@pytest.mark.parametrize(
    ("size", "logged"), [(2**12, "loses messages"), (2**22, "closed a slow subscriber")]
)
def test_a_slow_subscriber_is_counted_and_costs_the_others_nothing(lab, sockets, size, logged):
    bus = lab.start("bus")
    sockets.subscriber(None, "states/", rcvhwm=1, rcvbuf=4096)
    quick = sockets.open(zmq.SUB)
    quick.subscribe("states/x")
    publisher = sockets.publisher(None, "states/", "states/x")
    batch = min(500, 2**24 // size)

    def overflows():
        for n in range(batch):
            send(publisher, "states/x", n.to_bytes(2).ljust(size))
        assert [int.from_bytes(quick.recv_multipart()[1][:2]) for _ in range(batch)] == [
            *range(batch)
        ]
        return lab.metrics("bus")["evenphase_bus_overflows_total"]

    assert wait_for(overflows) == 1
    wait_for(lambda: logged in bus.errors)
