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
from harness.messages import first, message
from harness.meter import pages
from harness.plant import RATE_HZ, START, Member, Plant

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


def unbroken_frames(lab, plant, agent):
    """The agent's signal from one run that nothing disturbs, and that only fills a spool."""
    folder = lab.folder / f"whole-{agent.stream}"
    whole = Member(lab, agent.name, "--site", plant.site, "--stream", agent.stream)
    links = ("--bus-in", agent.links[0].address, "--bus-out", agent.links[1].address)
    for link in agent.links:
        link.is_cut = True
    whole.start("--start", START, "--speed", 10**6, "--spool", folder, "--spool-mb", 10**5, *links)
    wait_for(lambda: whole.metric("edge_samples_total") >= agent.stretches[-1].end_index)
    whole.stop()
    return [record.payload for record in spool.read_records(folder)]


def send_plainly(bus, payloads, stretches):
    """As a sender without a spool, in frames 50 times as long, each confirmed before the next."""
    cycle = RATE_HZ // 50
    for begin, end, is_ended in stretches:
        for at in range(begin // cycle, end // cycle, 50):
            last = min(at + 50, end // cycle)
            parts = [message("SampleFrame").FromString(payload) for payload in payloads[at:last]]
            frame = parts[0]
            frame.data = b"".join(part.data for part in parts)
            frame.spool_id, frame.receipt_wanted = 0, True
            frame.end_of_stream = is_ended and last == end // cycle
            bus.publish(f"samples/{frame.stream}", frame)
            first(bus, lambda item, frame=frame: item[1].frame_number == frame.frame_number)


def undisturbed_store(lab, plant):
    store = plant.postgres.new_database()
    service = lab.start("sequence", EVENPHASE_STORE=store)
    for agent in plant.agents:
        payloads = unbroken_frames(lab, plant, agent)
        send_plainly(lab.bus(f"receipts/{agent.stream}"), payloads, agent.stretches)
    assert service.stop() == 0
    return store


def rows_of(postgres, store, table):
    query = f"SELECT stream, kind, start_ns, {ROWS[table]} FROM {table} ORDER BY 1, 2, 3, 4"
    return postgres.sql(store, query).splitlines()


def test_faults_change_no_stored_row(lab, postgres):
    random = Random(SEED)
    with Plant(lab, postgres, random, seconds=60 * COUNT) as plant:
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
        # Each stretch may end within a window of 0.2 s, and each tick may add one.
        slack_s = 0.21 * (len(agent.stretches) + len(intervals))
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
