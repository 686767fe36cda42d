"""Several replicas of the load-flow and compensation services share one site."""

import contextlib
import signal
import time

import numpy as np
import pytest

from harness.bus import pack
from harness.lab import wait_for
from harness.messages import client, first, message
from harness.signals import NETWORK, farm_volts, mains, write_site

STREAMS = ("a", "b", "c", "d")
AMPERES = np.array([40 - 10j, 20, -5])
# One window, and enough of the next for the interpolation.
WINDOW = 1280 + 64


class Site:
    """Each stream has a network and a compensator of its own name."""

    def __init__(self, lab, service, store):
        self.lab, self.service, self.store = lab, service, store
        self.programs = {}
        (lab.folder / "network.toml").write_text(NETWORK)
        self.path = lab.folder / "site.toml"
        self.path.write_text(
            "version = 1\n[replicas]\nlease_s = 1.5\n"
            + "".join(
                f'[[stream]]\nname = "{name}"\n'
                f'[[compensator]]\nstream = "{name}"\nstrategy = "pseudo"\n'
                f'[[network]]\nname = "{name}"\nfile = "network.toml"\nstale_after_s = 1\n'
                f'meter = [{{ stream = "{name}", load = "farm" }}]\n'
                for name in STREAMS
            )
        )
        lab.start("bus")
        self.measurement = self._measure()
        self.bus = lab.bus("setpoints/")

    def _measure(self):
        sequence = self.lab.start("sequence")
        bus = self.lab.bus("measurements/")
        bus.publish("samples/a", pack("a", mains(AMPERES, WINDOW)))
        _, measurement = next(iter(bus))
        assert sequence.stop() == 0
        return measurement

    def add(self, *arguments):
        name = self.lab.replica(self.service)
        store = {"EVENPHASE_STORE": self.store} if self.store else {}
        self.programs[name] = self.lab.start(name, "--site", self.path, *arguments, **store)
        return name

    def metric(self, name, metric):
        return self.lab.metrics(name)[f"evenphase_{metric}"]

    def await_shares(self, shares, metric="leased_names"):
        wait_for(lambda: all(self.metric(name, metric) == n for name, n in shares.items()))

    def send(self):
        """A window of each stream, which ends now."""
        self.measurement.start_time_unix_ns = time.time_ns() - 200_000_000
        for stream in STREAMS:
            self.measurement.stream = stream
            self.bus.publish(f"measurements/{stream}", self.measurement)
        return self.measurement.start_time_unix_ns

    def fences(self):
        """Sends windows until each stream has had a setpoint for one, and gives their fences."""
        since, found = time.time_ns(), {}

        def all_answered():
            self.send()
            while self.bus.subscriber.poll(50):
                _, setpoint = next(iter(self.bus))
                if setpoint.issue_time_unix_ns > since:
                    found[setpoint.stream] = setpoint.fence
            return len(found) == len(STREAMS)

        wait_for(all_answered)
        return found

    @contextlib.contextmanager
    def frozen(self, name):
        process = self.programs[name].process
        process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            process.send_signal(signal.SIGCONT)


def current(site, watch, is_current):
    """Sends windows until the call gives a current result for each stream."""

    def attempt():
        site.send()
        time.sleep(0.05)
        results = [next(watch(stream)) for stream in STREAMS]
        return all(map(is_current, results)) and results

    return wait_for(attempt)


