"""Agents, a bus, sequence replicas and PostgreSQL, which a test can kill, freeze or stop."""

import contextlib
import signal
from typing import NamedTuple

from harness import spool
from harness.lab import BUS_PORTS, wait_for
from harness.link import Link
from harness.signals import write_rough_supply

RATE_HZ = 3200
SPEED = 20
START = "2026-03-01T11:58:30"  # Shortly before a tick of the 10-minute and 2-hour clocks.
LOOP_S = 1200
# Where each stream starts in the recording: before a tick, another tick, and the end of the loop.
STREAMS = {"north": 0, "south": 600, "east": 1100}
SETTINGS = """version = 1
replicas.lease_s = 1
sequence = { silent_after_s = 1, checkpoint_s = 2 }
"""


class Member:
    """A process that can be started again as it was."""

    def __init__(self, lab, name, *arguments, **environment):
        self.lab, self.name = lab, name
        self._arguments, self._environment = arguments, environment
        self.program = None
        self.runs = []
        self.is_frozen = False

    def start(self, *more):
        self.program = self.lab.start(
            self.name, *self._arguments, *more, until="/healthz", **self._environment
        )
        self.runs.append(self.program)

    def stop(self):
        assert self.program.stop() == 0, self.program.errors
        self.program = None

    def kill(self):
        self.program.process.kill()
        assert self.program.wait() == -signal.SIGKILL, self.program.errors
        self.program = None

    def signal_all(self, number):
        self.is_frozen = number == signal.SIGSTOP
        self.program.process.send_signal(number)

    def metric(self, name):
        return self.lab.metrics(self.name).get(f"evenphase_{name}", 0)


class Stretch(NamedTuple):
    """The samples that one run of an agent took, counted through all passes of the loop."""

    first_index: int
    end_index: int
    is_ended: bool


class Agent(Member):
    """After each end it goes on with the same signal, some seconds later."""

    def __init__(self, lab, site, stream):
        self.stream, self.spool = stream, lab.folder / f"spool-{stream}"
        self.links = [Link(port + lab.offset) for port in BUS_PORTS]
        super().__init__(
            lab,
            lab.replica("edge-agent"),
            *("--site", site, "--stream", stream, "--spool", self.spool, "--start", START),
            *("--bus-in", self.links[0].address, "--bus-out", self.links[1].address),
        )
        self.stretches = []
        self._skip_s = STREAMS[stream]

    def start(self, speed=SPEED):
        super().start("--skip", self._skip_s, "--speed", speed)

    def stop(self):
        super().stop()
        self._note_stretch(is_ended=True)

    def kill(self):
        super().kill()
        self._note_stretch(is_ended=False)

    def _note_stretch(self, is_ended):
        marks = [spool.read_state(self.spool), *spool.read_records(self.spool)]
        spooled = round(max(mark.signal_ns for mark in marks) * RATE_HZ / 1e9)
        taken = spooled - sum(one.end_index - one.first_index for one in self.stretches)
        first = self._skip_s * RATE_HZ
        if taken:
            self.stretches.append(Stretch(first, first + taken, is_ended))
        self._skip_s += taken // RATE_HZ + 4

    def await_signal(self, seconds):
        goal = self.metric("edge_samples_total") + seconds * RATE_HZ
        wait_for(lambda: self.metric("edge_samples_total") >= goal)


class Plant:
    def __init__(self, lab, postgres, random):
        self.postgres, self.store = postgres, postgres.new_database()
        source = write_rough_supply(lab.folder / "supply.wav", LOOP_S, RATE_HZ, random)
        self.site = lab.folder / "site.toml"
        tables = (f'[[stream]]\nname = "{stream}"\n{source}' for stream in STREAMS)
        self.site.write_text(SETTINGS + "".join(tables))
        self.bus = Member(lab, "bus")
        self.replicas = [
            Member(lab, lab.replica("sequence"), "--site", self.site, EVENPHASE_STORE=self.store)
            for _ in range(3)
        ]
        self.agents = [Agent(lab, self.site, stream) for stream in STREAMS]

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            for agent in self.agents:
                for link in agent.links:
                    stack.callback(link.close)
            for member in (self.bus, self.replicas[0], *self.agents):
                member.start()
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._cleanup.close()

    def running_replicas(self):
        return [replica for replica in self.replicas if replica.program]

    def scale(self, count, random):
        """Returns once each of the replicas owns its share of the streams."""
        while len(running := self.running_replicas()) > count:
            random.choice(running).stop()
        for replica in self.replicas:
            if not replica.program and len(self.running_replicas()) < count:
                replica.start()
        shares = [len(self.agents) // count] * count
        wait_for(lambda: [r.metric("leased_names") for r in self.running_replicas()] == shares)

    def await_signal(self, seconds):
        """Time is counted in the samples of an agent, so a slow machine sees the same faults."""
        next(a for a in self.agents if a.program and not a.is_frozen).await_signal(seconds)

    def settle(self):
        """Ends the streams, lets the history catch up with them, and then ends the replicas."""
        for agent in self.agents:
            agent.await_signal(1)
            agent.stop()
        for agent in self.agents:
            # A slow service would never catch up with an agent at its usual speed.
            while any(line["event"] == "frames stay uncommitted" for line in agent.runs[-1].log()):
                agent.start(speed=1)
                agent.await_signal(1)
                wait_for(lambda agent=agent: agent.metric("edge_spool_uncommitted_seconds") < 10)
                agent.stop()
        for replica in self.running_replicas():
            replica.stop()
