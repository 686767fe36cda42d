"""Prints the memory of every process while a day of signal runs through at full speed.

It is what is resident, less the pages of files, which the kernel takes back as it likes.
The agent has a disk spool and the store is SQLite, so checkpoints and commits are part of it.
Run it with PYTHONPATH=tests/system. The exit status is 1 if a process grows, or samples are lost.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path
from random import Random

from edge_memory import megabytes

from harness.lab import Lab
from harness.signals import write_rough_supply, write_site

RATE_HZ = 3200
LOOP_S = 1200
# By then every kind of interval has ended once.
WARM_HOURS = 3
ALLOWED_GROWTH_MB = 2
SERVICES = ("bus", "sequence", "loadflow", "compensation")


def run(lab: Lab, hours: int) -> bool:
    source = write_rough_supply(lab.folder / "supply.wav", LOOP_S, RATE_HZ, Random(1))
    site = write_site(lab.folder, source + 'pace = "full-speed"\nspool = "spool"\nspool_mb = 100')
    pids = {name: lab.start(name, "--site", site).process.pid for name in (*SERVICES, "edge-agent")}
    print("hour", *pids, sep="\t")
    table = []
    for hour in range(1, hours + 1):
        while lab.metrics("edge-agent")["evenphase_edge_samples_total"] < hour * 3600 * RATE_HZ:
            time.sleep(0.2)
        table.append([megabytes(pid, "RssAnon") for pid in pids.values()])
        print(hour, *(f"{size:.1f}" for size in table[-1]), sep="\t", flush=True)

    # The allocator gives memory back now and then, so the highest of each half is compared.
    middle = (WARM_HOURS + hours) // 2
    growth = [max(sizes[middle:]) - max(sizes[:middle]) for sizes in zip(*table, strict=True)]
    print("growth", *(f"{size:+.1f}" for size in growth), sep="\t")
    metrics = lab.metrics("sequence")
    gaps = metrics['evenphase_sequence_gaps_total{stream="main"}']
    print(f"{gaps:.0f} gaps, {metrics['evenphase_sequence_checkpoints_total']:.0f} checkpoints")
    return gaps == 0 and max(growth) <= ALLOWED_GROWTH_MB


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=24, help="of signal, at least 4")
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(Path(folder))
        try:
            return 0 if run(lab, parser.parse_args().hours) else 1
        finally:
            lab.close()


if __name__ == "__main__":
    sys.exit(main())
