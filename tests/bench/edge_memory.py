"""Prints the edge agent's resident memory while it captures from a stand-in for iiod.

Nothing is committed, and the bus is away for the last three tenths of the time. Then it returns,
and the whole spool is replayed.
Run it with PYTHONPATH=tests/system. The exit status is 1 if the peak is over the limit.
"""

import argparse
import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from harness.iiod import Iiod
from harness.lab import Lab
from harness.messages import message
from harness.signals import mains, write_site
from harness.spool import Taker

LIMIT_MB = 30
KINDS = {"voltage": 20, "current": 1}  # Millivolts or milliamperes a count.


def megabytes(pid: int, field: str) -> float:
    found = re.findall(rf"{field}:\s+(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    return int(found[0]) * 1024 / 1e6


def start(lab: Lab, rate_hz: int, spool: str) -> tuple[Iiod, int]:
    """Six channels of one multiplexed converter. Returns the board and the agent's process id."""
    channels = {
        f"{kind}{n}": ("le:s16/16>>0", {"scale": scale})
        for kind, scale in KINDS.items()
        for n in range(3)
    }
    iiod = Iiod(channels, rate_hz=rate_hz)
    skews = ", ".join(f"{{ name = {n + 1}, skew_us = {1e6 * n / 6 / rate_hz} }}" for n in range(6))
    site = write_site(
        lab.folder,
        f"""frequency_hz = 50
nominal_voltage_v = 230
voltage = [1, 2, 3]
current = [4, 5, 6]
channel = [{skews}]
iio = {{ uri = "ip:127.0.0.1:{iiod.port}", device = "adc" }}""",
    )
    return iiod, lab.start("edge-agent", "--site", site, "--spool", spool).process.pid


def costliest_setpoint() -> object:
    now = time.time_ns()
    plan = {
        "strategy": "STRATEGY_SELECTIVE",
        "goals": {"power_factor": 1, "harmonic_orders": range(2, 51)},
        "limits": {"phase_rms_amperes": 5},
    }
    dates = {"issue_time_unix_ns": now, "expiry_time_unix_ns": now + 10**9}
    return message("Setpoint")(stream="main", strategy=plan["strategy"], plan=plan, **dates)


def measure(lab: Lab, rate_hz: int, seconds: int, ppm: float, spool: str) -> float:
    bus = lab.start("bus")
    taker = Taker(lab)  # Without a listener, the agent would queue nothing.
    listener = taker.bus.subscriber
    listener.subscribe("references/")
    iiod, pid = start(lab, rate_hz, spool)
    cycle = np.round(mains(10, rate_hz // 50, rate_hz) / np.repeat(list(KINDS.values()), 3) * 1000)
    began = time.monotonic()
    print("seconds resident_mb peak_mb frames failures rate_error_ppm")
    for count in range(1, 50 * seconds + 1):
        if count == 35 * seconds + 1:
            applied = lab.metrics("edge-agent")["evenphase_edge_setpoints_applied_total"]
            print(f"the bus stops, after {applied:g} setpoints")
            bus.stop()
        time.sleep(max(0, began + count / 50 / (1 + ppm / 1e6) - time.monotonic()))
        iiod.feed(cycle)
        if count % 10 == 0 and count <= 35 * seconds:
            taker.bus.publish("setpoints/main", costliest_setpoint())
        while listener.poll(0):
            listener.recv_multipart()
        if count % (5 * seconds) == 0:
            metrics = lab.metrics("edge-agent")
            error = metrics.get("evenphase_edge_input_rate_error_ratio")
            print(
                f"{count / 50:g} {megabytes(pid, 'VmRSS'):.1f} {megabytes(pid, 'VmHWM'):.1f}",
                f"{metrics['evenphase_edge_frames_total']:g}",
                f"{metrics['evenphase_edge_input_failures_total']:g}",
                "-" if error is None else f"{1e6 * error:.1f}",
                flush=True,
            )
    lab.start("bus")
    taker = Taker(lab)
    # The first few were sent before the agent missed the bus.
    taker.catch_up(max(taker.next("spools").newest_position for _ in range(12)))
    print(f"{len(taker.frames)} frames replayed, and a peak of {megabytes(pid, 'VmHWM'):.1f} MB")
    taker.commit()
    return megabytes(pid, "VmHWM")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=int, default=12800, help="samples a second")
    parser.add_argument("--seconds", type=int, default=300)
    parser.add_argument("--ppm", type=float, default=50, help="how fast the board's crystal is")
    parser.add_argument("--memory", action="store_true", help="spool to memory, not to disk")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(Path(folder))
        spool = "memory" if arguments.memory else f"{folder}/spool"
        try:
            peak_mb = measure(lab, arguments.rate, arguments.seconds, arguments.ppm, spool)
        finally:
            lab.close()
    sys.exit(peak_mb > LIMIT_MB)


if __name__ == "__main__":
    main()