def test_compensators_have_one_owner_through_a_freeze_a_kill_and_an_outage(lab, postgres):
    site = Site(lab, "compensation", postgres.new_database())
    one, two = site.add(), site.add()
    site.await_shares({one: 2, two: 2})
    for stream in STREAMS:
        lab.client(one).Arm(stream=stream)
    before = site.fences()
    assert min(before.values()) > 0
    for stream in STREAMS:
        sent = f'compensation_setpoints_total{{stream="{stream}"}}'
        wait_for(lambda sent=sent: site.metric(one, sent) + site.metric(two, sent))
        assert 0 in (site.metric(one, sent), site.metric(two, sent))
    for name in (one, two):
        watch = lab.client(name).WatchReports
        current(
            site, lambda s, watch=watch: watch(stream=s), lambda result: not result.report.stale
        )

    with site.frozen(one):
        site.await_shares({two: 4})
        after = site.fences()
    assert sum(after[stream] > before[stream] for stream in STREAMS) >= 2
    wait_for(lambda: site.metric(one, "leases_lost_total") >= 2)
    site.await_shares({one: 2, two: 2})

    postgres.stop()
    try:
        assert min(site.fences().values()) > 0
        site.programs[two].process.kill()
        site.await_shares({one: 4}, "owned_names")
        assert list(site.fences().values()).count(0) == 2
    finally:
        postgres.start()
    site.await_shares({one: 4})
    before = site.fences()
    assert min(before.values()) > 0

    postgres.sql(site.store, "DELETE FROM leases")
    wait_for(lambda: all(fence > before[stream] for stream, fence in site.fences().items()))
    assert postgres.password not in site.programs[one].errors


@pytest.mark.parametrize("store", ["", "none"], ids=["sqlite", "no store"])
def test_networks_are_shared_out_and_every_replica_answers(lab, store):
    site = Site(lab, "loadflow", store)
    metric = "owned_names" if store else "leased_names"
    one, two = site.add("--replica=twin"), site.add("--replica=twin")
    site.await_shares({one: 2, two: 2}, metric)
    assert "takes a new one" in site.programs[two].errors
    assert (lab.folder / "evenphase.db").exists() == (not store)

    def expect_solutions(states):
        for state in states:
            volts = [node.voltage.rms for node in state.solution.buses[1].nodes]
            assert volts == pytest.approx(farm_volts(230 * AMPERES.conj()), rel=1e-6)

    for name in (one, two):
        watch = lab.client(name).WatchStates
        results = current(site, lambda s, w=watch: w(network=s), lambda got: not got.state.stale)
        expect_solutions(result.state for result in results)
        assert sum("loadflow_loss_watts" in series for series in lab.metrics(name)) == 2

    # No window follows, so the next owner has only the last one's values, and must call them stale.
    site.programs[one].process.kill()
    site.await_shares({two: 4}, metric)
    watch = lab.client(two).WatchStates
    expect_solutions(first(watch(network=s), lambda got: got.state.stale).state for s in STREAMS)

    # A replica that joins later is told of the states, although they no longer change.
    three = site.add()
    site.await_shares({two: 2, three: 2}, metric)
    watch = lab.client(three).WatchStates
    expect_solutions(
        first(watch(network=s), lambda got: got.state.meters[0].branches).state for s in STREAMS
    )


def test_a_drain_and_a_stop_hand_over_without_waiting_for_the_lease(lab):
    site = Site(lab, "compensation", "")
    site.path.write_text(site.path.read_text().replace("lease_s = 1.5", "lease_s = 600"))
    one, two = site.add(), site.add()
    site.await_shares({one: 2, two: 2})
    site.bus.publish("owners/compensators", b"\xff")
    site.bus.publish("owners/compensators", message("OwnerClaim")(replica="no name"))
    site.await_shares({one: 2, two: 2}, "messages_rejected_total")
    admin = client(lab.channel(two), "AdminService")
    for draining, share in ((True, 0), (False, 2)):
        admin.SetDraining(draining=draining)
        site.await_shares({one: 4 - share, two: share})
    assert site.programs[one].stop() == 0
    site.await_shares({two: 4})
    assert site.metric(two, "replicas") == 1


@pytest.mark.parametrize(
    ("flag", "cause"),
    [("--replica=a b", "name of a replica"), ("--store=site.toml", "not an evenphase store")],
)
def test_a_bad_flag_stops_the_start(lab, flag, cause):
    site = write_site(lab.folder)
    program = lab.launch("evenphase-loadflow", "--site", site, flag.replace(site.name, str(site)))
    assert program.wait() == 2
    assert cause in program.errors
