"""Seeded faults on the real programs must leave the history of an undisturbed run.

EVENPHASE_FAULTS and EVENPHASE_SEED choose a longer run, or another one.
"""

import contextlib
import itertools
import os
import signal
from random import Random

import pytest

from harness import spool
from harness.lab import wait_for
from harness.messages import first
from harness.meter import pages
from harness.plant import LOOP_S, RATE_HZ, START, Member, Plant

FAULTS = [
    *itertools.product(["kill", "freeze", "restart"], ["bus", "replica", "agent", "postgres"]),
    ("cut", "link"),
]
COUNT = int(os.environ.get("EVENPHASE_FAULTS", len(FAULTS)))
SEED = int(os.environ.get("EVENPHASE_SEED", "1"))
START_S = 1_772_366_310
ROWS = {
    "intervals": "lead_ns, trail_ns, end_ns, covered_s, provisional, md5(summary), md5(spectra)",
    "events": "end_ns, provisional, md5(summary)",
    "waveforms": "md5(samples)",
}


@contextlib.contextmanager
def fault(plant, random, action, target):
    if action == "cut":
        agent = random.choice([a for a in plant.agents if a.program and not a.is_frozen])
        for link in agent.links:
            link.is_cut = True
        agent.await_signal(60)
        yield
        for link in agent.links:
            link.is_cut = False
        return
    victim = random.choice(
        {
            "bus": [plant.bus],
            "replica": plant.running_replicas(),
            "agent": plant.agents,
            "postgres": [plant.postgres],
        }[target]
    )
    if target == "agent":
        victim.await_signal(1)  # So that the gap has samples before it.
    if action == "freeze":
        victim.signal_all(signal.SIGSTOP)
        try:
            yield
        finally:
            victim.signal_all(signal.SIGCONT)
    else:
        victim.kill() if action == "kill" else victim.stop()
        yield
        victim.start()


def disturb(plant, random):
    """Deals the faults in shuffled decks. A third of them strike while the one before lasts."""
    for dealt in range(0, COUNT, len(FAULTS)):
        deck = random.sample(FAULTS, len(FAULTS))[: COUNT - dealt]
        for replicas, hand in [(1, deck[:3]), (3, deck[3:10]), (1, deck[10:])]:
            plant.scale(replicas, random)
            while hand:
                with contextlib.ExitStack() as faults:
                    action, target = hand.pop()
                    print(action, target)
                    faults.enter_context(fault(plant, random, action, target))
                    if hand and hand[-1][1] != target and random.random() < 1 / 3:
                        print("and", *hand[-1])
                        faults.enter_context(fault(plant, random, *hand.pop()))
                    plant.await_signal(random.uniform(2, 35))
                plant.await_signal(random.uniform(0, 15))


def spool_unbroken_run(lab, plant):
    """The whole signal, from an agent that nothing disturbs and that reaches no bus."""
    agent, folder = plant.agents[0], lab.folder / "unbroken"
    for link in agent.links:
        link.is_cut = True
    whole = Member(
        lab, agent.name, "--site", plant.site, "--stream", agent.stream, "--start", START
    )
    links = ("--bus-in", agent.links[0].address, "--bus-out", agent.links[1].address)
    whole.start("--speed", 10**6, "--spool", folder, "--spool-mb", 10**4, *links)
    needed = max(agent.stretches[-1].end_index for agent in plant.agents)
    wait_for(lambda: whole.metric("edge_samples_total") >= needed)
    whole.stop()
    return folder


def send_plainly(bus, folder, agent):
    """Its stretches as a sender without a spool gives them, in frames of a second."""
    cycle = RATE_HZ // 50
    records = (record for path in spool.segments(folder) for record in spool.read_segment(path))
    passed = 0
    for begin, end, is_ended in agent.stretches:
        stretch = itertools.islice(records, (begin - passed) // cycle, (end - passed) // cycle)
        passed = end
        for index in range(begin, end, RATE_HZ):
            frame, *rest = (record.frame for record in itertools.islice(stretch, 50))
            frame.data = b"".join(part.data for part in (frame, *rest))
            frame.stream, frame.spool_id, frame.receipt_wanted = agent.stream, 0, True
            frame.end_of_stream = is_ended and index + RATE_HZ >= end
            bus.publish(f"samples/{agent.stream}", frame)
            first(bus, lambda item, frame=frame: item[1].frame_number == frame.frame_number)


def undisturbed_store(lab, plant):
    store, folder = plant.postgres.new_database(), spool_unbroken_run(lab, plant)
    service = lab.start("sequence", EVENPHASE_STORE=store)
    for agent in plant.agents:
        send_plainly(lab.bus(f"receipts/{agent.stream}"), folder, agent)
    assert service.stop() == 0
    return store


def rows_of(postgres, store, table):
    query = f"SELECT stream, kind, start_ns, {ROWS[table]} FROM {table} ORDER BY 1, 2, 3, 4"
    return postgres.sql(store, query).splitlines()


def test_faults_change_no_stored_row(lab, postgres):
    random = Random(SEED)
    with Plant(lab, postgres, random) as plant:
        disturb(plant, random)
        plant.settle()
        reference = undisturbed_store(lab, plant)
    for table in ROWS:
        rows, expected = (rows_of(postgres, store, table) for store in (plant.store, reference))
        print(len(rows), table)
        assert len(expected) > COUNT
        assert sorted(set(rows) ^ set(expected)) == []
        assert len(rows) == len(expected)

    lab.start("sequence", EVENPHASE_STORE=plant.store)
    gaps = 0
    for agent in plant.agents:
        found = pages(lab.history().ListIntervals, stream=agent.stream)
        intervals = [interval for page in found for interval in page.intervals]
        taken_s = sum(end - begin for begin, end, _ in agent.stretches) / RATE_HZ
        # A stretch or a pass of the loop may end within a window, and a tick may add one.
        slack_s = 0.21 * (len(agent.stretches) + 1 + taken_s // LOOP_S + len(intervals))
        assert sum(i.covered_seconds for i in intervals) == pytest.approx(taken_s, abs=slack_s)
        for before, after in itertools.pairwise(agent.stretches):
            gaps += 1
            middle_ns = (START_S + (before.end_index + after.first_index) / 2 / RATE_HZ) * 1e9
            (hit,) = (
                i for i in intervals if i.start_time_unix_ns <= middle_ns < i.end_time_unix_ns
            )
            assert (hit.flagged, hit.complete) == (True, False)
        print(f"{agent.stream}: {taken_s:.0f} s of signal")
    print(gaps, "gaps")
    assert gaps >= 2 * (COUNT // len(FAULTS))
